"""Prioritised layer blending, fades and stack files."""
