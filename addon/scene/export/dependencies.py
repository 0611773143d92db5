"""Which objects matter to an export, and in what way."""

from collections.abc import Iterable
from typing import Any

import bpy
from bpy.types import Action, Context, Object, Scene

from ..compat import actions
from ..fcurves import animated_paths
from .instances import shown_instances

_SOFT = ("CLOTH", "SOFT_BODY")
_INSTANCING_NODES = {
    "GeometryNodeInstanceOnPoints",
    "GeometryNodeGeometryToInstance",
    "GeometryNodeObjectInfo",
    "GeometryNodeCollectionInfo",
    "GeometryNodeStringToCurves",
    "GeometryNodeSplitToInstances",
}


def action_owners(context: Context, chosen: set[Object] | None) -> list[Any]:
    """The exported objects and all that they depend on, such as a hidden control rig."""
    seen = shown_instances(context.evaluated_depsgraph_get(), chosen)
    reached = {obj for instance in seen for obj in (instance.owner, instance.source)}
    reached.update(obj for obj in blinking(context.scene) if chosen is None or obj in chosen)
    uses: dict[Any, set[Any]] = {}
    for used, users in bpy.data.user_map(key_types={"OBJECT"}, value_types={"OBJECT"}).items():
        for user in users:
            uses.setdefault(user, set()).add(used)
    pending = list(reached)
    while pending:
        new = uses.get(pending.pop(), set()) - reached
        reached |= new
        pending += new
    order = dict.fromkeys([*context.scene.objects, *bpy.data.objects])
    owners = [obj for obj in order if obj in reached]
    return owners + list(dict.fromkeys(filter(None, map(shape_keys, owners))))


def shape_keys(obj: Object) -> Any:
    return getattr(obj.data, "shape_keys", None)


def blinking(scene: Scene) -> list[Any]:
    """The objects whose visibility is animated."""
    return [obj for obj in scene.objects if "hide_viewport" in animated_paths(obj)]


def may_blink(scene: Scene, action: Action) -> bool:
    curves = actions.fcurves(action) if action else []
    return bool(blinking(scene)) or any(curve.data_path == "hide_viewport" for curve in curves)


def scatters(obj: Object) -> bool:
    """Whether `obj` may make more or fewer instances as time passes."""
    if obj.instance_type in ("VERTS", "FACES") and obj.modifiers:
        return True
    trees = [m.node_group for m in obj.modifiers if m.type == "NODES" and m.node_group]
    for tree in trees:
        for node in tree.nodes:
            if node.bl_idname in _INSTANCING_NODES:
                return True
            if node.type == "GROUP" and node.node_tree and node.node_tree not in trees:
                trees.append(node.node_tree)
    return bool(obj.particle_systems)


def unbaked_simulations(objects: Iterable[Object], scene: Scene) -> list[str]:
    """The names of the objects whose motion depends on the order in which frames are visited."""

    def caches(obj: Object) -> list[Any]:
        owners: list[Any] = [m for m in obj.modifiers if m.type in _SOFT and m.show_viewport]
        owners += [system for system in obj.particle_systems if system.settings.type == "EMITTER"]
        if obj.rigid_body and obj.rigid_body.type == "ACTIVE" and scene.rigidbody_world:
            owners.append(scene.rigidbody_world)
        return [owner.point_cache for owner in owners]

    return [obj.name for obj in objects if not all(cache.is_baked for cache in caches(obj))]


def is_helper(obj: Object) -> bool:
    """Whether the artist has marked it as no part of the picture, as with a Boolean's cutter."""
    unrendered = obj.users_collection and all(own.hide_render for own in obj.users_collection)
    return obj.hide_render or bool(unrendered) or obj.display_type in ("WIRE", "BOUNDS")
