"""A stub of bpy_extras."""
