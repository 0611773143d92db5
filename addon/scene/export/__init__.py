"""The scene as the exporter reads it."""
