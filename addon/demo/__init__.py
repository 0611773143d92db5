"""The demo scene, which uses all four tools."""
