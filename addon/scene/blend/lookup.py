"""Finding data-blocks by the names that people type."""

from typing import Any

import bpy
from bpy.types import ID

from ...core.errors import KilnError, suggest
from ...core.files import folded

_KINDS = {"Action": "actions", "object": "objects"}


def find(noun: str, name: str, place: str) -> Any:
    """The Action or object of that name, or else the only one that differs from it just in case."""
    blocks = getattr(bpy.data, _KINDS[noun])
    exact = [block for block in blocks if name in (block.name, block.name_full)]
    near = exact or [block for block in blocks if folded(block.name) == folded(name).strip()]
    if exact or len(near) == 1:
        return min(near, key=lambda block: block.library is not None)
    raise KilnError(place, f"this .blend has no {noun} '{name}'", suggest(name, blocks.keys()))


def unique_name(noun: str, block: ID) -> str:
    """The shortest name by which `find` gives `block`."""
    blocks = getattr(bpy.data, _KINDS[noun])
    shared = any(other.name == block.name and other != block for other in blocks)
    return block.name_full if shared else block.name
