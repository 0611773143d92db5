"""The Export tool."""
