"""The stack file: JSON to a `Stack` and back."""

from pathlib import Path
from typing import Any

from .. import files
from ..errors import KilnError
from ..options import Option, checked, declared, plain_key
from .stack import INHERIT, KINDS, LEFT_OUT, Clip, Event, Priorities, Stack, Tracking, WeightKey

VERSION = 1
CLIP_LIMIT = 256
ENTRY_LIMIT = 10_000
"""Of the events, the bones and the weight keys of a whole stack, each."""

_NAME = Option("", "Name", "")
_PRIORITY = declared(Clip)["priority"]
_PRIORITY_WORDS = {"left_out": LEFT_OUT, "clip's": INHERIT}  # as the panel has them
_LOCATION_WORDS = ("translation", "position")


def load(path: Path, first_frame: float) -> Stack:
    """Read a stack file. Clips that give no start begin at `first_frame`."""
    return parse(files.read_json(path), str(path), first_frame)


def save(path: Path, stack: Stack) -> None:
    files.write_json(path, unparse(stack))


def parse(value: Any, place: str, first_frame: float) -> Stack:
    _check_version(value, place)
    own, nested = _split(Stack, value, place, ("version", "clips", "tracking"), ("clips",))
    entries = _list(nested["clips"], f"{place}, clips", CLIP_LIMIT)
    clips: list[Clip] = []
    for number, entry in enumerate(entries, 1):
        clips.append(_clip(entry, f"{place}, clip {number}", first_frame))
        for part in ("events", "bones", "weight_keys"):
            _check_count(sum(len(getattr(c, part)) for c in clips), f"{place}, {part}", ENTRY_LIMIT)
    return Stack(tuple(clips), tracking=_tracking(nested.get("tracking"), place), **own)


def unparse(stack: Stack) -> dict[str, Any]:
    """The JSON value of a stack, without the keys that are at their defaults."""
    clips = [_clip_value(clip) for clip in stack.clips]
    value = {"version": VERSION, "mode": stack.mode.lower(), "clips": clips}
    if stack.root_motion:
        value["root_motion"] = stack.root_motion
    if stack.tracking != Tracking():
        value["tracking"] = {"target": stack.tracking.target, **_changed(stack.tracking)}
    return value


def _check_version(value: Any, place: str) -> None:
    """Comes first, because a later version's keys would only look misspelled."""
    given = {plain_key(key): item for key, item in _object(value, place).items()}
    version = Option(1, "", "", low=1).check(given.get("version", VERSION), f"{place}, version")
    if version > VERSION:
        raise KilnError(place, f"this is a stack file of version {version}", "Update Gamekiln")


def _clip(value: Any, place: str, first_frame: float) -> Clip:
    parts = ("action", "bones", "events", "weight_keys")
    own, nested = _split(Clip, value, place, parts, ("action",))
    events = _list(nested.get("events"), f"{place}, events", ENTRY_LIMIT)
    keys = _list(nested.get("weight_keys"), f"{place}, weight_keys", ENTRY_LIMIT)
    bones = {} if nested.get("bones") is None else _object(nested["bones"], f"{place}, bones")
    _check_count(len(bones), f"{place}, bones", ENTRY_LIMIT)
    if own.get("range_end") and own["range_end"] < own.get("range_start", 0):
        raise KilnError(place, "its range ends before it starts", "Swap range_start and range_end")
    return Clip(
        _NAME.check(nested["action"], f"{place}, action"),
        bones={name: _priorities(v, f"{place}, bone '{name}'") for name, v in bones.items()},
        events=tuple(_event(v, f"{place}, event {n}") for n, v in enumerate(events, 1)),
        weight_keys=tuple(_key(v, f"{place}, weight key {n}") for n, v in enumerate(keys, 1)),
        **{"start": float(first_frame), **own},
    )


def _event(value: Any, place: str) -> Event:
    return Event(**_split(Event, value, place, (), ("frame", "type"))[0])


