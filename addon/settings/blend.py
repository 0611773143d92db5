"""The clip stack that each armature object saves, and its conversion to and from a `Stack`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

import bpy
from bpy.types import Action, Context, Object

from ..core.blend.options import BlendOptions
from ..core.blend.stack import (
    INHERIT,
    KINDS,
    LEFT_OUT,
    TOP_PRIORITY,
    Clip,
    Event,
    Priorities,
    Stack,
    Tracking,
)
from ..core.options import declared
from ..scene.compat import layering
from ..scene.registration import Registration
from .properties import as_property, read_options, with_options, write_options

C = TypeVar("C", bound=type)

listeners: list[Callable[[Any], None]] = []
"""Called with the rig after each change to its stack."""
_hushed: list[Any] = []

PRIORITY_ITEMS = [
    ("CLIP", "Clip's", "Use the priority of the clip", 0),
    ("OUT", "Left Out", "The clip does not move this", 1),
    *((str(n), str(n), f"Priority {n}", n + 2) for n in range(TOP_PRIORITY + 1)),
]
PRIORITY_OF = {"CLIP": INHERIT, "OUT": LEFT_OUT} | {str(n): n for n in range(TOP_PRIORITY + 1)}
_ITEM_OF = {priority: item for item, priority in PRIORITY_OF.items()}
_OPEN: Any = {"LIBRARY_OVERRIDABLE"}


def _edited(settings: Any, context: Context | None = None) -> None:
    if not _hushed:
        for listener in listeners:
            listener(settings.id_data)


@contextmanager
def editing(rig: Object) -> Iterator[Any]:
    """Gives the rig's stack settings, and counts all changes to them as one."""
    _hushed.append(rig)
    try:
        yield rig.gamekiln_stack
    finally:
        _hushed.pop()
        _edited(rig.gamekiln_stack)


def _overridable(cls: C) -> C:
    """Let a library override change every property of a group."""
    for prop in cls.__annotations__.values():
        prop.keywords.setdefault("override", _OPEN)
    return cls


def _list_of(kind: Any) -> Any:
    return bpy.props.CollectionProperty(type=kind, override=_OPEN | {"USE_INSERTION"})


def _memory(text: str, **details: Any) -> Any:
    return bpy.props.StringProperty(description=text, options={"HIDDEN"}, **details)


def _position(label: str) -> Any:
    text = "The entry that the panel shows"
    return bpy.props.IntProperty(name=label, description=text, min=0, options=set())


def _switch(label: str, text: str) -> Any:
    return bpy.props.BoolProperty(name=label, description=text, options=set(), update=_edited)


def _priority(label: str, text: str) -> Any:
    return bpy.props.EnumProperty(
        name=label, description=text, items=PRIORITY_ITEMS, options=set(), update=_edited
    )


def _tuned(kind: type, name: str, flags: Iterable[str] = (), **details: Any) -> Any:
    prop = as_property(declared(kind)[name], flags, _edited)
    prop.keywords.update(details)
    return prop


def _slot_names(clip: Any, context: Context, typed: str) -> list[str]:
    return layering.slot_names(clip.action) if clip.action else []


def _group_names(clip: Any, context: Context, typed: str) -> list[str]:
    return sorted({other.sync for other in clip.id_data.gamekiln_stack.clips} - {""} or ["Gait"])


@_overridable
class GamekilnBonePriorities(bpy.types.PropertyGroup):
    name: bpy.props.StringProperty(
        name="Bone", description="The bone or shape key", options=set(), update=_edited
    )
    rotation: _priority("Rotation", "The priority of the bone's rotation")
    location: _priority("Location", "The priority of the bone's location")
    scale: _priority("Scale", "The priority of its scale and other properties, or of a shape key")
    weight: _tuned(Priorities, "weight", precision=2)


@_overridable
@with_options(Event, _edited)
class GamekilnEvent(bpy.types.PropertyGroup):
    frame: _tuned(Event, "frame", precision=1, step=100)


@_overridable
@with_options(Clip, _edited)
class GamekilnClip(bpy.types.PropertyGroup):
    action: bpy.props.PointerProperty(
        type=Action, name="Action", description="The Action to play", update=_edited
    )
    slot: _tuned(Clip, "slot", search=_slot_names)
    start: _tuned(Clip, "start", precision=1, step=100)
    offset: _tuned(Clip, "offset", precision=1, step=100)
    speed: _tuned(Clip, "speed", precision=2)
    weight: _tuned(Clip, "weight", {"ANIMATABLE"}, precision=2)
    range_start: _tuned(Clip, "range_start", precision=1, step=100)
    range_end: _tuned(Clip, "range_end", precision=1, step=100)
    repeat: _tuned(Clip, "repeat", precision=1, step=100)
    sync: _tuned(Clip, "sync", search=_group_names)
    bones: _list_of(GamekilnBonePriorities)
    active_bone: _position("Active Bone")
    events: _list_of(GamekilnEvent)
    active_event: _position("Active Event")


