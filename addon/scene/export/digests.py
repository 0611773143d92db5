"""Checksums of what an export reads, to tell later that its file is out of date.

Whatever is animated is left out, and the keys count instead, so playing the scene changes nothing.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any
from zlib import crc32

import bpy
import numpy as np
from bpy.types import ID, Depsgraph, Object, Scene

from .. import arrays, checksums
from ..compat import actions
from ..compat.shaders import shader_tree
from ..edits import nodes_of, settings_of
from ..fcurves import animated_paths, strips
from ..materials import RUNTIME_VIEW, STAND_IN

_TRANSFORM = "location", "rotation_euler", "rotation_quaternion", "scale"
_KINDS = {"MESH": "meshes", "MATERIAL": "materials", "IMAGE": "images", "ACTION": "animation"}
_MARKS = {"material_index": np.int32, "sharp_face": bool, "sharp_edge": bool}
_known: dict[int, tuple[int, list[ID]]] = {}


def forget(*_: object) -> None:
    _known.clear()


def forget_updated(_: Scene, depsgraph: Depsgraph) -> None:
    if depsgraph.id_type_updated("ACTION"):  # Blender does not say which, unless it is assigned
        _known.clear()
    for update in depsgraph.updates if _known else ():
        _known.pop(update.id.original.session_uid, None)


def scene_digests(scene: Scene, objects: Iterable[Object], *, every_action: bool) -> dict[str, int]:
    """One for the meshes, one for the materials, and so on, by a word for each."""
    sums = {"objects": 0, "animation": crc32(repr(_timing(scene)).encode())}
    blocks: list[Any] = [*objects, *(bpy.data.actions if every_action else ())]
    seen = set(blocks)
    for block in blocks:
        if block.session_uid not in _known:
            used: list[ID] = []
            total = 0
            for value in _contents(block, used):
                total = crc32(
                    value.data if isinstance(value, np.ndarray) else repr(value).encode(), total
                )
            _known[block.session_uid] = total, used
        total, used = _known[block.session_uid]
        kind = _KINDS.get(block.id_type, "objects")
        sums[kind] = sums.get(kind, 0) + total
        if block.id_type == "IMAGE":
            sums[kind] += crc32(repr(checksums.of_source(block)).encode())
        elif block.id_type == "OBJECT" and block.type == "MESH" and block.vertex_groups:
            weights = block.vertex_groups.keys(), checksums.of_weights(block.data)
            sums["weights"] = sums.get("weights", 0) + crc32(repr(weights).encode())
        blocks += [other for other in dict.fromkeys(used) if other not in seen]
        seen.update(used)
    return sums


def _timing(scene: Scene) -> tuple[float, ...]:
    return scene.frame_start, scene.frame_end, scene.render.fps, scene.render.fps_base


def _contents(block: Any, used: list[ID]) -> Iterator[object]:
    """`used` gains the data that it depends on."""
    yield block.name
    animated = animated_paths(block)
    if data := getattr(block, "animation_data", None):
        used += filter(None, (user.action for user in (data, *strips(data))))
        yield [(strip.frame_start, strip.frame_end, strip.mute) for strip in strips(data)]
    if block.id_type == "OBJECT":
        used += filter(None, (block.data, block.parent, block.instance_collection))
        used += filter(
            None, (slot.material for slot in block.material_slots if slot.link == "OBJECT")
        )
        if not block.rigid_body:
            posed = json.loads(block.gamekiln_stack.held_values or "[]")  # by a stack's preview
            moving = animated | {prop for key, part, prop, *_ in posed if not (key or part)}
            yield [getattr(block, name)[:] for name in _TRANSFORM if name not in moving]
        for part in (*block.modifiers, *block.constraints, *block.gamekiln_stack.clips):
            yield from settings_of(part, animated, used)
    elif block.id_type == "COLLECTION":
        used += block.all_objects
    elif block.id_type == "MESH":
        own = [m for m in block.materials if m and m.get(RUNTIME_VIEW) != STAND_IN]
        used += filter(None, (*own, block.shape_keys))
        yield from (arrays.corner_vertices(block), arrays.positions(block))
        yield from (arrays.read(layer.uv, "vector", 2) for layer in block.uv_layers)
        for layer in filter(None, map(block.attributes.get, _MARKS)):
            yield np.trim_zeros(arrays.read(layer.data, "value", 1, _MARKS[layer.name]), "b")
        if len(block.color_attributes) and not _is_lit_live(block):
            yield from (arrays.read(layer.data, "color", 4) for layer in block.color_attributes)
    elif block.id_type == "ARMATURE":
        yield from (block.bones.keys(), arrays.read(block.bones, "matrix_local", 16))
    elif block.id_type == "ACTION":
        yield from (arrays.read(c.keyframe_points, "co", 2) for c in actions.fcurves(block))
    elif block.id_type == "KEY":
        for shape in block.key_blocks:
            yield from settings_of(shape, animated, used)
            yield arrays.read(shape.points, "co", 3)
    elif block.id_type in ("MATERIAL", "NODETREE"):
        tree = _own_tree(block) if block.id_type == "MATERIAL" else block
        yield from nodes_of(tree, animated_paths(tree), used) if tree else [block.diffuse_color[:]]
    elif block.id_type in ("LIGHT", "CAMERA", "CURVE"):
        yield from settings_of(block, animated, used)


def _own_tree(material: bpy.types.Material) -> bpy.types.NodeTree | None:
    """Runtime View turns nodes on, and notes whether they were."""
    note = material.get(RUNTIME_VIEW, STAND_IN)
    had_nodes = note == STAND_IN or json.loads(note)["nodes"]
    return shader_tree(material) if had_nodes else None


def _is_lit_live(mesh: bpy.types.Mesh) -> bool:
    return any(o.data == mesh and o.gamekiln_light.mode == "DYNAMIC" for o in bpy.data.objects)