def _key(value: Any, place: str) -> WeightKey:
    if isinstance(value, list):
        frame, weight = Option((0.0, 0.0), "", "").check(value, place)
        value = {"frame": frame, "weight": weight}
    return WeightKey(**_split(WeightKey, value, place, (), ("frame", "weight"))[0])


def _priorities(value: Any, place: str) -> Priorities:
    if not isinstance(value, dict):
        return Priorities.of(_priority(value, place))
    for key in value:
        if plain_key(key) in _LOCATION_WORDS:  # by its spelling, the nearest would be 'rotation'
            raise KilnError(place, f"the key '{key}' is unknown", "Did you mean 'location'?")
    own, given = _split(Priorities, value, place, (*KINDS, "priority"), ())
    if "priority" in given:
        given = dict.fromkeys(KINDS, given.pop("priority")) | given
    ranks = {name: _priority(v, f"{place}, {name}") for name, v in given.items()}
    return Priorities(**ranks, **own)


def _priority(value: Any, place: str) -> int:
    if value is None or (isinstance(value, str) and plain_key(value) in _PRIORITY_WORDS):
        return LEFT_OUT if value is None else _PRIORITY_WORDS[plain_key(value)]
    return _PRIORITY.check(value, place)


def _tracking(value: Any, place: str) -> Tracking:
    if value is None:
        return Tracking()
    own, nested = _split(Tracking, value, f"{place}, tracking", ("target",), ())
    return Tracking(_NAME.check(nested.get("target", ""), f"{place}, tracking, target"), **own)


class _Nested(Option):
    """A key whose value its own function checks."""

    def check(self, value: object, place: str) -> Any:
        return value


def _split(
    kind: type, value: Any, place: str, nested: tuple[str, ...], required: tuple[str, ...]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """An object's checked options of the dataclass `kind`, and its `nested` values."""
    known = declared(kind) | dict.fromkeys(nested, _Nested(None, "", ""))
    given = checked(known, _object(value, place), place)
    for name in required:
        if name not in given:
            raise KilnError(place, f"the key '{name}' is missing", "Add it")
    return given, {name: given.pop(name) for name in nested if name in given}


def _object(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise KilnError(place, "this is not a JSON object", "Write its keys and values in { }")
    return value


def _list(value: Any, place: str, limit: int) -> list[Any]:
    if value is None:
        return []
    if not isinstance(value, list):
        raise KilnError(place, "this is not a list", "Write its entries in [ ]")
    _check_count(len(value), place, limit)
    return value


def _check_count(count: int, place: str, limit: int) -> None:
    if count > limit:
        raise KilnError(place, f"there are more than the limit of {limit:,}", "Remove some")


def _clip_value(clip: Clip) -> dict[str, Any]:
    nested = {
        "bones": {name: _priorities_value(value) for name, value in clip.bones.items()},
        "events": [_changed(event, "frame", "type") for event in clip.events],
        "weight_keys": [_changed(key, "frame", "weight") for key in clip.weight_keys],
    }
    filled = {name: value for name, value in nested.items() if value}
    return {"action": clip.action, **_changed(clip, "start"), **filled}


def _priorities_value(priorities: Priorities) -> Any:
    ranks = {name: getattr(priorities, name) for name in KINDS}
    given = {name: None if n == LEFT_OUT else n for name, n in ranks.items() if n != INHERIT}
    uniform = len(given) == len(KINDS) and len(set(given.values())) == 1
    weighted = _changed(priorities)
    return given["rotation"] if uniform and not weighted else given | weighted


def _changed(item: Any, *always: str) -> dict[str, Any]:
    result = {}
    for name, option in declared(item).items():
        value = getattr(item, name)
        if value != option.default or name in always:
            whole = isinstance(value, float) and value.is_integer()
            result[name] = value.lower() if option.choices else int(value) if whole else value
    return result
