"""Thin operators: poll, call a tool, show its report."""
