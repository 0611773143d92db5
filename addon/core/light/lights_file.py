"""The lights file: `{"version": 1, "lights": [...]}`."""

import hashlib
import math
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from .. import files
from ..errors import KilnError
from ..lights import DIRECTIONAL, FIELDS, SPOT, TYPES, Light
from ..options import Choice, Option, checked, plain_key

VERSION = 1
MOST_LIGHTS = 1000

_VECTOR = (0.0, 0.0, 0.0)
_FURTHEST = 1e9


def _key(default: Any, low: float | None = None, high: float | None = None) -> Option:
    return Option(default, "", "", low, high)


_KEYS = {
    "type": Option("", "", "", choices=tuple(Choice(name, name, "") for name in TYPES)),
    "name": _key(""),
    "color": _key(_VECTOR, 0, 1),
    "intensity": _key(1.0, -1e6, 1e6),
    "position": _key(_VECTOR, -_FURTHEST, _FURTHEST),
    "direction": _key(_VECTOR, -_FURTHEST, _FURTHEST),
    "near": _key(0.0, 0, _FURTHEST),
    "far": _key(0.0, 0, _FURTHEST),
    "umbra": _key(0.0, 0),
    "penumbra": _key(0.0, 0),
    "enabled": _key(True),
    "radius": _key(0.0, 0, _FURTHEST),
    "shadow": _key(True),
}
_OPTIONAL = ("near", "umbra")


def read_lights(path: Path) -> list[Light]:
    """Every light of a file. Any fault in it raises a `KilnError` that gives its place."""
    entries = _entries(files.read_json(path), path)
    lights, names = [], set()
    for number, entry in enumerate(entries, 1):
        place = f"{path}, light {number}"
        light = parse_light(entry, place)
        if light.name and light.name in names:
            raise KilnError(place, f"the name '{light.name}' stands twice", "Rename one")
        names.add(light.name)
        lights.append(light)
    return lights


def write_lights(path: Path, lights: Iterable[Light]) -> None:
    files.write_json(path, {"version": VERSION, "lights": [as_entry(light) for light in lights]})


def parse_light(entry: Any, place: str) -> Light:
    if not isinstance(entry, dict):
        raise KilnError(place, "this is not a light", 'Write it as {"type": "point", ...}')
    values = checked(_KEYS, entry, place)
    if "type" not in values:
        raise KilnError(place, "the key 'type' is missing", "Add one of: " + ", ".join(TYPES))
    for name in FIELDS[values["type"]]:
        if name not in values and name not in _OPTIONAL:
            raise KilnError(place, f"a {values['type']} light needs '{name}'", "Add that key")
    if values["type"] == SPOT:
        values.setdefault("umbra", values["penumbra"])
    _check_angles(values, place)
    if "direction" in values:
        length = math.hypot(*values["direction"])
        if length > 0:
            values["direction"] = tuple(axis / length for axis in values["direction"])
        elif "direction" in FIELDS[values["type"]]:
            remedy = "Give the way from the lit surface toward the light"
            raise KilnError(f"{place}, direction", "it has no length", remedy)
        else:
            del values["direction"]
    return Light(**values)


def as_entry(light: Light) -> dict[str, Any]:
    """A light as the file holds it, with the digits that Blender's 32-bit floats can keep."""
    names = ["name", "type", "color", "intensity", *FIELDS[light.type]]
    # A sun's position lights nothing, but it is where the artist keeps the lamp.
    for name in ("position", "radius", "shadow", "enabled"):
        if name not in names and getattr(light, name) != getattr(Light, name):
            names.append(name)
    entry = {name: _rounded(getattr(light, name)) for name in names if getattr(light, name) != ""}
    if "direction" in entry:
        entry["direction"] = [round(axis, 6) + 0.0 for axis in light.direction]
    return entry


def same_light(a: Light, b: Light) -> bool:
    """Whether two lights are the same but for their names and rounding."""
    first, second = as_entry(a), as_entry(b)
    names = (first.keys() | second.keys()) - {"name"}
    return all(_close(first.get(name), second.get(name)) for name in names)


def digest(lights: Iterable[Light], *more: object) -> str:
    """A short text that changes when the lights do, but not when they are renamed."""
    entries = sorted(map(_nameless, lights))
    return hashlib.sha256(repr((entries, more)).encode()).hexdigest()[:16]


@lru_cache(maxsize=MOST_LIGHTS)
def _nameless(light: Light) -> str:
    return repr(as_entry(light) | {"name": ""})


def _entries(content: Any, path: Path) -> list[Any]:
    shape = 'Write it as {"version": 1, "lights": [...]}'
    if not isinstance(content, dict):
        raise KilnError(path, "this is not a lights file", shape)
    # `checked` knows no lists of objects, so it sees an empty list in their place.
    lists = [value for key, value in content.items() if plain_key(key) == "lights"]
    rest: dict[str, Any] = {
        key: [] if plain_key(key) == "lights" else value for key, value in content.items()
    }
    newer = [value for key, value in rest.items() if plain_key(key) == "version"]
    if newer and isinstance(newer[0], int) and newer[0] > VERSION:
        cause = f"the file has version {newer[0]}, and this release reads version {VERSION}"
        raise KilnError(path, cause, "Update Gamekiln")
    checked({"version": _key(1, 1, VERSION), "lights": _key(())}, rest, str(path))
    if not lists or not isinstance(lists[0], list):
        raise KilnError(path, "it has no list of 'lights'", shape)
    if len(lists[0]) > MOST_LIGHTS:
        cause = f"{len(lists[0]):,} lights are more than the limit of {MOST_LIGHTS:,}"
        raise KilnError(path, cause, "Split the scene")
    return lists[0]


def _check_angles(values: dict[str, Any], place: str) -> None:
    limits = {"penumbra": math.pi, "umbra": math.pi}  # a missing umbra copies the penumbra
    if values["type"] == DIRECTIONAL:
        limits["radius"] = math.pi / 2
    for name, limit in limits.items():
        if values.get(name, 0) > limit + 1e-3:
            cause = f"{values[name]:g} is more than {limit:.4f}"
            raise KilnError(f"{place}, {name}", cause, "Give a half-angle in radians, not degrees")


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_rounded(item) for item in value]
    if not isinstance(value, float):
        return value
    return float(str(np.float32(value))) + 0.0  # the shortest text that gives the same float32


def _close(a: Any, b: Any) -> bool:
    if isinstance(a, list) and isinstance(b, list):
        return all(map(_close, a, b))
    if isinstance(a, float) and isinstance(b, int | float):
        return math.isclose(a, b, rel_tol=3e-7, abs_tol=2e-6)
    return a == b
