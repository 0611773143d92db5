"""Putting the scene in the states that an export reads, and putting it back."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import bpy
from bpy.types import Action, Context, Object

from ..compat import actions
from ..compat import export as export_compat
from ..fcurves import REST, animated_paths, holder_of
from ..state import assigned

_ANIMATED_DATA = (
    "objects", "shape_keys", "armatures", "meshes", "curves", "lattices", "metaballs", "cameras",
    "lights", "materials", "node_groups", "textures", "particles", "worlds", "scenes",
)  # fmt: skip
_PHYSICS = {"CLOTH", "SOFT_BODY", "PARTICLE_SYSTEM", "COLLISION", "DYNAMIC_PAINT", "FLUID"}


class Snapshot:
    """The values of some properties, to be written back exactly."""

    def __init__(self) -> None:
        self._values: dict[tuple[Any, str], Any] = {}

    def keep(self, owner: actions.Animatable, paths: Iterable[str]) -> None:
        for path in paths:
            if (owner, path) not in self._values:
                with suppress(ValueError):  # an F-curve may outlive its bone or property
                    self._values[owner, path] = _plain(owner.path_resolve(path))

    def keep_pose(self, obj: Object) -> None:
        bones = [bone.path_from_id() + "." for bone in obj.pose.bones] if obj.pose else []
        self.keep(obj, (part + name for part in ("", *bones) for name in REST))

    def restore(self) -> None:
        for (owner, path), value in self._values.items():
            # Blender refuses a property that became read-only or went away; it is then not ours.
            with suppress(ValueError, TypeError, AttributeError):
                if _plain(owner.path_resolve(path)) != value:
                    _set(owner, path, value)


def _plain(value: Any) -> Any:
    return value if isinstance(value, str) or not hasattr(value, "__len__") else tuple(value)


def _set(owner: Any, path: str, value: Any) -> None:
    holder, name, is_custom = holder_of(owner, path)
    if is_custom:
        holder[name] = value
        owner.update_tag()
    else:
        setattr(holder, name, value)


def set_channel(owner: actions.Animatable, path: str, index: int, value: float) -> None:
    now = _plain(owner.path_resolve(path))
    if isinstance(now, tuple):
        _set(owner, path, (*now[:index], type(now[index])(value), *now[index + 1 :]))
    else:
        _set(owner, path, type(now)(value))


@contextmanager
def scene_kept(context: Context) -> Iterator[None]:
    """Work in Object or Pose Mode, and come back to the same mode, frame and values.

    Changing the frame wipes whatever the artist has set on a keyed channel but not yet keyed.
    """
    scene, layer = context.scene, context.view_layer
    active = layer.objects.active
    mode: Any = active.mode if active else "OBJECT"
    frame, subframe = scene.frame_current, scene.frame_subframe
    if mode not in ("OBJECT", "POSE"):
        bpy.ops.object.mode_set(mode="OBJECT")
    values = Snapshot()
    try:
        for kind in _ANIMATED_DATA:
            for owner in getattr(bpy.data, kind):
                for holder in (owner, getattr(owner, "node_tree", None)):
                    values.keep(holder, sorted(animated_paths(holder)))
        yield
    finally:
        scene.frame_set(frame, subframe=subframe)
        values.restore()
        layer.update()
        if active and active.mode != mode:
            bpy.ops.object.mode_set(mode=mode)


@contextmanager
def action_replaced(
    owner: actions.Animatable, action: Action | None, slot: actions.Slot = None
) -> Iterator[None]:
    """Make `owner` play only `action`, or nothing, with its NLA off."""
    with ExitStack() as stack:
        data = owner.animation_data
        if data is None:
            data = owner.animation_data_create()
            stack.callback(owner.animation_data_clear)
        if data.use_tweak_mode:  # the Action cannot be changed while a strip is being tweaked
            stack.enter_context(assigned(data, "use_tweak_mode", False))
        stack.enter_context(assigned(data, "use_nla", False))
        stack.enter_context(export_compat.action_kept(data))
        actions.assign(owner, action, slot)
        yield


@contextmanager
def after_each_frame(handler: Callable[[Any, Any], None]) -> Iterator[None]:
    """Call `handler(scene, depsgraph)` after every other frame handler, for the block."""
    handlers: Any = bpy.app.handlers.frame_change_post
    handlers.append(handler)
    try:
        yield
    finally:
        handlers.remove(handler)


@contextmanager
def shapes_held(keys: Iterable[bpy.types.Key]) -> Iterator[None]:
    """Stop these shape keys from animating, at the values that they have now."""
    with ExitStack() as stack:
        for key in filter(animated_paths, keys):
            stack.enter_context(action_replaced(key, None))
            for driver in key.animation_data.drivers:
                stack.enter_context(assigned(driver, "mute", True))
            key.update_tag()
        yield


@contextmanager
def revealed(objects: Iterable[Object]) -> Iterator[None]:
    with ExitStack() as stack:
        for obj in [obj for obj in objects if obj.hide_get()]:
            obj.hide_set(False)
            stack.callback(obj.hide_set, True)
        yield


@contextmanager
def rest_position() -> Iterator[None]:
    with ExitStack() as stack:
        for armature in bpy.data.armatures:
            if armature.pose_position != "REST":
                stack.enter_context(assigned(armature, "pose_position", "REST"))
        yield


@contextmanager
def unskinned(objects: Iterable[Object]) -> Iterator[None]:
    """Turn off Armature modifiers. Even at rest one wrecks a mesh that is scaled to nothing."""
    with ExitStack() as stack:
        for modifier in (modifier for obj in objects for modifier in obj.modifiers):
            if modifier.type == "ARMATURE" and modifier.show_viewport:
                stack.enter_context(assigned(modifier, "show_viewport", False))
        yield


@contextmanager
def meshes_idle(objects: Iterable[Object]) -> Iterator[None]:
    """Cut skinned objects loose from their rigs, and turn off their modifiers from there on.

    Skinning a mesh costs many times more than posing its rig, and sampling needs only the rig.
    """
    with ExitStack() as stack:
        for obj in objects:
            modifiers = [modifier for modifier in obj.modifiers if modifier.show_viewport]
            if obj.rigid_body or any(modifier.type in _PHYSICS for modifier in modifiers):
                continue
            skinning = [m for m in modifiers if m.type == "ARMATURE" and m.object]
            # Blender poses a disabled rig only for the sake of a mesh that it moves.
            if all(_is_enabled(modifier.object) for modifier in skinning):
                for modifier in modifiers[modifiers.index(skinning[0]) :] if skinning else ():
                    stack.enter_context(assigned(modifier, "show_viewport", False))
                for modifier in skinning:
                    stack.enter_context(assigned(modifier, "object", None))
        yield


def _is_enabled(obj: Object) -> bool:
    """Whether Blender evaluates `obj` for its own sake, as it does one that only the eye hides."""
    if obj.hide_viewport or "hide_viewport" in animated_paths(obj):
        return False
    context: Any = bpy.context
    layers = [context.view_layer.layer_collection]
    for layer in layers:
        if not layer.exclude and not layer.collection.hide_viewport:
            if layer.collection in obj.users_collection:
                return True
            layers += layer.children
    return False


def unwatched(objects: Iterable[Object]) -> list[Any]:
    """Those of `objects` that no other object, node tree or driver may read the shape of."""
    objects = list(objects)
    if not objects:
        return []
    users = bpy.data.user_map(subset=[*objects, *bpy.data.collections])

    def is_watched(obj: Object) -> bool:
        reached = [user for user in users[obj] if user != obj]
        for user in reached:
            if user.id_type == "COLLECTION":
                reached += [other for other in users.get(user, ()) if other not in reached]
            elif user.id_type in ("OBJECT", "NODETREE", "PARTICLE") and not _only_follows(user):
                return True
        return False

    return [obj for obj in objects if not obj.is_instancer and not is_watched(obj)]


def _only_follows(user: Any) -> bool:
    """Whether `user` can be no more than a plain child, or a placing of a collection."""
    if user.id_type != "OBJECT" or user.constraints or user.pose or user.parent_type != "OBJECT":
        return False
    return all(modifier.type == "ARMATURE" for modifier in user.modifiers)
