"""The list of everything that the add-on adds to Blender."""

from importlib import import_module

from .addon.scene.registration import Registration

# Each has a `REGISTRATION`. Settings come before what uses them; panels stand in sidebar order.
_MODULES = {
    "addon.settings": "version blend light voxels export play",
    "operators": "base messages blend light voxels export importing play demo refresh",
    "panels": "play demo status blend light voxels export",
    "addon.batch": "command",
}
EVERYTHING: list[Registration] = [
    import_module(f".{package}.{name}", __package__).REGISTRATION
    for package, names in _MODULES.items()
    for name in names.split()
]

_enabled: list[Registration] = []


def enable() -> None:
    for registration in EVERYTHING[len(_enabled) :]:
        registration.add()
        _enabled.append(registration)


def disable() -> None:
    while _enabled:
        _enabled.pop().remove()
