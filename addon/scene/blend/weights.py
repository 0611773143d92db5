"""The keys of the clips' weights, which live in the rig's own Action like those of any property."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import bpy
import numpy as np
from bpy.types import Action, FCurve, Object

from ...core.blend.stack import WeightKey
from .. import fcurves
from ..compat import actions, layering
from . import keying

_PATH = re.compile(r"gamekiln_stack\.clips\[(\d+)\]\.weight")
GROUP = "Clip Weights"
_SAME_NAME = ("interpolation", "easing", "back", "amplitude", "period")


def path(clip: int) -> str:
    return f"gamekiln_stack.clips[{clip}].weight"


def current(rig: Object) -> np.ndarray:
    """The weights as they stand now, (clips, 1)."""
    return np.array([clip.weight for clip in rig.gamekiln_stack.clips]).reshape(-1, 1)


def keyed(rig: Object) -> dict[int, FCurve]:
    """The weights' F-curves, by the clip's position."""
    return _by_clip(fcurves.own_curves(rig))


def unpredictable(rig: Object) -> set[int]:
    """The clips whose weight only a run of the scene can tell: driven, or mixed by the NLA."""
    data = rig.animation_data
    if data is None:
        return set()
    plain = data.action_influence == 1 and data.action_blend_type == "REPLACE"
    mixed = [*data.drivers, *fcurves.strip_curves(rig), *(() if plain else keyed(rig).values())]
    return set(_by_clip(mixed))


def _by_clip(found: Sequence[FCurve]) -> dict[int, FCurve]:
    return {int(match[1]): c for c in found if (match := _PATH.fullmatch(c.data_path))}


def read_keys(curve: FCurve) -> tuple[WeightKey, ...]:
    return tuple(
        WeightKey(
            frame=_short(point.co)[0],
            weight=_short(point.co)[1],
            left_type=point.handle_left_type,
            right_type=point.handle_right_type,
            left=_handle(point, point.handle_left, point.handle_left_type),
            right=_handle(point, point.handle_right, point.handle_right_type),
            interpolation=point.interpolation,
            easing=point.easing,
            back=_short([point.back])[0],
            amplitude=_short([point.amplitude])[0],
            period=_short([point.period])[0],
        )
        for point in curve.keyframe_points
    )


def _handle(point: Any, handle: Any, kind: str) -> Any:
    """Blender works out the other kinds of handle itself."""
    return _short(handle - point.co) if kind in ("FREE", "ALIGNED") else (0.0, 0.0)


def _short(numbers: Any) -> tuple[Any, ...]:
    return tuple(float(str(np.float32(number))) for number in numbers)


def write_keys(
    rig: Object, keys: Mapping[int, Sequence[WeightKey]], sources: Collection[Action]
) -> None:
    """Key the weights of the given clips, which have no keys yet."""
    for clip, listed in keys.items():
        action = writable_action(rig, sources)
        curve = layering.new_own_curve(action, rig, path(clip), GROUP)
        curve.keyframe_points.add(len(listed))
        for point, key in zip(curve.keyframe_points, listed, strict=True):
            point.co = key.frame, key.weight
            point.handle_left = key.frame + key.left[0], key.weight + key.left[1]
            point.handle_right = key.frame + key.right[0], key.weight + key.right[1]
            point.handle_left_type, point.handle_right_type = key.left_type, key.right_type
            for name in _SAME_NAME:
                setattr(point, name, getattr(key, name))
        curve.update()


def writable_action(rig: Object, sources: Collection[Action]) -> Action:
    """The rig's Action, after giving it one of its own if it played a clip's or a shared one."""
    data = rig.animation_data
    own = data.action if data else None
    if own and own not in sources and not (own.library or own.override_library):
        alone = own.users - own.use_fake_user == 1
        if alone or len(actions.slots(own)) > 1:
            return own
    action = bpy.data.actions.new(f"{rig.name} Weights")
    action.use_fake_user = True  # it must outlast assigning another Action to edit it
    carried = keyed(rig).values() if own in sources else fcurves.own_curves(rig)
    keying.copy_curves(carried, action, rig)
    keying.replace_action(rig, action)
    return action


def renumber(rig: Object, places: Mapping[int, int | None], sources: Collection[Action]) -> None:
    """Let keys and drivers follow their clips to new positions. None drops them."""
    data = rig.animation_data
    if data is None:
        return
    if places.keys() & keyed(rig).keys():
        action = writable_action(rig, sources)
        for clip, curve in keyed(rig).items():
            if (place := places.get(clip, clip)) is None:
                layering.remove_curve(action, curve)
            else:
                curve.data_path = path(place)
        action.update_tag()
    for clip, driver in _by_clip(data.drivers[:]).items():
        if (place := places.get(clip, clip)) is None:
            data.drivers.remove(driver)
        else:
            driver.data_path = path(place)
