"""Which clips there are, and making the scene play one."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.types import Action, Scene

from ...core.errors import KilnError, suggest
from ...core.model.scene_graph import ClipRange
from ...core.report import Report, listed
from .. import arrays, fcurves
from ..compat import actions
from ..fcurves import REST
from ..state import time_stretch
from .overrides import Snapshot, action_replaced, set_channel

MOST_FRAMES = 100_000

ActionOwners = dict[Any, list[Any]]
"""Objects and shape keys, each with the Actions that it has outside its animation data."""
Resting = dict[Any, dict[tuple[str, int], float]]
"""For objects and shape keys: by data path and index, a channel's value where no clip keys it."""


@dataclass(frozen=True)
class SceneClip:
    range: ClipRange
    action: Any = None
    players: dict[Any, Any] = field(default_factory=dict)
    """The objects and shape keys that play the Action, each with its slot."""
    resting: "Resting" = field(default_factory=dict)


def timeline(scene: Scene) -> SceneClip:
    return SceneClip(ClipRange(scene.name, scene.frame_start, scene.frame_end))


def check_length(clip: ClipRange) -> None:
    if (frames := clip.last - clip.first + 1) > MOST_FRAMES:
        cause = f"it has {frames:,} frames, over the limit of {MOST_FRAMES:,}"
        raise KilnError(f"Clip {clip.name}", cause, "Shorten its frame range, or set Clips to None")


def action_clips(
    scene: Scene, owners: ActionOwners, wanted: Sequence[str], report: Report
) -> list[SceneClip]:
    """A clip for each wanted Action, or for every one that suits some of `owners`."""
    known = {action.name_full: action for action in bpy.data.actions}
    by_name = {action.name: action for action in reversed(known.values())} | known
    for name in wanted:
        if name not in by_name:
            raise KilnError(f"Action {name}", "there is no such Action", suggest(name, known))
    clips, strays, resting = [], [], resting_values(owners)
    for action in dict.fromkeys([by_name[name] for name in wanted] or known.values()):
        if players := players_of(action, owners):
            clips.append(SceneClip(_range(scene, action), action, players, resting))
        elif wanted:
            cause = "it animates none of the exported objects"
            raise KilnError(f"Action {action.name}", cause, "Assign it to one, or leave it out")
        elif action.users <= action.use_fake_user and moves_objects(action):
            strays.append(action.name)
    if strays:
        cause = "no exported object uses or fits these Actions, so they were left out"
        report.warn(listed(strays), cause, "Stash each in its object's NLA")
    return clips


def _range(scene: Scene, action: Action) -> ClipRange:
    start, end = (frame / time_stretch(scene) for frame in action.frame_range)
    return ClipRange(action.name, round(start), max(round(start), math.ceil(end - 1e-3)), True)


def moves_objects(action: Action) -> bool:
    """Whether it keys an object's transform, a bone or a shape key."""
    paths = {curve.data_path for curve in actions.fcurves(action)}
    return any(path in REST or fcurves.split_path(path)[1] for path in paths)


def players_of(action: Action, owners: ActionOwners) -> dict[Any, Any]:
    """Those that have the Action or have it in their NLA; if none does, the one it fits best."""
    players = {}
    for owner, stacked in owners.items():
        data = owner.animation_data
        holders = (data, *fcurves.strips(data)) if data else ()
        users = [holder for holder in holders if holder.action == action]
        if users or action in stacked:
            slot = (users and actions.assigned_slot(users[0])) or actions.slot_for(action, owner)
            if _fit(action, owner, slot):
                players[owner] = slot
    taken = set(players.values())
    for owner in owners:
        slot = actions.slot_for(action, owner, owner.name)
        if owner not in players and slot and slot not in taken and _fit(action, owner, slot):
            players[owner] = slot
    return players or _best_fit(action, owners)


