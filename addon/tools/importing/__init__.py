"""Importing Collada files."""
