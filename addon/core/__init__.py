"""Mathematics and file formats. Imports numpy, never bpy or mathutils."""
