"""A digest of all that an object's rays can meet, to tell when that has changed."""

from functools import cache, cached_property
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from bpy.types import Depsgraph, Image, Material, Mesh, NodeTree, Object

from ...core.light.options import LightOptions
from .. import arrays, checksums, lamps
from ..compat.shaders import shader_tree
from ..edits import nodes_of
from ..materials import RUNTIME_VIEW, STAND_IN, LookCache
from ..materials.signals import Lookup, Signal
from . import linking, motion, occluders, refine_modifier
from .fingerprint import digest, fingerprint, mapping_of, modifiers_of, place_of, sketch


class Digests(NamedTuple):
    whole: str = "none"
    still: str = "none"
    """Of the part that is not animated."""


class _Look(NamedTuple):
    digest: str
    is_painted: bool


class Surroundings:
    """Of one state of a depsgraph. Names, and all that a bake writes, are left out."""

    def __init__(self, depsgraph: Depsgraph) -> None:
        self._depsgraph, self._shadings = depsgraph, LookCache()
        self._casters: dict[tuple[bool, bool], Digests] = {}
        self._looks: dict[tuple[Material, bool, bool], _Look | None] = {}
        self._pixels, self.can_move = cache(checksums.of_pixels), cache(motion.can_move)

    def digests(self, options: LightOptions) -> Digests:
        if not options.traces:
            return Digests()
        key = options.bounce, options.emission
        if key not in self._casters:
            self._casters[key] = self._of_casters(*key)
        own = self._casters[key]
        return Digests(*map(str.__add__, own, self._world)) if options.world else own

    def _of_casters(self, bounce: bool, emission: bool) -> Digests:
        meshes: dict[object, str] = {}
        shining = lamps.shining(self._depsgraph)
        links = [linking.read(lamp.light_linking.blocker_collection) for _, lamp in shining]
        found, still = [], []
        for item in occluders.casters(self._depsgraph):
            obj, own = item.object, item.object.original
            owner = (item.parent or obj).original
            materials = [slot.material and slot.material.original for slot in obj.material_slots]
            slots = [self._look(material, bounce, emission) for material in materials]
            looks = {number: look for number, look in enumerate(slots) if look}
            mapped, painted = bool(looks), bounce or any(look.is_painted for look in looks.values())
            if (key := (obj.data.as_pointer(), mapped, painted)) not in meshes:
                meshes[key] = _of_mesh(own, obj.data, mapped=mapped, painted=painted)
            passed = [not link.admits(linking.names_of(own, owner)) for link in links if link]
            found.append(repr((meshes[key], place_of(item.matrix_world), looks, passed)))
            if not (self.can_move(owner) or any(map(motion.is_animated, materials))):
                still.append(found[-1])
        return Digests(digest(sorted(found)), digest(sorted(still)))

    def _look(self, material: Material | None, bounce: bool, emission: bool) -> _Look | None:
        """None for a material that makes no difference to the light."""
        if material is None or material.get(RUNTIME_VIEW) == STAND_IN:
            return None
        if (key := (material, bounce, emission)) not in self._looks:
            self._looks[key] = self._read_look(*key)
        return self._looks[key]

    def _read_look(self, material: Material, bounce: bool, emission: bool) -> _Look | None:
        shading = self._shadings.shading(material)
        glows = emission and shading.glows
        if shading.is_opaque and not (bounce or glows):
            return None
        signals = [shading.alpha, *[shading.base] * bounce, *[shading.emission] * glows]
        facts: list[object] = [shading.cutoff, shading.transmission]
        for signal in signals:
            facts += [signal.paint, _probed(signal)]
            for at in signal.lookups:
                facts += [self._pixels(at.image, alpha=at.is_alpha), at.placement]
                facts += [at.wrap, at.smooth]
        return _Look(digest(facts), any(signal.paint for signal in signals))

    @cached_property
    def _world(self) -> Digests:
        world = self._depsgraph.scene.world
        if world is None:
            return Digests()
        tree, facts = shader_tree(world), [world.color[:]]
        used: list[Any] = [tree]
        for block in used:
            if isinstance(block, NodeTree):
                facts += nodes_of(block, (), used)
            elif isinstance(block, Image):
                facts.append(self._pixels(block))
        return Digests(digest(facts), "" if motion.is_animated(world) else digest(facts))


def _of_mesh(obj: Object, evaluated: Mesh, *, mapped: bool, painted: bool) -> str:
    """Refine changes nothing here, so all but the positions come from the artist's own mesh."""
    mesh = obj.data if obj.type == "MESH" else evaluated
    positions = arrays.positions(evaluated)[: refine_modifier.source_vertices(obj)]
    facts = [sketch(positions), crc32(arrays.corner_vertices(mesh).data), modifiers_of(obj)]
    return digest([*facts, mapped and mapping_of(mesh), painted and fingerprint(mesh)])


def _probed(signal: Signal) -> object:
    """Its values with made-up ones for its images', which tell one formula from another."""

    def made_up(lookup: Lookup) -> np.ndarray:
        steps = np.arange(48).reshape(16, 3) + 48 * signal.lookups.index(lookup)
        return (steps * 0.618034 % 1)[:, : 1 if lookup.is_alpha else 3]

    return signal.values(made_up).round(4).tolist()
