"""What the preview overwrites on a rig, saved in the .blend so that it can always be put back."""

import json
from collections.abc import Mapping

import numpy as np
from bpy.types import Object

from ...scene.blend import renames
from ...scene.blend.channels import Channel, ChannelAccessor
from .evaluator import held_values

# Blender's bone colour sets, those that differ most coming first.
_PALETTES = (4, 2, 3, 6, 9, 1, 7, 5, 12, 8, 11, 14, 15, 10, 13)


def hold(rig: Object, before: Mapping[Channel, float]) -> None:
    """Save the values `before`, and put back those of channels that are no longer among them."""
    held = held_values(rig)
    _write(rig, {channel: value for channel, value in held.items() if channel not in before})
    if held != before:
        rows = [[*channel, value] for channel, value in before.items()]
        rig.gamekiln_stack.held_values = json.dumps(rows, separators=(",", ":")) if rows else ""


def show_held(rig: Object) -> None:
    """Put the saved values on the rig, and keep them saved."""
    _write(rig, held_values(rig))


def _write(rig: Object, values: Mapping[Channel, float]) -> None:
    if values:
        ChannelAccessor(rig, values).write(rig, np.array(list(values.values()), np.float32))


def palette_number(clip: int) -> int:
    return _PALETTES[clip % len(_PALETTES)]


def colour(rig: Object, leaders: Mapping[str, int]) -> None:
    """Colour each bone by the position of its leading clip. Other bones get their own colour."""
    settings = rig.gamekiln_stack
    saved = json.loads(settings.held_colours or "{}")
    if not saved and not leaders:
        return
    bones = {bone.name: bone for bone in rig.pose.bones}
    aliases = {} if saved.keys() <= bones.keys() else renames.bone_aliases(rig)
    own = {aliases.get(name, name): palette for name, palette in saved.items()}
    for name, bone in bones.items():
        now = bone.color.palette
        if name in leaders:
            own.setdefault(name, now)
            wanted = f"THEME{palette_number(leaders[name]):02}"
        else:
            wanted = own.pop(name, now)
        if wanted != now:
            bone.color.palette = wanted
    own = {name: palette for name, palette in own.items() if name in bones}
    if own != saved:
        settings.held_colours = json.dumps(own) if own else ""
