"""The Blend tool."""
