"""Baking the materials that a file cannot hold to images, one for each mesh that uses them."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.export.presets import Preset
from ...core.export.rest_scene import SceneObject
from ...core.model.geometry import Geometry
from ...core.model.materials import Material
from ...core.progress import Steps
from ...core.report import Report
from .. import arrays
from ..colours import LIT, paint_name
from ..materials import LookCache, Shading
from ..materials.signals import Lookup, Placement, Signal, computed, constant, product
from . import look_layers
from .instances import shown_instances
from .look_bakeable import depends_on_place, is_bakeable, tiling
from .look_materials import Converted, Converter
from .look_studio import Studio, studio


class Baker:
    """`converted` holds the materials that were read, and gains the baked ones."""

    def __init__(
        self,
        context: Context,
        preset: Preset,
        size: int,
        converted: dict[Material, Converted],
        report: Report,
    ) -> None:
        self._context, self._preset, self._size = context, preset, size
        self._converted, self._report = converted, report

    def bake(self, items: list[SceneObject]) -> Steps[None]:
        """Give the items baked materials, and the UVs for them."""
        wanted = {key for key, found in self._converted.items() if is_bakeable(found)}
        placed = {key for key in wanted if depends_on_place(self._converted[key])}
        alike: dict[object, list[SceneObject]] = {}
        for item in items:
            if wanted.intersection(item.materials):
                own = placed.intersection(item.materials) and not item.group
                key = item.geometry, *item.materials, item.label if own else ""
                alike.setdefault(key, []).append(item)
        for number, (first, *others) in enumerate(alike.values()):
            assert first.geometry
            if others and placed.intersection(first.materials):
                cause = "its material changes from place to place, and its instances share one bake"
                self._report.warn(first.name, cause, "Make the instances real")
            for slot in first.geometry.used_slots():
                if slot < len(first.materials) and first.materials[slot] in wanted:
                    self._bake_slot(first, slot)
                    yield number / len(alike)
            for item in others:
                item.geometry, item.materials = first.geometry, [*first.materials]

    def _bake_slot(self, item: SceneObject, slot: int) -> None:
        geometry, material = item.geometry, item.materials[slot]
        assert geometry and material
        found, made = self._converted[material], self._copy(item.label, geometry)
        if made is None:
            return
        name = f"{item.name}-{material.name}"
        uvs, colours = look_layers.uv_sets(geometry), [*geometry.colours]
        is_lit = bool(colours) and colours[0].name == LIT
        # A bake of the light has the paint in it, and the runtime multiplies by that.
        paint = paint_name(made.data) if is_lit else ""
        with studio(self._context, made, self._size) as place:
            if tiles := tiling(found):
                place.set_up_tile(geometry, slot, tiles)
            else:
                atlas = place.set_up_mesh(geometry, slot)
                uvs[0] = look_layers.with_values(geometry, uvs[0], slot, atlas)
            shading = self._baked_shading(place, found, name, "" if tiles else paint, tiles)
            baked = Converter(self._preset, textures=True).convert(found.source, shading)
        if colours and not is_lit and not tiles and shading.base is not found.shading.base:
            colours[0] = look_layers.with_values(geometry, colours[0], slot, 1.0)
        item.geometry = replace(geometry, uvs=uvs, colours=colours)
        item.materials[slot] = baked.material = replace(baked.material, name=name)
        self._converted[baked.material] = baked

    def _copy(self, label: str, geometry: Geometry) -> Object | None:
        """A new object with the mesh as it is evaluated. None if it is not there now."""
        for instance in shown_instances(self._context.evaluated_depsgraph_get(), None):
            shown = instance.entry.object
            if instance.label == label and shown.type == "MESH":
                counts = len(shown.data.vertices), len(shown.data.loop_triangles)
                if counts != (len(geometry.positions), len(geometry.triangles)):
                    return None
                made: Any = bpy.data.objects.new("Gamekiln Bake", shown.data.copy())
                made.matrix_world = instance.entry.matrix_world
                made.color, made.pass_index = shown.color, shown.pass_index
                own = instance.source.data if instance.source.type == "MESH" else shown.data
                space = own.texspace_location[:], own.texspace_size[:]
                made.data.use_auto_texspace = False
                made.data.texspace_location, made.data.texspace_size = space
                return made
        return None

    def _baked_shading(
        self, place: Studio, found: Converted, name: str, paint: str, tiles: Placement | None
    ) -> Shading:
        """Every channel with a picture is baked, as the UVs may be new."""
        before = found.shading
        due = {
            channel
            for channel, signal in before.signals.items()
            if signal.picture or signal.unread or before.unread_mix
        }
        due -= set() if self._preset.pbr else {"roughness", "metallic"}
        due |= {"alpha"} if before.alpha.paint and "base" in due else set()

        def baked(kind: str) -> Signal:
            image = place.bake(found.source, kind, f"{name}-{kind.lower()}", paint)
            pixels = arrays.pixels(image)[..., :3]
            if kind != "NORMAL" and np.ptp(pixels, axis=(0, 1)).max() < 1e-3:
                return constant(pixels[0, 0])
            return Signal(
                picture=Lookup(image, placement=tiles) if tiles else Lookup(image, wrap="EXTEND")
            )

        signals: dict[str, Any] = {}
        is_plain = before.alpha.equals(1) and not due & {"alpha", "roughness", "metallic"}
        finish = constant(1) if is_plain else baked("FINISH")
        alpha = computed("", lambda x: x[..., :1].clip(0, 1), finish)
        signals["alpha"] = alpha
        signals["roughness"] = computed("", lambda x, a: x[..., 1:2] / a, finish, alpha)
        signals["metallic"] = computed("", lambda x, a: x[..., 2:] / a, finish, alpha)
        if "base" in due:
            signals["base"] = computed("", np.divide, baked("COLOUR"), alpha)
        if "emission" in due:
            glow = computed("", np.divide, baked("EMISSION"), alpha)
            some = LookCache().values(glow, np.random.default_rng(0).random((2**16, 2)))
            peak = constant(max(np.quantile(some, 0.999), 1))
            signals["emission"] = product(computed("", np.divide, glow, peak), peak)
        if "normal" in due:
            signals["normal"] = baked("NORMAL")
        changes = {channel: signals[channel] for channel in due & signals.keys()}
        if before.specular_tint.picture:
            changes["specular_tint"] = Signal(unread=("an image",))
        return replace(before, **changes, normal_strength=1.0, cutoff=None, unread_mix=())
