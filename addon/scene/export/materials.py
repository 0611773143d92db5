"""The materials of an export, fitted to their meshes, and the warnings about them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import bpy
from bpy.types import Context, Object

from ...core.export.presets import Preset
from ...core.export.rest_scene import SceneObject
from ...core.model.geometry import Geometry
from ...core.model.materials import Material
from ...core.progress import Steps
from ...core.report import Report
from ..colours import LIT
from ..materials import RUNTIME_VIEW, STAND_IN
from . import look_layers
from .look_bake import Baker
from .look_materials import Converted, Converter
from .look_warnings import Losses, warn_of_render_settings

_WHITE = Material("White", (1.0, 1.0, 1.0))
"""For a mesh with vertex colours and no material, which then shows just those colours."""

Slots = tuple[Material | None, ...]


class Materials:
    """Reads each material and image once. `finish` completes what `of_object` gives."""

    def __init__(self, report: Report, preset: Preset, *, textures: bool) -> None:
        self._report, self._preset, self._textures = report, preset, textures
        self._converter = Converter(preset, textures=textures)
        self._converted: dict[Material, Converted] = {}
        self._read, self._on_first_map = cache(self._read_material), cache(_on_first_map)
        self._paints: dict[Object, str] = {}

    def of_object(self, obj: Object) -> list[Material | None]:
        """The material in each slot of an evaluated object."""
        self._paints[obj.original] = obj.data.color_attributes.default_color_name
        found = [slot.material for slot in obj.material_slots]
        return [self._read(material.original) if material else None for material in found]

    def finish(
        self, context: Context, sources: Mapping[SceneObject, Object], bake_size: int = 0
    ) -> Steps[None]:
        """Bake what needs it if there is a size, fit meshes and materials together, and warn."""
        losses = Losses(self._preset, can_bake=self._textures and not bake_size)
        meshes = [item for item in sources if item.geometry]
        if bake_size and self._textures:
            baker = Baker(context, self._preset, bake_size, self._converted, self._report)
            yield from baker.bake(meshes)
        placed = cache(look_layers.with_placements)
        done: dict[tuple[Geometry | None, Slots], tuple[Geometry, Slots]] = {}
        for item in meshes:
            key = item.geometry, tuple(item.materials)
            if key not in done:
                slots = self._fitted(item, sources[item], losses)
                done[key] = placed(item.geometry, self._moves(item)), slots
            item.geometry, item.materials = done[key][0], [*done[key][1]]
        losses.warn(self._report, self._converter.images.missing)
        warn_of_render_settings(context.scene, sources, self._report)

    def _read_material(self, material: bpy.types.Material) -> Material | None:
        if material.get(RUNTIME_VIEW) == STAND_IN:
            return None
        found = self._converter.convert(material)
        self._converted[found.material] = found
        return found.material

    def _used(self, item: SceneObject) -> dict[int, Converted | None]:
        assert item.geometry
        slots = dict(enumerate(item.materials))
        found = {slot: slots.get(slot) for slot in item.geometry.used_slots()}
        return {slot: self._converted[key] if key else None for slot, key in found.items()}

    def _moves(self, item: SceneObject) -> look_layers.Moves:
        used = {slot: found for slot, found in self._used(item).items() if found}
        return tuple((slot, place) for slot in used for place in used[slot].placements.values())

    def _fitted(self, item: SceneObject, source: Object, losses: Losses) -> Slots:
        geometry, slots = item.geometry, dict(enumerate(item.materials))
        assert geometry
        maps = {"", *(layer.name for layer in geometry.uvs)}
        drawn = geometry.colours[0].name if geometry.colours else ""
        for slot, found in self._used(item).items():
            if found is None:
                slots[slot] = _WHITE if drawn else None
                continue
            losses.add(found)
            if lacking := frozenset(found.placements) - maps:
                losses.lacking_maps[source.name] = lacking
                slots[slot] = self._on_first_map(found.material, lacking)
            if drawn == LIT:
                continue
            paints = filter(None, (found.shading.base.paint, found.shading.alpha.paint))
            shown = {paint.name or self._paints[source] or "Color" for paint in paints} - {drawn}
            if not found.shading.base.paint and drawn and look_layers.is_tinted(geometry, slot):
                shown.add("")
            for name in sorted(shown):
                losses.paints[name, drawn].append(source.name)
        count = max((slot + 1 for slot in slots if slots[slot]), default=0)
        return tuple(slots.get(slot) for slot in range(max(count, len(item.materials))))


def _on_first_map(material: Material, lacking: frozenset[str]) -> Material:
    moved = {t: replace(t, uv_set="") for t in material.textures.values() if t.uv_set in lacking}
    textures = {role: moved.get(texture, texture) for role, texture in material.textures.items()}
    return replace(material, textures=textures)
