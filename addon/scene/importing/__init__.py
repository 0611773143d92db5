"""Making an imported model's objects, meshes, materials and Actions."""
