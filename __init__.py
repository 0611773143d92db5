"""Gamekiln: animation layers, vertex lighting, voxels and Collada export for game runtimes.

Importing this package does not import bpy, so the core and the command line start without it.
"""


def register() -> None:
    """Enable the add-on. Enabling it twice does nothing."""
    from . import extension

    extension.enable()


def unregister() -> None:
    """Disable the add-on, leaving no class, handler, timer or property behind."""
    from . import extension

    extension.disable()
