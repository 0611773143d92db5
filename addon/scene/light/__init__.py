"""Lamps, lit surfaces and colour attributes as arrays."""
