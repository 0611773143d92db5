"""A layout as objects in the active collection."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, Context, Mesh, Object
from mathutils import Matrix, Quaternion

from ...core.importing import keys
from ...core.importing.faces import MeshData
from ...core.importing.layout import Layout, Part
from ...core.model.scene_graph import Clip, Node
from ..state import frames_per_second
from .animation import Blocks, Placed, animate
from .armatures import add_bones
from .cameras_lamps import fill_lamp, new_camera
from .materials import Materials
from .meshes import add_shape_keys, new_mesh

_KINDS = ("objects", "meshes", "armatures", "cameras", "lights", "materials", "images", "actions")
_EMPTY_SIZE = 0.1


@dataclass(frozen=True)
class Imported:
    placed: Placed
    actions: dict[Clip, Action]

    @property
    def objects(self) -> list[Object]:
        return [obj for obj, bone in self.placed.values() if not bone]


@contextmanager
def all_or_nothing(context: Context) -> Iterator[None]:
    """The block starts in Object Mode with nothing selected. If it fails, its data is removed."""
    layer = context.view_layer
    active, selected = layer.objects.active, list(layer.objects.selected)
    before = {block for kind in _KINDS for block in getattr(bpy.data, kind)}
    if active and active.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for obj in selected:
        obj.select_set(False)
    try:
        yield
    except BaseException:
        bpy.data.batch_remove([b for k in _KINDS for b in getattr(bpy.data, k) if b not in before])
        layer.objects.active = active
        for obj in selected:
            obj.select_set(True)
        raise


def select(context: Context, objects: list[Object]) -> None:
    """The first armature becomes active, or else the first mesh."""
    shown = [obj for obj in objects if obj.visible_get()]
    for obj in shown:
        obj.select_set(True)
    ranks = {"ARMATURE": 0, "MESH": 1}
    context.view_layer.objects.active = min(shown, key=lambda o: ranks.get(o.type, 2), default=None)
    scene = context.scene
    scene.camera = scene.camera or next((obj for obj in objects if obj.type == "CAMERA"), None)


def build(context: Context, layout: Layout) -> Imported:
    return _Builder(context, layout).build()


class _Builder:
    def __init__(self, context: Context, layout: Layout) -> None:
        self._context, self._layout, self._materials = context, layout, Materials()
        self._data: dict[Hashable, Any] = {}
        self._blocks: Blocks = {}
        self._bone_names: dict[Node, str] = {}
        self._shapes = _shape_ranges(layout)

    def build(self) -> Imported:
        context, layout, parts = self._context, self._layout, self._layout.parts
        objects = {}
        for node in layout.armatures:
            objects[node] = bpy.data.objects.new(node.name, bpy.data.armatures.new(node.name))
            objects[node].show_in_front = True
        self._bone_names = add_bones(context, objects, parts.values())
        # Blender keeps its data sorted, and appends fastest.
        for node in sorted(parts, key=lambda node: node.name.lower()):
            if node not in objects and not parts[node].bone:
                objects[node] = self._object(parts[node])
        placed = {
            n: (objects[p.armature or n], self._bone_names.get(n, "")) for n, p in parts.items()
        }
        values = keys.decomposed(np.array([part.basis for part in parts.values()])).tolist()
        for part, own in zip(parts.values(), values, strict=True):
            self._place(part, own, placed)
        actions = animate(layout, placed, self._blocks, frames_per_second(context.scene))
        collection = context.collection
        if collection.library or collection.override_library:
            collection = context.scene.collection
        for obj in objects.values():
            collection.objects.link(obj)
        return Imported(placed, actions)

    def _object(self, part: Part) -> Object:
        node, unit, data = part.node, self._layout.unit, self._data
        if part.mesh:
            return self._mesh_object(node, part.mesh)
        if node.camera:
            data[node.camera] = data.get(node.camera) or new_camera(node.camera, unit)
            return bpy.data.objects.new(node.name, data[node.camera])
        if node.lamp:
            known = data.get(node.lamp)
            obj = bpy.data.objects.new(
                node.name, known or bpy.data.lights.new(node.lamp.name, "POINT")
            )
            if not known:
                fill_lamp(obj, node.lamp, unit)
                data[node.lamp] = obj.data
            return obj
        obj = bpy.data.objects.new(node.name, None)
        obj.empty_display_size = _EMPTY_SIZE
        return obj

    def _mesh_object(self, node: Node, mesh: MeshData) -> Object:
        names = [self._bone_names[joint] for joint in node.skin.joints] if node.skin else []
        if (key := (mesh, *names)) in self._data:
            obj = bpy.data.objects.new(node.name, self._data[key])
        else:
            obj = self._first_instance(node, mesh, names)
            self._data[key] = obj.data
        _wear(obj, [self._materials.worn_by(mesh, source) for source in node.materials])
        return obj

    def _first_instance(self, node: Node, mesh: MeshData, names: list[str]) -> Object:
        geometry, weights = mesh.geometry, mesh.weights
        groups = {name: number for number, name in enumerate(dict.fromkeys(names))}
        if weights:
            weights = weights.renumbered(np.array([groups[name] for name in names]))
        obj = bpy.data.objects.new(node.name, new_mesh(geometry, weights))
        for name in groups:
            obj.vertex_groups.new(name=name)
        for track, block in add_shape_keys(obj, geometry, self._shapes).items():
            self._blocks.setdefault(track, []).append(block)
        return obj

    def _place(self, part: Part, values: list[float], placed: Placed) -> None:
        obj, bone = placed[part.node]
        holder: Any = obj.pose.bones[bone] if bone else obj
        holder.location, holder.scale = values[:3], values[7:]
        if bone or part.keys:
            holder.rotation_mode, holder.rotation_quaternion = "QUATERNION", values[3:7]
        else:
            holder.rotation_euler = Quaternion(values[3:7]).to_euler()
        if bone or part.node.parent is None:
            return
        obj.parent, parent_bone = placed[part.node.parent]
        if parent := self._layout.parts[part.node.parent].bone:  # children hang from the tail
            obj.parent_type, obj.parent_bone = "BONE", parent_bone
            obj.matrix_parent_inverse = Matrix.Translation((0, -parent.length, 0))
        if part.node.skin:
            modifier: Any = obj.modifiers.new("Armature", "ARMATURE")
            modifier.object = obj.parent


def _wear(obj: Object, materials: list[Any]) -> None:
    """The first instance's materials are the mesh's. Another's own are linked to its object."""
    mesh: Mesh = obj.data
    if mesh.users == 1:
        for material in materials if any(materials) else ():
            mesh.materials.append(material)
    elif list(mesh.materials) != materials and (any(materials) or any(mesh.materials)):
        for _ in materials[len(mesh.materials) :]:
            mesh.materials.append(None)
        for slot, material in zip(obj.material_slots, materials, strict=True):
            if slot.material != material:
                slot.link, slot.material = "OBJECT", material


def _shape_ranges(layout: Layout) -> np.ndarray:
    """For each track of morph weights: its value at rest, and the ends of its slider."""
    rest = layout.model.rest_shapes
    ranges = np.column_stack([rest, np.minimum(rest, 0), np.maximum(rest, 1)])
    for clip in layout.model.clips:
        for track, values in clip.shapes.items():
            ranges[track, 1:] = (
                min(ranges[track, 1], values.min()),
                max(ranges[track, 2], values.max()),
            )
    return ranges
