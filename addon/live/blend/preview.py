"""The live preview: poses each rig from its stack after every frame change and every edit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ...scene.blend import channels, renames, ticker, weights
from ...scene.blend.ticker import Ticker
from . import bake_marks, cache_keys, contributions, saved_pose
from .evaluator import Recording, Rigging, StackEvaluator

_CACHE_BYTES = 64 * 2**20
_PLAYING = 8  # frames; a step up to this long is playback, for which it pays to work ahead


@dataclass
class _Live:
    """What is kept about one rig between frames."""

    structure: tuple[Any, ...] = ()
    outline: tuple[Any, ...] = ()
    tracked: tuple[Any, ...] = ()
    rigging: Rigging | None = None
    evaluator: StackEvaluator | None = None
    recording: Recording | None = None
    is_held: bool = False
    is_settled: bool = False
    """Whether the bones have been counted since the last thorough look."""
    was_updated: bool = False
    ticker: Ticker | None = None
    rows: dict[float, np.ndarray] = field(default_factory=dict)
    frame: float | None = None
    shown: np.ndarray | None = None
    weights: np.ndarray = field(default_factory=lambda: np.empty(0))


_live: dict[int, _Live] = {}
_rigs: dict[int, tuple[int, list[tuple[str, str | None]]]] = {}
"""Per scene: how many objects there were, and the names of those with a preview."""
_late: set[int] = set()
"""The rigs to pose after this frame change."""
_untagged: dict[int, int] = {}
"""The rigs that were posed ahead of it without a tag, and the only depsgraph that knows."""
_suspensions: list[int | None] = []


def previewed_rigs(scene: Scene) -> list[Object]:
    """The rigs that a stack poses in this scene, those in instanced collections included."""
    objects: Any = bpy.data.objects if len(bpy.data.armatures) else ()
    rigs = [obj for obj in objects if obj.type == "ARMATURE"]
    # The linked original of an override is in no scene either, but nothing shows it.
    originals = {rig.override_library.reference for rig in rigs if rig.override_library}
    for collection in {obj.instance_collection for obj in objects if originals} - {None}:
        originals -= set(collection.all_objects)
    return [
        rig
        for rig in rigs
        if rig.gamekiln_stack.preview
        and (scene in rig.users_scene if rig.users_scene else rig not in originals)
    ]


@contextmanager
def suspended(only: Object | None = None) -> Iterator[None]:
    """Inside, no stack poses a rig, and the rigs stand as they did without the preview."""
    scene: Any = bpy.context.scene
    rigs = [rig for rig in previewed_rigs(scene) if only in (None, rig) and _may_pose(rig)]
    _suspensions.append(only.session_uid if only else None)
    try:
        for rig in rigs:
            saved_pose.show_held(rig)
        yield
    finally:
        _suspensions.pop()
        for rig in rigs:
            show(rig, scene)


def evaluator_for(rig: Object, scene: Scene, *, thorough: bool = True) -> StackEvaluator:
    """The rig's evaluator, made anew if the rig has changed. This changes no Blender data.

    Without `thorough` it looks only for the changes that Blender does not announce.
    """
    live, outline = _state(rig), cache_keys.outline(rig, scene)
    if live.evaluator and live.rigging and not thorough and outline == live.outline:
        # Blender may fit the pose to changed bones only in the update that follows the change.
        live.is_settled = live.is_settled or len(rig.pose.bones) == len(live.structure[0])
        if live.is_settled:
            return live.evaluator
    live.is_settled = False
    if live.rigging is None or cache_keys.structure(rig, live.rigging.binding) != live.structure:
        live.rigging, live.evaluator, live.is_held = Rigging(rig), None, False
        live.structure = cache_keys.structure(rig, live.rigging.binding)
    tracked = cache_keys.tracking_inputs(rig, live.rigging.binding)
    if live.evaluator is None or (outline, tracked) != (live.outline, live.tracked):
        live.outline, live.tracked = outline, tracked
        live.evaluator = StackEvaluator(rig, scene, live.rigging, live.recording)
        live.rows.clear()
        live.shown = None
    return live.evaluator


def show(rig: Object, scene: Scene) -> None:
    """Pose the rig now, or put it back if its preview is off."""
    if not rig.gamekiln_stack.preview:
        _release(rig)
    elif _may_pose(rig):
        _pose(rig, scene, evaluator_for(rig, scene), None)
        _state(rig).shown = None  # Blender may yet play the rig's own Action over this


def set_recording(rig: Object, recording: Recording | None) -> None:
    live = _state(rig)
    live.recording, live.evaluator = recording, None


def on_edit(rig: Object) -> None:
    """The stack's settings have changed. The new pose follows with Blender's next update."""
    if rig.type != "ARMATURE" or rig.pose is None:
        return
    _rigs.clear()
    live = _state(rig)
    live.evaluator = None
    settings = rig.gamekiln_stack
    if settings.preview != bool(settings.held_values) or not live.is_held:
        renames.remember_bone_names(rig)
    if settings.preview != bool(settings.held_values):
        scene: Any = bpy.context.scene
        show(rig, scene)
        if settings.preview and not bpy.app.background:
            # A render poses the rig from its own thread, so the viewport must not read it then.
            scene.render.use_lock_interface = True
    rig.update_tag()


def before_frame(scene: Scene, *_: object) -> None:
    """Notice the edits that this frame change is about to swallow, and pose the rigs that can be.

    Afterwards every Action that plays counts as updated, edited or not. A rig that is posed only
    then has its constraints solved twice, but its own Action would overwrite an earlier pose.
    """
    _late.clear()
    _untagged.clear()
    if not _live and not len(bpy.data.armatures):
        return
    thorough = True
    if depsgraph := _current_layer(scene).depsgraph:
        _notice(depsgraph)
        thorough = depsgraph.id_type_updated("OBJECT")
        if not thorough and scene.session_uid in _rigs and not _rigs[scene.session_uid][1]:
            return  # no preview was on, and only a change to an object can bring one
        thorough = thorough or any(map(depsgraph.id_type_updated, ("ARMATURE", "KEY")))
    for rig in posed_rigs(scene, thorough=thorough):
        if (live := _state(rig)).was_updated:  # a bone may have been moved by hand
            live.shown, live.was_updated = None, False
        evaluator = evaluator_for(rig, scene, thorough=thorough)
        if evaluator.binding.is_overwritten or evaluator.rigging.unpredictable:
            _late.add(rig.session_uid)
        else:
            may_tick = live.ticker and live.is_held and not thorough
            copy = ticker.evaluated_copy(rig, scene, depsgraph) if may_tick else None
            _pose(rig, scene, evaluator, None, copy)
            if copy:
                _untagged[rig.session_uid] = depsgraph.as_pointer()
            if evaluator.rigging.keyed:  # the rig has yet to get this frame's weights
                live.weights = evaluator.weights(np.array([scene.frame_current_final]))


def after_frame(scene: Scene, depsgraph: Depsgraph) -> None:
    rendering = depsgraph.mode == "RENDER"
    for uid, known in _untagged.items():
        if known != depsgraph.as_pointer():  # such as that of another exporter
            _late.add(uid)
    if not (_late or rendering):
        return
    for rig in posed_rigs(scene):
        if not (rendering or rig.session_uid in _late):
            continue
        evaluator = evaluator_for(rig, scene, thorough=False)
        if rendering:
            # Posing makes a render copy the rig afresh from the original, which its own Action has
            # not moved to this frame.
            bystanders = evaluator.binding.bystanders
            bystanders.write(rig, bystanders.read(rig, depsgraph))
        driven = evaluator.rigging.unpredictable
        given = weights.current(rig.evaluated_get(depsgraph)) if driven else None
        _pose(rig, scene, evaluator, given)


def after_update(scene: Scene, depsgraph: Depsgraph) -> None:
    _notice(depsgraph)
    for rig in posed_rigs(scene):
        evaluator, live = evaluator_for(rig, scene), _state(rig)
        live.was_updated = True
        given = weights.current(rig) if evaluator.rigging.has_animated_weights else None
        if (
            live.shown is None
            or live.frame != scene.frame_current_final
            or (given is not None and not np.array_equal(given, live.weights))
            # In Pose Mode a bone moved by hand stays until the next frame, so that it can be keyed.
            or (rig.mode != "POSE" and evaluator.binding.accessor.bones_differ(rig, live.shown))
        ):
            _pose(rig, scene, evaluator, given)


def forget(*_: object) -> None:
    _live.clear()
    _rigs.clear()
    bake_marks.digests.clear()
    bake_marks.guessed.clear()


def before_save(*_: object) -> None:
    """A file holds no ticker. The next pose brings it back."""
    for obj in bpy.data.objects:
        if obj.type == "ARMATURE" and ticker.is_on(obj):
            ticker.stop(obj)
            _state(obj).is_held = False


def put_back() -> None:
    """As the add-on is disabled, leave the rigs as they were without it. Their stacks stay."""
    for obj in getattr(bpy.data, "objects", ()):
        if obj.type == "ARMATURE" and obj.pose and obj.gamekiln_stack.held_values:
            _release(obj)
    forget()


def after_undo(*_: object) -> None:
    bake_marks.digests.clear()
    bake_marks.guessed.clear()
    _rigs.clear()
    for live in _live.values():
        live.rigging = None
    for rig in previewed_rigs(bpy.context.scene):
        show(rig, bpy.context.scene)


def _current_layer(scene: Scene) -> Any:
    """Only the view layer in use is updated, so only its tags are ever cleared."""
    layer = bpy.context.view_layer
    return layer if layer and layer.id_data == scene else scene.view_layers[0]


def _notice(depsgraph: Depsgraph) -> None:
    # Blender does not say which Action changed unless it is assigned.
    if (_live or bake_marks.digests) and depsgraph.id_type_updated("ACTION"):
        bake_marks.digests.clear()
        for live in _live.values():
            live.rigging = None
    if depsgraph.id_type_updated("COLLECTION"):
        _rigs.clear()


def _state(rig: Object) -> _Live:
    return _live.get(rig.session_uid) or _live.setdefault(rig.session_uid, _Live())


def _may_pose(rig: Object) -> bool:
    free = not _suspensions or {None, rig.session_uid}.isdisjoint(_suspensions)
    return free and rig.pose is not None and not rig.data.is_editmode


def posed_rigs(scene: Scene, *, thorough: bool = True) -> list[Object]:
    """Like `previewed_rigs`, but without a search through all objects on each frame.

    Only a `thorough` look finds objects that have come or changed since the last one.
    """
    if None in _suspensions:
        return []
    objects: Any = bpy.data.objects
    count, names = _rigs.get(scene.session_uid, (-1, []))
    rigs = list(map(objects.get, names))
    is_known = count >= 0 and all(rigs)
    if thorough and is_known:
        is_known = count == len(objects) and all(rig.gamekiln_stack.preview for rig in rigs)
    if not is_known:
        rigs = previewed_rigs(scene)
        names = [(rig.name, rig.library.filepath if rig.library else None) for rig in rigs]
        _rigs[scene.session_uid] = len(objects), names
        for gone in _live.keys() - {obj.session_uid for obj in (objects if _live else ())}:
            del _live[gone]
    return list(filter(_may_pose, rigs))


def _pose(
    rig: Object,
    scene: Scene,
    evaluator: StackEvaluator,
    given: np.ndarray | None,
    copy: Object | None = None,
) -> None:
    """`given` are the weights that Blender has evaluated, where the evaluator cannot know them.

    An evaluated `copy` is posed as well, which saves Blender making a new one.
    """
    live, frame = _state(rig), scene.frame_current_final
    if not live.is_held:
        renames.remember_bone_names(rig)
        renames.watch_shapes(rig, on=True)
        saved_pose.hold(rig, evaluator.binding.before)
        live.is_held, live.ticker = True, ticker.start(rig, evaluator.binding.accessor)
    if given is None:
        row = _row(live, evaluator, frame)
    else:
        row = evaluator.binding.rows(evaluator.pose(np.array([frame]), given))[0]
    if copy and live.ticker:
        live.ticker.write(rig, copy, row, live.shown)
    else:
        evaluator.binding.accessor.write(rig, row)
    live.frame, live.shown = frame, row
    if evaluator.rigging.has_animated_weights:
        live.weights = weights.current(rig) if given is None else given
    settings = rig.gamekiln_stack
    if settings.colour_bones:
        moment = evaluator.mixer.moment(np.array([frame]), given)
        saved_pose.colour(rig, contributions.leaders(evaluator, moment))
    elif settings.held_colours:
        saved_pose.colour(rig, {})


def _row(live: _Live, evaluator: StackEvaluator, frame: float) -> np.ndarray:
    if frame not in live.rows:
        if len(live.rows) * 4 * (len(evaluator.binding.channels) + 50) > _CACHE_BYTES:
            live.rows.clear()
        frames = _coming(live, frame, evaluator.batch)
        rows = evaluator.binding.rows(evaluator.pose(frames))
        live.rows.update(zip(frames.tolist(), rows, strict=True))
    return live.rows[frame]


def _coming(live: _Live, frame: float, batch: int) -> np.ndarray:
    """This frame and those likely to follow. Many at once cost little more than one."""
    step = 0.0 if live.frame is None or not live.rows else frame - live.frame
    if frame.is_integer() and 0 < abs(step) <= _PLAYING:
        return frame + np.sign(step) * np.arange(batch)
    # An export or a motion blur asks for the same part of every frame.
    regular = all(frame - back in live.rows for back in (1, 2))
    return frame + np.arange(min(batch, 32) if regular else 1)


def _release(rig: Object) -> None:
    saved_pose.colour(rig, {})
    if rig.gamekiln_stack.held_values:
        saved_pose.hold(rig, {})
        ticker.stop(rig)
        renames.watch_shapes(rig, on=False)
        for owner in (rig, *channels.shape_keys(rig)):
            if owner.animation_data and owner.animation_data.action:
                owner.animation_data.action.update_tag()
        rig.update_tag(refresh={"OBJECT", "DATA", "TIME"})
    _live.pop(rig.session_uid, None)
