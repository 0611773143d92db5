"""The format-neutral model that stands between a scene and a file."""
