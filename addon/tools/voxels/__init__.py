"""The Voxels tool."""
