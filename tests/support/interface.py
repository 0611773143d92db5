"""What scripts and saved files can see of the add-on, as plain JSON values."""

import re
import subprocess

import bpy

from support.command import MODULE


def operators():
    """Each operator's arguments."""
    found = {name: getattr(bpy.ops.gamekiln, name) for name in dir(bpy.ops.gamekiln)}
    return {name: _properties(item.get_rna_type().properties) for name, item in found.items()}


def saved_properties():
    """The `gamekiln_*` properties of each kind of data-block."""
    found = {}
    for name in ("Scene", "Object", "Mesh", "Light", "PoseBone", "Key"):
        own = getattr(bpy.types, name).bl_rna.properties
        found[name] = _properties(item for item in own if item.identifier.startswith("gamekiln"))
    return found


def flags(command):
    text = subprocess.run([*MODULE, command, "--help"], capture_output=True, text=True).stdout
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text.partition("options:")[2])))


def _properties(items):
    return {item.identifier: _property(item) for item in items if item.identifier != "rna_type"}


def _property(item):
    facts = {"type": item.type}
    if item.type in ("POINTER", "COLLECTION"):
        ours = isinstance(item.fixed_type, bpy.types.PropertyGroup)
        own = _properties(item.fixed_type.properties) if ours else item.fixed_type.identifier
        return facts | {"of": own}
    if item.type == "ENUM":
        facts["choices"] = {choice.identifier: choice.value for choice in item.enum_items}
        return facts | ({"default": item.default} if facts["choices"] else {})
    if item.type in ("INT", "FLOAT"):
        facts |= {"low": _rounded(item.hard_min), "high": _rounded(item.hard_max)}
    if getattr(item, "is_array", False):
        return facts | {"default": [_rounded(value) for value in item.default_array]}
    return facts | {"default": _rounded(item.default)}


def _rounded(value):
    return float(f"{value:.6g}") if isinstance(value, float) else value
