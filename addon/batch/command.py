"""`blender -b --command gamekiln`."""

from typing import Any

import bpy

from ..scene.registration import Registration

_handles: list[Any] = []


def _main(words: list[str]) -> int:
    from .cli import main

    return main(words)


REGISTRATION = Registration(
    on_enable=[lambda: _handles.append(bpy.utils.register_cli_command("gamekiln", _main))],
    on_disable=[lambda: bpy.utils.unregister_cli_command(_handles.pop())],
)
