"""The demo: an explorer in a generated cave waves as she walks with her lantern."""

from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Scene

from ..core import files
from ..core.blend.options import BlendOptions
from ..core.blend.stack import Clip, Event, Priorities, Stack
from ..core.export.options import ExportOptions
from ..core.light.options import LightOptions
from ..core.progress import Steps, finish, portion
from ..core.report import Report
from ..live.light.runtime_view import show_runtime_view
from ..scene import blendfile
from ..settings.properties import write_options
from ..tools.blend.run import bake_rigs
from ..tools.blend.stacks import put_stack, start_preview
from ..tools.export.run import export_scene
from ..tools.light.lights import put_lights
from ..tools.light.run import light_scene
from . import explorer, stage

NAME = "Gamekiln Demo"
POSTER_FRAME = 54
_LIGHTING = LightOptions(
    shadows=True, occlusion=True, occlusion_direct=0.4, blur=1, rays=16, shadow_rays=8
)
_EXPORT = ExportOptions(tolerance=0.005, verify=True)


def load_demo(context: Context) -> Steps[Report]:
    """Build the demo as a new scene of the open file, and show it. The other scenes stay."""
    if context.window is None:  # as in `blender -b`, where the scene can change only with a window
        with context.temp_override(window=context.window_manager.windows[0]):
            return finish(load_demo(bpy.context))
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    window, before, blocks = context.window, context.scene, set(bpy.data.user_map())
    window.scene = bpy.data.scenes.new(NAME)
    try:
        report = yield from _build(context)
    except BaseException:  # Esc included
        window.scene = before
        bpy.data.batch_remove(list(set(bpy.data.user_map()) - blocks))
        raise
    _look_through_camera([window.screen])
    report.summary = "Press Space to play. Your own scene is in the scene menu, at the top right"
    return report


def write_demo(context: Context, folder: Path) -> Steps[Report]:
    """Build the demo in the open scene, which should be empty, and write its three files."""
    context.scene.name = NAME
    report = yield from portion(_build(context), 0, 0.3)
    _look_through_camera(bpy.data.screens)
    blend, model, picture = (folder / f"demo{suffix}" for suffix in (".blend", ".dae", ".png"))
    blendfile.save(blend)
    export = yield from portion(export_scene(context, model, _EXPORT), 0.3, 0.6)
    _render(context.scene, picture)
    report.summary = export.summary
    report.warnings += export.warnings
    report.outputs += [blend, *export.outputs, picture]
    report.figures = export.figures
    return report


def _stack(actions: dict[str, Any]) -> Stack:
    """The wave covers the walk and fades in over it, but the lantern arm belongs to Carry."""
    under = Priorities.of(1)
    wave = Clip(
        actions["Wave"].name,
        start=25,
        loop=True,
        priority=3,
        fade_in=0.5,
        easing="IN_OUT",
        bones={"arm.L": under, "forearm.L": under},
        events=(Event(78, "FADE_OUT", 0.5, "IN_OUT"),),
    )
    walk = Clip(actions["Walk"].name, loop=True, priority=1)
    return Stack((walk, Clip(actions["Carry"].name, loop=True, priority=2), wave))


def _build(context: Context) -> Steps[Report]:
    scene = context.scene
    scene.render.fps, scene.frame_start, scene.frame_end = 24, 1, 4 * explorer.STRIDE_FRAMES
    cave = finish(stage.add_cave(context))
    glow = stage.add_crystals(context, cave, stage.add_camera(context))
    rig, _, actions = explorer.add(context)
    reports = [put_stack(context, rig, _stack(actions))]
    # The baked Action plays in a Blender without the add-on; with it, the live stack takes over.
    reports.append(finish(bake_rigs(context, [rig], BlendOptions())))
    start_preview(context, rig)
    scene.frame_set(POSTER_FRAME)
    x, y, z = rig.matrix_world @ rig.pose.bones["lantern"].tail
    reports.append(put_lights(context, [*stage.lamps((x, y - 0.25, z)), *glow]))
    write_options(_EXPORT, scene.gamekiln_export)
    write_options(_LIGHTING, scene.gamekiln_light)
    reports.append((yield from light_scene(context, _LIGHTING)))
    reports.append(show_runtime_view(context))
    for obj in scene.objects:
        obj.select_set(obj == rig)
    context.view_layer.objects.active = rig
    return Report(warnings=[warning for report in reports for warning in report.warnings])


def _look_through_camera(screens: Any) -> None:
    for area in (area for screen in screens for area in screen.areas if area.type == "VIEW_3D"):
        space = area.spaces.active
        space.show_region_ui = True
        space.region_3d.view_perspective, space.region_3d.view_camera_zoom = "CAMERA", 14
        space.overlay.show_cursor = space.overlay.show_relationship_lines = False
        space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False


def _render(scene: Scene, path: Path) -> None:
    """Every surface glows with its baked colour, so Cycles needs no bounces, and no display."""
    scene.render.engine = "CYCLES"
    cycles = scene.cycles
    cycles.samples, cycles.max_bounces, cycles.use_denoising = 8, 0, False
    scene.render.image_settings.color_mode = "RGB"
    bpy.ops.render.render()
    with files.replacing(path) as partial:
        bpy.data.images["Render Result"].save_render(str(partial))
