"""The list of everything that the add-on adds to Blender."""

from .addon.batch import command
from .addon.scene.registration import Parts
from .addon.settings import blend as blend_settings
from .addon.settings import export as export_settings
from .addon.settings import light as light_settings
from .addon.settings import version
from .addon.settings import voxels as voxel_settings
from .operators import base, blend, demo, export, light, voxels
from .panels import blend as blend_panel
from .panels import demo as demo_panel
from .panels import export as export_panel
from .panels import light as light_panel
from .panels import voxels as voxel_panel

# Settings come before what uses them; panels stand in their order in the sidebar.
EVERYTHING = (
    version.PARTS,
    blend_settings.PARTS,
    light_settings.PARTS,
    voxel_settings.PARTS,
    export_settings.PARTS,
    base.PARTS,
    blend.PARTS,
    light.PARTS,
    voxels.PARTS,
    export.PARTS,
    demo.PARTS,
    demo_panel.PARTS,
    blend_panel.PARTS,
    light_panel.PARTS,
    voxel_panel.PARTS,
    export_panel.PARTS,
    command.PARTS,
)

_enabled: list[Parts] = []


def enable() -> None:
    for parts in EVERYTHING[len(_enabled) :]:
        parts.add()
        _enabled.append(parts)


def disable() -> None:
    while _enabled:
        _enabled.pop().remove()
