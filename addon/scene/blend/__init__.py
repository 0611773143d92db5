"""Rigs, Actions and poses as arrays."""
