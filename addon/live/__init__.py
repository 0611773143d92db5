"""Handlers and caches that keep the scene up to date between an artist's clicks."""
