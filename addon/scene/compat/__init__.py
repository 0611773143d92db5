"""The one place that knows how Blender's versions differ."""
