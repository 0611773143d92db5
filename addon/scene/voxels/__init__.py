"""Voxel meshes and their materials as Blender data."""
