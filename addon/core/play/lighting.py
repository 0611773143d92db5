"""How each mesh of a file is lit, and the lamps as a table for shaders."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from .. import colour
from ..errors import KilnError
from ..lights import TYPES
from ..model.geometry import Geometry, Layer
from ..model.scene_graph import Lamp, Node
from ..options import checked, declared, option
from ..transforms import unit

KEY = "lighting"
"""Where a node's extras hold its `Lighting`."""
LIT, WETNESS, SKY_LIGHT, UNLIT_FACES = "Lit", "Wetness", "Sky Light", "Unlit"
"""The colour sets that have a meaning."""
DEFAULT_AMBIENT = Lamp("", "ambient", (0.5, 0.5, 0.5), 1.0, 0, 0, 0, 0)
"""Shines where no ambient lamp does."""

LAMP_ROW = np.dtype(
    [
        ("position", "f4", 3),
        ("kind", "f4"),
        ("direction", "f4", 3),
        ("near", "f4"),
        ("colour", "f4", 3),
        ("far", "f4"),
        ("cone", "f4", 4),
    ]
)
"""Four texels. `kind` counts in `lights.TYPES`; `cone` starts with the umbra and the penumbra."""


@dataclass(frozen=True)
class Lighting:
    """A file stores the fields that differ from these defaults."""

    mode: str = option("STATIC", "Mode", "STATIC, DYNAMIC or UNLIT")
    paint: str = option("", "Paint", "The colour set that holds its colours without light")
    model: str = option("EMI", "Model", "EMI or LINEAR")
    tone_map: str = option("LUMINANCE", "Tone Map", "LUMINANCE or CHANNELS")
    white: float = option(3.0, "White Level", "Reinhard's white point", low=0.01)
    use_list: bool = option(False, "Light List", "Whether only `lamps` reach it")
    lamps: tuple[str, ...] = option((), "Lamps", "The names of lamps' nodes")

    def as_extras(self) -> dict[str, object]:
        changed = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        return {name: [*v] if isinstance(v, tuple) else v for name, v in changed.items()}


def lighting_of(node: Node) -> Lighting:
    stored, place = node.extras.get(KEY, {}), f"Node {node.name}"
    if not isinstance(stored, dict):
        raise KilnError(place, "its lighting data is damaged", "Export the file again")
    known = declared(Lighting)
    return Lighting(**checked(known, {k: v for k, v in stored.items() if k in known}, place))


def colour_set(geometry: Geometry, name: str) -> Layer | None:
    return next((layer for layer in geometry.colours if layer.name == name), None)


def paint_of(geometry: Geometry, named: str = "") -> Layer | None:
    """The set of that name, or else the first that means nothing else."""
    special = (LIT, WETNESS, SKY_LIGHT, UNLIT_FACES)
    plain = [layer for layer in geometry.colours if layer.name not in special]
    return next((layer for layer in plain if layer.name == named), plain[0] if plain else None)


def lamp_rows(lamps: Sequence[Lamp], worlds: np.ndarray, *, linear: bool) -> np.ndarray:
    """The lamps, whose nodes stand at `worlds`. Their colours are linear, or as displayed."""
    rows = np.zeros(len(lamps), LAMP_ROW)
    if lamps:
        colours = np.array([lamp.colour for lamp in lamps])
        strengths = np.array([lamp.intensity for lamp in lamps])[:, None]
        rows["colour"] = (colour.to_linear(colours) if linear else colours) * strengths
        rows["position"], rows["direction"] = worlds[:, :3, 3], unit(worlds[:, :3, 2])
        rows["kind"] = [TYPES.index(lamp.kind) for lamp in lamps]
        rows["near"], rows["far"] = np.minimum([(each.near, each.far) for each in lamps], 1e15).T
        rows["cone"][:, :2] = [(lamp.umbra, lamp.penumbra) for lamp in lamps]
    return rows
