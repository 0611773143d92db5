"""What the player needs of Blender, apart from the GPU."""
