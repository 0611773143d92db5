"""Options, declared once as the fields of a frozen dataclass.

A field's panel control, operator property, command-line flag and job-file key all come from its
`option(...)`. The type of the default decides its kind: bool, int, float, str, a tuple of numbers,
or the empty tuple for a list of names.
"""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .errors import KilnError, suggest
from .files import folded

T = TypeVar("T")

# Units that Blender can show. Any other word ("blocks", "rays") is named in the tooltip.
LENGTH = "scene units"
SECONDS = "seconds"
DEGREES = "degrees"
FACTOR = "factor"
COLOUR = "linear RGB"
PATH = "file"

_INT_LIMIT = 2**31 - 1  # what a Blender property holds


@dataclass(frozen=True)
class Choice:
    """One value of an enum. A .blend stores its position, so new choices go at the end."""

    key: str
    label: str
    help: str


@dataclass(frozen=True)
class Option:
    default: Any
    label: str
    help: str
    low: float | None = None
    high: float | None = None
    slider: tuple[float, float] | None = None
    """The range that dragging covers, where it is narrower than `low` to `high`."""
    unit: str = ""
    choices: tuple[Choice, ...] = ()
    advanced: bool = False
    """Folded away in the panel."""
    batch_only: bool = False
    """A flag and a job key, but no panel field or operator property."""

    @property
    def is_names(self) -> bool:
        return isinstance(self.default, tuple) and not self.default

    @property
    def size(self) -> int:
        """How many numbers a vector holds; 0 for anything else."""
        return len(self.default) if isinstance(self.default, tuple) else 0

    @property
    def item_type(self) -> type:
        if self.is_names:
            return str
        return type(self.default[0] if self.size else self.default)

    def check(self, value: object, place: str) -> Any:
        """`value` in this option's own type, or a `KilnError` about `place`."""
        if not isinstance(self.default, tuple):
            return self._check_item(value, place)
        if self.is_names and isinstance(value, str):
            value = [value]
        if not isinstance(value, list | tuple) or (self.size and len(value) != self.size):
            wanted = f"{self.size} numbers" if self.size else "names"
            raise KilnError(place, f"{_shown(value)} is not a list of {wanted}", f"Give {wanted}")
        return tuple(self._check_item(item, place) for item in value)

    def _check_item(self, value: object, place: str) -> Any:
        kind = self.item_type
        if self.choices:
            return self._check_choice(value, place)
        if kind in (int, float):
            return self._check_number(value, place)
        if not isinstance(value, kind):
            wanted = "true or false" if kind is bool else "text"
            raise KilnError(place, f"{_shown(value)} is not {wanted}", f"Give {wanted}")
        return value

    def _check_choice(self, value: object, place: str) -> str:
        spellings = {plain_key(choice.label): choice.key for choice in self.choices}
        spellings |= {plain_key(choice.key): choice.key for choice in self.choices}
        if isinstance(value, str) and plain_key(value) in spellings:
            return spellings[plain_key(value)]
        remedy = suggest(value, (choice.key.lower() for choice in self.choices))
        raise KilnError(place, f"{_shown(value)} is not one of the choices", remedy)

    def _check_number(self, value: object, place: str) -> float:
        whole = self.item_type is int
        wanted = "a whole number" if whole else "a number"
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or (isinstance(value, float) and not math.isfinite(value))
            or (whole and value != int(value))
        ):
            raise KilnError(place, f"{_shown(value)} is not {wanted}", f"Give {wanted}")
        limit = _INT_LIMIT if whole else 1e30
        low = -limit if self.low is None else self.low
        high = limit if self.high is None else self.high
        if not low <= value <= high:
            only_low = self.high is None and value < low
            bounds = f"of at least {low:.10g}" if only_low else f"from {low:.10g} to {high:.10g}"
            remedy = f"Give {wanted} {bounds}"
            raise KilnError(place, f"{_shown(value)} is out of range", remedy)
        return self.item_type(value)


def option(default: T, label: str, help: str, **details: Any) -> T:
    """Declare a dataclass field as an option. `details` are the other fields of `Option`."""
    return dataclasses.field(
        default=default, metadata={"option": Option(default, label, help, **details)}
    )


def declared(options: Any) -> dict[str, Option]:
    """The options of a dataclass or of an instance of it, by name."""
    fields = dataclasses.fields(options)
    return {field.name: field.metadata["option"] for field in fields if "option" in field.metadata}


def checked(known: Mapping[str, Option], values: Mapping[str, Any], place: str) -> dict[str, Any]:
    """What a user wrote, under the options' own names and types. Wrong keys and values raise."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = key_of(key, known)
        if name not in known:
            raise KilnError(place, f"the key '{key}' is unknown", suggest(name, known))
        if name in result:
            raise KilnError(place, f"the key '{name}' stands twice", "Remove one")
        result[name] = known[name].check(value, f"{place}, {key}")
    return result


def key_of(word: str, known: Mapping[str, Option]) -> str:
    """The option that `word` names, by its key or else by a label that no other has."""
    if (name := plain_key(word)) in known:
        return name
    labelled = [key for key, item in known.items() if plain_key(item.label) == name]
    return labelled[0] if len(labelled) == 1 else name


def plain_key(word: str) -> str:
    """A key or choice as typed (`Fade-In`), in the form that we compare (`fade_in`)."""
    return folded(word).strip().replace("-", "_").replace(" ", "_")


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
