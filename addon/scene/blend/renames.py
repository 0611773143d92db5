"""Following bones and shape keys through renames.

Blender renames them only in the Actions that are assigned, and a stack's are not.
"""

import json

from bpy.types import Key, Object

from . import channels


def bone_aliases(rig: Object) -> dict[str, str]:
    """Each bone's name, under that name and under those it had before."""
    bones = rig.pose.bones
    former = {old: bone.name for bone in bones for old in bone.gamekiln_names.split("\n") if old}
    return former | {bone.name: bone.name for bone in bones}


def shape_aliases(key: Key) -> dict[str, str]:
    """The same for the shapes of a shape-key data-block.

    A shape can hold no property, so a new name in the place of one that is gone counts as a rename.
    """
    seen, former = json.loads(key.gamekiln_names or "[[], {}]")
    now = key.key_blocks.keys()
    gone, come = set(seen) - set(now), set(now) - set(seen)
    pairs = zip(seen, now, strict=True) if len(seen) == len(now) else ()
    moved = {old: new for old, new in pairs if old in gone and new in come}
    former = {old: moved.get(name, name) for old, name in former.items()} | moved
    present = {name: name for name in now}
    return {old: name for old, name in former.items() if name in present} | present


def aliases_of(rig: Object, key: str) -> dict[str, str]:
    """Those of the rig, or of the shape keys that a channel names."""
    if not key:
        return bone_aliases(rig)
    owner = channels.owner_of(rig, key)
    return shape_aliases(owner) if owner else {}


def remember_bone_names(rig: Object) -> None:
    for bone in rig.pose.bones:
        if bone.name not in bone.gamekiln_names.split("\n"):
            bone.gamekiln_names = f"{bone.gamekiln_names}\n{bone.name}".lstrip("\n")


def watch_shapes(rig: Object, *, on: bool) -> None:
    """Note the renames so far. Unwatched, a replaced shape could not be told from a renamed one."""
    for key in channels.shape_keys(rig):
        former = {old: name for old, name in shape_aliases(key).items() if old != name}
        text = json.dumps([key.key_blocks.keys() if on else [], former]) if on or former else ""
        if key.gamekiln_names != text and not key.library:
            key.gamekiln_names = text
