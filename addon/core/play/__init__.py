"""The player, as far as it needs neither Blender nor a graphics card."""
