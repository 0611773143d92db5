"""A digest of all that an object's rays can meet, to tell when that has changed."""

from functools import cached_property
from typing import Any

from bpy.types import Depsgraph, Material, NodeTree, ShaderNode

from ...core.light.options import LightOptions
from .. import arrays, lamps
from ..compat.shaders import shader_tree
from ..materials import RUNTIME_VIEW, STAND_IN, LookCache
from . import linking, occluders, refine_modifier
from .fingerprint import digest, fingerprint, place_of, sketch, uvs_of


class Surroundings:
    """Of one state of a depsgraph. Names, and all that a bake writes, are left out."""

    def __init__(self, depsgraph: Depsgraph) -> None:
        self._depsgraph, self._looks = depsgraph, LookCache()
        self._casters: dict[tuple[bool, bool], str] = {}
        self._materials: dict[Material, str] = {}

    def digest(self, options: LightOptions) -> str:
        if not options.traces:
            return "none"
        key = options.bounce, options.emission
        if key not in self._casters:
            self._casters[key] = self._of_casters(*key)
        return self._casters[key] + (self._world if options.world else "")

    def _of_casters(self, bounce: bool, emission: bool) -> str:
        meshes: dict[int, list[object]] = {}
        shining = lamps.shining(self._depsgraph)
        links = [linking.read(lamp.light_linking.blocker_collection) for _, lamp in shining]
        found = []
        for item in occluders.casters(self._depsgraph):
            obj, own = item.object, item.object.original
            materials = [slot.material for slot in obj.material_slots]
            shown = [m.original for m in materials if m and m.get(RUNTIME_VIEW) != STAND_IN]
            looks = [self._of_material(m) for m in shown if bounce or self._matters(m, emission)]
            if (key := obj.data.as_pointer()) not in meshes:
                positions = arrays.positions(obj.data)[: refine_modifier.source_vertices(own)]
                meshes[key] = [sketch(positions)]
                if own.type == "MESH":
                    meshes[key] += [len(own.data.loops), looks and uvs_of(own.data)]
                    meshes[key] += [bounce and fingerprint(own.data)]
            names = linking.names_of(own, (item.parent or obj).original)
            passed = [not link.admits(names) for link in links if link]
            found.append(repr((meshes[key], place_of(item.matrix_world), looks, passed)))
        return digest(sorted(found))

    def _matters(self, material: Material, emission: bool) -> bool:
        shading = self._looks.shading(material)
        return not shading.is_opaque or (emission and shading.glows)

    def _of_material(self, material: Material) -> str:
        if material not in self._materials:
            self._materials[material] = digest(self._looks.shading(material).fingerprint())
        return self._materials[material]

    @cached_property
    def _world(self) -> str:
        world = self._depsgraph.scene.world
        tree = world and shader_tree(world)
        return digest(_settings(tree) if tree else world and world.color[:])


def _settings(tree: NodeTree) -> list[object]:
    facts: list[object] = [(link.from_node.name, link.to_node.name) for link in tree.links]
    for node in tree.nodes:
        inherited = ShaderNode.bl_rna.properties.keys()
        own = [p for p in node.bl_rna.properties if p.identifier not in inherited]
        values: list[Any] = [node.mute]
        values += [getattr(node, p.identifier) for p in own if not p.is_readonly]
        values += [getattr(socket, "default_value", None) for socket in node.inputs]
        for value in values:
            if isinstance(value, NodeTree):
                facts += _settings(value)
            else:
                facts.append(tuple(value) if hasattr(value, "__len__") else repr(value))
    return facts
