"""The colour, alpha and emission of materials at places on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import bpy
import numpy as np
from bpy.types import Material, Mesh

from ...core.images import Pixels
from .. import arrays, colours
from .arithmetic import rgb
from .shading import Shading, read_shading
from .signals import Lookup, Signal


@dataclass
class LookCache:
    """Reads each material and image once."""

    smooth: bool = True
    """False takes the nearest pixel, whatever a node's Interpolation."""
    _shadings: dict[Material | None, Shading] = field(default_factory=dict)
    _pixels: dict[bpy.types.Image, Pixels] = field(default_factory=dict)

    def shading(self, material: Material | None) -> Shading:
        original = material and material.original
        if original not in self._shadings:
            self._shadings[original] = read_shading(original)
        return self._shadings[original]

    def pixels(self, image: bpy.types.Image) -> Pixels:
        """White where the file is missing."""
        if image not in self._pixels:
            values = arrays.pixels(image)
            is_plain = image.colorspace_settings.is_data or image.channels < 4
            if image.is_float and not is_plain and image.alpha_mode in ("STRAIGHT", "PREMUL"):
                colour, alpha = values[..., :3], values[..., 3:]
                np.divide(colour, alpha, out=colour, where=alpha > 0)  # Blender premultiplies these
            self._pixels[image] = Pixels.of(
                values if values.size else np.ones((1, 1, 4), np.float32),
                is_float=image.is_float,
                is_srgb=is_srgb(image) and not image.is_float,
            )
        return self._pixels[image]

    def values(self, signal: Signal, uvs: np.ndarray) -> np.ndarray:
        """A signal without its paint, at UVs (n, 2) that its placement has moved."""

        def fetch(lookup: Lookup) -> np.ndarray:
            smooth = self.smooth and lookup.smooth
            return channels(lookup, self.pixels(lookup.image).at(uvs, lookup.wrap, smooth=smooth))

        return signal.values(fetch)


def is_srgb(image: bpy.types.Image) -> bool:
    """Whether its file holds display values."""
    space = image.colorspace_settings
    return not space.is_data and not space.name.startswith(("Linear", "ACES", "scene_linear"))


def channels(lookup: Lookup, rgba: np.ndarray) -> np.ndarray:
    return rgba[..., 3:] if lookup.is_alpha else rgba[..., :3]


class MeshLook:
    """A mesh's look. It keeps what it needs of the mesh, and reads images when first asked.

    `triangles` (n,) index the mesh's loop triangles, and `weights` (n, 3) are barycentric.
    """

    def __init__(
        self, mesh: Mesh, materials: Sequence[Material | None], cache: LookCache | None = None
    ) -> None:
        self._cache = cache or LookCache()
        self._shadings = [self._cache.shading(material) for material in materials or [None]]
        used = arrays.read(mesh.loop_triangles, "material_index", dtype=np.int32)
        self._slots = used.clip(0, len(self._shadings) - 1)
        self.see_through = np.array([not item.is_opaque for item in self._shadings])[self._slots]
        self.glowing = np.array([item.glows for item in self._shadings])[self._slots]
        signals = [x for item in self._shadings for x in (item.base, item.alpha, item.emission)]
        maps = {found.placement.uv_map for signal in signals for found in signal.lookups}
        paint = mesh.color_attributes.get(colours.paint_name(mesh))
        self._corners = arrays.triangle_corners(mesh) if maps or paint else used
        self._uvs = {name: _uvs(mesh, name) for name in maps}
        self._paint = arrays.read(paint.data, "color", 4) if paint else None
        if self._paint is not None and paint.domain == "POINT":
            self._paint = self._paint[arrays.corner_vertices(mesh)]

    def colour(
        self, triangles: np.ndarray, weights: np.ndarray, *, painted: bool = True
    ) -> np.ndarray:
        """Linear RGB (n, 3). A runtime multiplies by the paint, whether a material does or not."""
        found = self._sampled("base", triangles, weights)
        if painted and self._paint is not None:
            found *= self._between(self._paint, triangles, weights)[:, :3]
        return found

    def alpha(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The share of light that the surface stops, (n,). Glass stops none."""
        found, slots = self._sampled("alpha", triangles, weights)[:, 0], self._slots[triangles]
        cutoffs = np.array([item.cutoff or np.nan for item in self._shadings])[slots]
        solid = np.array([1 - item.transmission for item in self._shadings], np.float32)[slots]
        return np.where(np.isnan(cutoffs), found.clip(0, 1), found >= cutoffs) * solid

    def emission(self, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Linear RGB (n, 3), times its strength."""
        return self._sampled("emission", triangles, weights)

    def _sampled(self, name: str, triangles: np.ndarray, weights: np.ndarray) -> np.ndarray:
        signals: list[Signal] = [getattr(item, name) for item in self._shadings]
        slots = self._slots[triangles]
        found = np.array([signal.rgb for signal in signals], np.float32)[slots]
        for slot, signal in enumerate(signals):
            if not signal.varies or not len(own := np.flatnonzero(slots == slot)):
                continue
            where = triangles[own], weights[own]
            if signal.picture:
                place = signal.lookups[0].placement
                uvs = place.moved(self._between(self._uvs[place.uv_map], *where))
                found[own] = rgb(self._cache.values(signal, uvs))
            if signal.paint and name != "base" and self._paint is not None:
                paint = self._between(self._paint, *where)
                found[own] *= paint[:, 3:] if signal.paint.is_alpha else paint[:, :3]
        return found

    def _between(
        self, values: np.ndarray, triangles: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        return np.einsum("nck,nc->nk", values[self._corners[triangles]], weights)


def _uvs(mesh: Mesh, name: str) -> np.ndarray:
    layer = max(mesh.uv_layers, key=lambda uv: (uv.name == name, uv.active_render), default=None)
    return arrays.read(layer.uv, "vector", 2) if layer else np.zeros((len(mesh.loops), 2))
