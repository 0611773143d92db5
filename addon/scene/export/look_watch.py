"""Finding the meshes whose UVs, colours or materials change as the scene plays."""

import numpy as np
from bpy.types import Mesh

from ...core.report import Report, listed
from .. import arrays
from ..colours import LIT

_MOST_KEPT = 2**16  # numbers of one attribute; a longer one is thinned out


class LookWatch:
    """A file has one set of each for a mesh. Show it the same meshes on several frames."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], np.ndarray] = {}
        self._changing: dict[str, dict[str, None]] = {}

    def see(self, label: str, name: str, mesh: Mesh) -> None:
        """`label` tells instances apart, and `name` is for the warning."""
        colours = (layer for layer in mesh.color_attributes if layer.name != LIT)
        slots = filter(None, [mesh.attributes.get("material_index")])
        layers = [
            *(("UVs", uv.name, uv.uv, "vector", 2) for uv in mesh.uv_layers),
            *(("vertex colours", layer.name, layer.data, "color", 4) for layer in colours),
            *(("materials", layer.name, layer.data, "value", 1) for layer in slots),
        ]
        for kind, layer, data, field, width in layers:
            if name in self._changing.get(kind, ()):
                continue
            values = arrays.read(data, field, width, np.int32 if width == 1 else np.float32)
            values = values[:: 1 + values.size // _MOST_KEPT].copy()
            first = self._first.setdefault((label, layer), values)
            # Another topology is a fault with a warning of its own.
            if first.shape == values.shape and (np.abs(first - values) > 1e-4).any():
                self._changing.setdefault(kind, {})[name] = None

    def warn(self, report: Report) -> None:
        for kind, names in self._changing.items():
            cause = f"its {kind} change as the scene plays, and the file keeps the first frame's"
            report.warn(listed(names), cause, "Animate them in the game")
