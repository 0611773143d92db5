"""The Light tool."""
