"""Options as Blender properties, and their values as options again."""

import csv
import io
import math
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import bpy

from ..core import options
from ..core.options import Option

T = TypeVar("T")
C = TypeVar("C", bound=type)

_FLOAT_UNITS: dict[str, dict[str, Any]] = {
    options.LENGTH: {"subtype": "DISTANCE"},
    options.SECONDS: {"subtype": "TIME_ABSOLUTE", "unit": "TIME_ABSOLUTE"},
    options.DEGREES: {"subtype": "ANGLE"},
    options.FACTOR: {"subtype": "FACTOR"},
    options.COLOUR: {"subtype": "COLOR"},
}


def with_options(kind: type, update: Callable[..., None] | None = None) -> Callable[[C], C]:
    """Class decorator: give a property group or an operator a property for each option of `kind`.

    An operator's properties are not remembered between calls, so a script's result depends only on
    its arguments and on the settings saved in the file.
    """

    def decorate(cls: C) -> C:
        flags = {"SKIP_SAVE"} if issubclass(cls, bpy.types.Operator) else set()
        made = {name: as_property(option, flags, update) for name, option in shown(kind).items()}
        cls.__annotations__ = {**made, **cls.__annotations__}
        return cls

    return decorate


def shown(kind: Any) -> dict[str, Option]:
    """The options of `kind` that have a property."""
    return {name: item for name, item in options.declared(kind).items() if not item.batch_only}


def read_options(kind: type[T], source: Any) -> T:
    """The options that a property group or an operator holds."""
    values = {
        name: _from_blender(item, getattr(source, name)) for name, item in shown(kind).items()
    }
    return kind(**values)


def write_options(values: Any, target: Any) -> None:
    """Store an options dataclass in a property group or an operator."""
    for name, item in shown(values).items():
        setattr(target, name, _to_blender(item, getattr(values, name)))


def operator_options(kind: type[T], operator: Any, saved: Any) -> T:
    """The operator's arguments, with the `saved` property group's values for those not given."""
    for name in shown(kind):
        if not operator.properties.is_property_set(name):
            setattr(operator, name, getattr(saved, name))
    values = read_options(kind, operator)
    for name, item in shown(kind).items():  # Blender clamps a number, but lets NaN through
        item.check(getattr(values, name), item.label)
    return values


def as_property(
    option: Option, flags: Iterable[str] = (), update: Callable[..., None] | None = None
) -> Any:
    common: dict[str, Any] = {
        "name": option.label,
        "description": _tooltip(option),
        "default": _to_blender(option, option.default),
        "options": set(flags),
    }
    if update:
        common["update"] = update
    if option.choices:
        items = [(c.key, c.label, c.help, number) for number, c in enumerate(option.choices)]
        return bpy.props.EnumProperty(items=items, **common)
    if option.item_type is bool:
        return bpy.props.BoolProperty(**common)
    if option.item_type is str:
        subtype: Any = "FILE_PATH" if option.unit == options.PATH else "NONE"
        return bpy.props.StringProperty(subtype=subtype, **common)
    return _number_property(option, common)


def _number_property(option: Option, details: dict[str, Any]) -> Any:
    soft_low, soft_high = option.slider or (None, None)
    limits = {"min": option.low, "max": option.high, "soft_min": soft_low, "soft_max": soft_high}
    for name, limit in limits.items():
        if limit is not None:
            details[name] = _to_blender(option, option.item_type(limit))
    if option.size:
        details |= {"size": option.size, "subtype": "XYZ"}
    if option.item_type is int:
        return (bpy.props.IntVectorProperty if option.size else bpy.props.IntProperty)(**details)
    details |= {"precision": 1 if option.unit == options.DEGREES else 3}
    details |= _FLOAT_UNITS.get(option.unit, {})
    return (bpy.props.FloatVectorProperty if option.size else bpy.props.FloatProperty)(**details)


def _tooltip(option: Option) -> str:
    if option.is_names:
        return f"{option.help}. Separate names with commas"
    if option.unit and option.unit not in (*_FLOAT_UNITS, options.PATH):
        return f"{option.help} (in {option.unit})"
    return option.help


def _to_blender(option: Option, value: Any) -> Any:
    if option.is_names:
        line = io.StringIO()
        csv.writer(line, lineterminator="").writerow(value)
        return line.getvalue()
    if isinstance(value, tuple):
        return tuple(_to_blender(option, item) for item in value)
    return math.radians(value) if option.unit == options.DEGREES else value


def _from_blender(option: Option, value: Any) -> Any:
    if option.is_names:
        return tuple(
            n for row in csv.reader(value.splitlines(), skipinitialspace=True) for n in row
        )
    if option.size:
        return tuple(_scalar(option, item) for item in value)
    return _scalar(option, value)


def _scalar(option: Option, value: Any) -> Any:
    if option.item_type is not float:
        return value
    # A property is float32. Rounding gives 0.1 back as 0.1, so a panel and a flag agree exactly.
    return float(f"{math.degrees(value) if option.unit == options.DEGREES else value:.7g}")
