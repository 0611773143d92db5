"""Edit bones, which exist only in Edit Mode."""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Context, Object
from mathutils import Matrix

from ...core.importing.layout import Part
from ...core.model.scene_graph import Node


def add_bones(context: Context, rigs: dict[Node, Object], parts: Iterable[Part]) -> dict[Node, str]:
    """Returns each bone's name. Nothing else may be selected."""
    if not rigs:
        return {}
    for rig in rigs.values():
        context.scene.collection.objects.link(rig)  # the active collection may be hidden
    for rig in rigs.values():
        rig.select_set(True)
        context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        made: dict[Node | None, Any] = {}
        for part in parts:
            if part.armature and part.bone:
                bone = made[part.node] = rigs[part.armature].data.edit_bones.new(part.node.name)
                bone.tail = 0, part.bone.length, 0
                bone.matrix = Matrix(part.bone.rest.tolist())
                bone.parent = made.get(part.node.parent)
                bone.head_radius = bone.tail_radius = part.bone.length / 10
                bone.envelope_distance = part.bone.length / 4
        return {node: bone.name for node, bone in made.items() if node}
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")
        for rig in rigs.values():
            context.scene.collection.objects.unlink(rig)