def _best_fit(action: Action, owners: ActionOwners) -> dict[Any, Any]:
    paths = {curve.data_path for curve in actions.fcurves(action)}
    objects = [owner for owner in owners if owner.id_type == "OBJECT"]
    rigs = [obj for obj in objects if obj.pose]
    if any(fcurves.is_bone_path(path) for path in paths):
        suitors = rigs
    elif any(fcurves.split_path(path)[0] for path in paths):
        suitors = [owner for owner in owners if owner.id_type == "KEY"]
    elif action.users > action.use_fake_user or not moves_objects(action):
        return {}  # it belongs to something that is not exported
    else:
        # Any object could play this. It takes an only rig, animated object or mesh to be sure.
        animated = [obj for obj in objects if obj.animation_data]
        meshes = [obj for obj in objects if obj.type == "MESH"]
        suitors = next((group for group in (rigs, animated, meshes) if len(group) == 1), [])
    fits = {
        (owner, slot): _fit(action, owner, slot, parts_only=len(suitors) > 1 or not paths & {*REST})
        for owner in suitors
        for slot in actions.slots(action) or [None]
        if slot is None or slot.target_id_type in (owner.id_type, "UNSPECIFIED")
    }
    best = max(fits, key=fits.__getitem__, default=None)
    return dict([best]) if best and fits[best] else {}


def _fit(action: Action, owner: Any, slot: Any, *, parts_only: bool = False) -> int:
    """How many of the Action's paths `owner` has. `parts_only` counts just bones and shape keys."""
    if slot is None and actions.slots(action):
        return 0
    count = 0
    for path in {curve.data_path for curve in actions.fcurves(action, slot)}:
        try:
            owner.path_resolve(path)
        except ValueError:
            continue
        # The keyed weights of a clip stack are not motion of their own.
        count += not (path.startswith("gamekiln_") or (parts_only and path in REST))
    return count


@contextmanager
def playing(clip: SceneClip) -> Iterator[None]:
    """Play the clip's Action alone on its players, from the rest pose. All else plays on."""
    values = Snapshot()
    with ExitStack() as stack:
        stack.callback(values.restore)
        for owner, slot in clip.players.items():
            values.keep(owner, [curve.data_path for curve in actions.fcurves(clip.action, slot)])
            stack.enter_context(action_replaced(owner, clip.action, slot))
            for (path, index), value in clip.resting.get(owner, {}).items():
                values.keep(owner, [path])
                set_channel(owner, path, index, value)
            if getattr(owner, "pose", None):
                values.keep_pose(owner)
                for bone in owner.pose.bones:
                    for name, rest in REST.items():
                        setattr(bone, name, rest)
        yield


def offered_actions() -> list[str]:
    return [action.name for action in bpy.data.actions if moves_objects(action)]


def scene_clips(sources: Sequence[ClipRange], owners: ActionOwners) -> list[SceneClip]:
    """The clips that a file's were made from."""
    resting = resting_values(owners) if any(source.is_action for source in sources) else {}
    found = []
    for source in sources:
        action = bpy.data.actions.get(source.name) if source.is_action else None
        if source.is_action and action is None:
            raise KilnError(f"Clip {source.name}", "its Action is gone", "Export the scene again")
        found.append(
            SceneClip(source, action, players_of(action, owners) if action else {}, resting)
        )
    return found


def resting_values(owners: ActionOwners) -> Resting:
    """What some Action keys would otherwise stay as the last one to play has left it.

    A channel rests at its default, unless all of its keys agree, as on an imported rig's scale.
    """
    keyed: dict[tuple[Any, str, int], set[float]] = {}
    for action in bpy.data.actions:
        for owner, slot in players_of(action, owners).items():
            for curve in actions.fcurves(action, slot):
                is_shape, bone, rest = fcurves.split_path(curve.data_path)
                if (is_shape or not bone or rest not in REST) and not rest.startswith("gamekiln_"):
                    heights = arrays.read(curve.keyframe_points, "co", 2)[:, 1].round(6).tolist()
                    keyed.setdefault((owner, curve.data_path, curve.array_index), set()).update(
                        heights
                    )
    found: Resting = {}
    for (owner, path, index), heights in keyed.items():
        with suppress(ValueError, TypeError, KeyError, IndexError):  # the property may be gone
            default = _default(owner, path, index)
            # One key alone is a pose, such as a smile, and not a setting.
            is_setting = len(heights) == 1 and path in REST
            found.setdefault(owner, {})[path, index] = heights.pop() if is_setting else default
    return found


def _default(owner: actions.Animatable, path: str, index: int) -> float:
    holder, name, is_custom = fcurves.holder_of(owner, path)
    if name in REST and not is_custom:
        return REST[name][index]
    if owner.id_type == "KEY" and name == "value":
        return 0.0
    if not is_custom:
        raise KeyError(
            path
        )  # the default of a constraint's setting is nothing that the artist chose
    default = holder.id_properties_ui(name).as_dict()["default"]
    return default[index] if isinstance(default, list) else default
