"""What a simple runtime makes of a material. Every tool reads materials here, so all agree."""

from .sampling import LookCache, MeshLook
from .shading import Shading, read_shading, shown_attribute

__all__ = ["LookCache", "MeshLook", "Shading", "read_shading", "shown_attribute"]

RUNTIME_VIEW = "gamekiln_runtime_view"
"""The custom property on whatever the runtime view adds or changes."""
STAND_IN = "stand-in"
"""Its value on the material that the view lends to meshes that have none."""
