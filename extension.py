"""The list of everything that the add-on adds to Blender."""

from .addon.batch import command
from .addon.scene.registration import Registration
from .addon.settings import blend as blend_settings
from .addon.settings import export as export_settings
from .addon.settings import light as light_settings
from .addon.settings import version
from .addon.settings import voxels as voxel_settings
from .operators import base, blend, demo, export, light, messages, voxels
from .panels import blend as blend_panel
from .panels import demo as demo_panel
from .panels import export as export_panel
from .panels import light as light_panel
from .panels import voxels as voxel_panel

# Settings come before what uses them; panels stand in their order in the sidebar.
EVERYTHING = (
    version.REGISTRATION,
    blend_settings.REGISTRATION,
    light_settings.REGISTRATION,
    voxel_settings.REGISTRATION,
    export_settings.REGISTRATION,
    base.REGISTRATION,
    messages.REGISTRATION,
    blend.REGISTRATION,
    light.REGISTRATION,
    voxels.REGISTRATION,
    export.REGISTRATION,
    demo.REGISTRATION,
    demo_panel.REGISTRATION,
    blend_panel.REGISTRATION,
    light_panel.REGISTRATION,
    voxel_panel.REGISTRATION,
    export_panel.REGISTRATION,
    command.REGISTRATION,
)

_enabled: list[Registration] = []


def enable() -> None:
    for registration in EVERYTHING[len(_enabled) :]:
        registration.add()
        _enabled.append(registration)


def disable() -> None:
    while _enabled:
        _enabled.pop().remove()
