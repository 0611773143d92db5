"""All of the add-on but its operators and panels. Private: scripts use `bpy.ops.gamekiln`."""