@_overridable
@with_options(Tracking, _edited)
class GamekilnTracking(bpy.types.PropertyGroup):
    target: bpy.props.PointerProperty(
        type=Object, name="Target", description="The object to look at", update=_edited
    )


@_overridable
@with_options(Stack, _edited)
class GamekilnStack(bpy.types.PropertyGroup):
    clips: _list_of(GamekilnClip)
    active_clip: _position("Active Clip")
    tracking: bpy.props.PointerProperty(type=GamekilnTracking)
    preview: _switch("Preview", "Pose the rig from the stack, in the viewport and in renders")
    colour_bones: _switch("Colour Bones", "Give each bone the colour of the clip that leads it")
    show_in_timeline: bpy.props.BoolProperty(
        name="Show in Timeline",
        description="Draw in the Timeline when each clip plays and how it fades",
        default=True,
        options=set(),
    )
    held_values: _memory("JSON: [shape keys, part, property, item, value] of all that is previewed")
    held_colours: _memory("JSON: each bone's own palette, while bones are coloured by clip")


@with_options(BlendOptions)
class GamekilnBlend(bpy.types.PropertyGroup):
    pass


def read_stack(rig: Object) -> Stack:
    """The rig's stack, without the keys of its weights. A clip that lost its Action names none."""
    settings = rig.gamekiln_stack
    target = getattr(settings.tracking.target, "name", "")
    tracking = replace(read_options(Tracking, settings.tracking), target=target)
    clips = tuple(_read_clip(clip) for clip in settings.clips)
    return replace(read_options(Stack, settings), clips=clips, tracking=tracking)


def _read_clip(clip: GamekilnClip) -> Clip:
    return replace(
        read_options(Clip, clip),
        action=clip.action.name if clip.action else "",
        bones={bone.name: read_priorities(bone) for bone in clip.bones},
        events=tuple(read_options(Event, event) for event in clip.events),
    )


def read_priorities(bone: GamekilnBonePriorities) -> Priorities:
    ranks = {name: PRIORITY_OF[getattr(bone, name)] for name in KINDS}
    return replace(read_options(Priorities, bone), **ranks)


def write_priorities(priorities: Priorities, bone: GamekilnBonePriorities) -> None:
    if bone.weight != priorities.weight:
        bone.weight = priorities.weight
    for name in KINDS:
        setattr(bone, name, _ITEM_OF[getattr(priorities, name)])


def add_entry(entries: Any) -> Any:
    """A library override keeps the entries added to it only if they have names of their own."""
    number = len(entries) + 1
    while str(number) in entries:
        number += 1
    entry = entries.add()
    entry.name = str(number)
    return entry


def write_changes(values: Any, target: Any) -> None:
    """Blender copies every stored property along with the rig, and defaults need no storing."""
    write_options(values, target)
    for name, option in declared(values).items():
        if getattr(values, name) == option.default:
            target.property_unset(name)


def append_clip(settings: Any, clip: Clip, action: Action) -> None:
    added = add_entry(settings.clips)
    added.action = action
    write_changes(clip, added)
    for name, priorities in clip.bones.items():
        bone = added.bones.add()
        bone.name = name
        write_priorities(priorities, bone)
    for event in clip.events:
        write_options(event, add_entry(added.events))


REGISTRATION = Registration(
    classes=[
        GamekilnBonePriorities,
        GamekilnEvent,
        GamekilnClip,
        GamekilnTracking,
        GamekilnStack,
        GamekilnBlend,
    ],
    properties=[
        ("Scene", "gamekiln_blend", bpy.props.PointerProperty(type=GamekilnBlend)),
        ("Object", "gamekiln_stack", bpy.props.PointerProperty(type=GamekilnStack, override=_OPEN)),
        (
            "PoseBone",
            "gamekiln_names",
            _memory("This bone's past names, one a line", override=_OPEN),
        ),
        ("Key", "gamekiln_names", _memory("The shapes' names in order, and past ones, as JSON")),
    ],
)
