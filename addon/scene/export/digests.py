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

from .. import arrays
from ..compat import actions
from ..fcurves import animated_paths, strips
from ..materials import RUNTIME_VIEW, STAND_IN

_TRANSFORM = "location", "rotation_euler", "rotation_quaternion", "scale"
_INTERFACE = ("show_expanded", "is_active", "active", "tag", "is_runtime_data", "execution_time")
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
    blocks: list[ID] = [*objects, *(bpy.data.actions if every_action else ())]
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
        kind = {"MESH": "meshes", "MATERIAL": "materials", "ACTION": "animation"}.get(block.id_type)
        sums[kind or "objects"] = sums.get(kind or "objects", 0) + total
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
            yield from _settings(part, animated, used)
    elif block.id_type == "COLLECTION":
        used += block.all_objects
    elif block.id_type == "MESH":
        own = [m for m in block.materials if m and m.get(RUNTIME_VIEW) != STAND_IN]
        used += filter(None, (*own, block.shape_keys))
        yield from (len(block.loops), arrays.positions(block))
        yield from (arrays.read(layer.uv, "vector", 2) for layer in block.uv_layers)
        if len(block.color_attributes) and not _is_lit_live(block):
            yield from (arrays.read(layer.data, "color", 4) for layer in block.color_attributes)
    elif block.id_type == "ACTION":
        yield from (arrays.read(c.keyframe_points, "co", 2) for c in actions.fcurves(block))
    elif block.id_type == "KEY":
        for shape in block.key_blocks:
            yield from _settings(shape, animated, used)
    elif block.id_type in ("MATERIAL", "NODETREE"):
        tree = getattr(block, "node_tree", block)
        yield from _nodes(tree, used) if tree else [block.diffuse_color[:]]
    elif block.id_type in ("LIGHT", "CAMERA", "CURVE"):
        yield from _settings(block, animated, used)


def _is_lit_live(mesh: bpy.types.Mesh) -> bool:
    return any(o.data == mesh and o.gamekiln_light.mode == "DYNAMIC" for o in bpy.data.objects)


def _nodes(tree: Any, used: list[ID]) -> Iterator[object]:
    """The artist's nodes: Runtime View adds some of its own."""
    for node in tree.nodes:
        if RUNTIME_VIEW not in node:
            used += filter(None, (getattr(node, name, None) for name in ("image", "node_tree")))
            for socket in node.inputs if not tree.animation_data else ():
                yield _plain(getattr(socket, "default_value", None), used)


def _settings(struct: Any, animated: set[str], used: list[ID]) -> Iterator[object]:
    is_block = isinstance(struct, ID)
    start = "" if is_block or not animated else struct.path_from_id() + "."
    for field in struct.bl_rna.properties:
        name = field.identifier
        if not (field.is_readonly or name in _INTERFACE or start + name in animated):
            yield _plain(getattr(struct, name), used)
    if isinstance(struct, bpy.types.NodesModifier) and not animated:
        yield [_plain(value, used) for value in struct.values()]


def _plain(value: Any, used: list[ID]) -> object:
    if isinstance(value, ID):
        used.append(value)
        return value.name
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, set):
        return sorted(value)
    return [_plain(part, used) for part in value] if hasattr(value, "__len__") else None
