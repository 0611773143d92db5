"""Dynamic lighting, the runtime view, and whether a bake is out of date."""
