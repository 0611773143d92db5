"""The demo: an explorer walks through a wet cave by the light of her lantern, and waves."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Object, Scene

from ..core.blend.options import BlendOptions
from ..core.blend.stack import Clip, Event, Priorities, Stack
from ..core.export.options import ExportOptions
from ..core.light.options import LightOptions
from ..core.play.options import PlayOptions
from ..core.progress import Steps, finish, portion
from ..core.report import Report, listed
from ..live.light.runtime_view import show_runtime_view
from ..scene import blendfile
from ..settings.properties import write_options
from ..tools.blend.run import bake_rigs
from ..tools.blend.stacks import put_stack, start_preview
from ..tools.export.run import export_scene
from ..tools.light.lights import put_lights
from ..tools.light.run import light_scene
from ..tools.play import viewport
from ..tools.play.run import play_file
from . import explorer, player, props, stage, viewports

NAME = "Gamekiln Demo"
POSTER_FRAME = 64
PLAY = PlayOptions(
    look="DEFERRED",
    ripple=0.15,
    haze=0.09,
    white=2.0,
    marker="BLOB",
    marker_on="root",
    size=(1280, 720),
    time=(POSTER_FRAME - 1) / 24,
    antialias=2,
)
_LIGHTING = LightOptions(model="LINEAR", white=PLAY.white)
_EXPORT = ExportOptions(tolerance=0.005, verify=True)


def load_demo(context: Context) -> Steps[Report]:
    """Build the demo as a new scene of the open file, and show it. The other scenes stay."""
    if context.window is None:  # as in `blender -b`, where the scene can change only with a window
        with context.temp_override(window=context.window_manager.windows[0]):
            return finish(load_demo(bpy.context))
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    window, before, blocks = context.window, context.scene, set(bpy.data.user_map())
    viewports.give_back()
    own_views = {screen: viewports.views(screen) for screen in bpy.data.screens}
    window.scene = bpy.data.scenes.new(NAME)
    try:
        report = yield from _build(context)
    except BaseException:  # Esc included
        window.scene = before
        bpy.data.batch_remove(list(set(bpy.data.user_map()) - blocks))
        raise
    finally:
        for screen, views in own_views.items():  # the runtime view may have changed any of them
            viewports.put(screen, views)
    viewports.borrow(window)
    report.summary = "Press Space to play. Your own scene is in the scene menu, at the top right"
    return report


def add_explorer(context: Context) -> Report:
    """Put her at the 3D cursor, facing the viewer. Her Walk stays on the spot."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    rig, _, actions = explorer.add(context)
    rig.location = context.scene.cursor.location
    if view := getattr(context.space_data, "region_3d", None):
        x, y, _ = view.view_matrix.inverted().translation - rig.location
        rig.rotation_euler.z = math.atan2(x, -y)
    context.view_layer.update()
    _select(context, rig)
    return Report(f"Added {rig.name}, with the Actions {listed(a.name for a in actions.values())}")


def is_demo(scene: Scene) -> bool:
    return scene.name.startswith(NAME)


def play_demo(context: Context) -> Steps[Report]:
    """Export the scene to a temporary file, and show that in the player."""
    path = Path(bpy.app.tempdir, "demo.dae")
    export = yield from export_scene(context, path, replace(_EXPORT, verify=False))
    report = viewport.start(context, path)
    player.borrow(context, PLAY)
    report.summary = f"Exported the demo to a temporary file, {path.name}"
    report.warnings += export.warnings
    return report


def write_demo(context: Context, folder: Path) -> Steps[Report]:
    """Build the demo in the open scene, which should be empty, and write its three files."""
    context.scene.name = NAME
    report = yield from portion(_build(context), 0, 0.3)
    viewports.show_demo(bpy.data.screens)
    blend, model, picture = (folder / f"demo{suffix}" for suffix in (".blend", ".dae", ".png"))
    context.scene.gamekiln_export.filepath = f"//{model.name}"
    blendfile.save(blend)
    export = yield from portion(export_scene(context, model, _EXPORT), 0.3, 0.6)
    played = yield from portion(play_file(context, model, picture, PLAY), 0.6, 1)
    report.summary = export.summary
    report.warnings += export.warnings + played.warnings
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
        events=(Event(90, "FADE_OUT", 0.5, "IN_OUT"),),
    )
    walk = Clip(actions["Walk"].name, loop=True, priority=1)
    clips = walk, Clip(actions["Carry"].name, loop=True, priority=2), wave
    return Stack(clips, root_motion="root")


def _build(context: Context) -> Steps[Report]:
    scene = context.scene
    scene.render.fps, scene.frame_start = 24, 1
    scene.frame_end = explorer.STRIDES * explorer.STRIDE_FRAMES
    cave, camera = finish(stage.add_cave(context)), stage.add_camera(context)
    glow = props.add_crystals(context, cave, camera)
    dripstone = props.add_dripstone(context, cave)
    props.add_shaft(context)
    rig, body, actions = explorer.add(context)
    explorer.send_round(rig, actions["Walk"])
    reports = [put_lights(context, [*stage.lamps(), *glow])]
    stage.hand_over(context, rig)
    reports.append(put_stack(context, rig, _stack(actions)))
    for action in actions.values():  # the stack keeps them now, so they go with the scene
        action.use_fake_user = False
    # The baked Action plays in a Blender without the add-on; with it, the live stack takes over.
    reports.append(finish(bake_rigs(context, [rig], BlendOptions())))
    start_preview(context, rig)
    scene.frame_set(POSTER_FRAME)
    write_options(_EXPORT, scene.gamekiln_export)
    write_options(_LIGHTING, scene.gamekiln_light)
    for obj in (cave, dripstone, body):
        _light_live(obj)
    reports.append((yield from light_scene(context, _LIGHTING)))
    reports.append(show_runtime_view(context))
    _select(context, rig)
    return Report(warnings=[warning for report in reports for warning in report.warnings])


def _select(context: Context, rig: Object) -> None:
    for obj in context.view_layer.objects:
        obj.select_set(obj == rig)
    context.view_layer.objects.active = rig


def _light_live(obj: Object) -> None:
    """A Dynamic object has no shadows in a game, so the sun would reach it through the roof."""
    own = obj.gamekiln_light
    own.mode, own.use_list = "DYNAMIC", True
    own.lamps.remove(next(n for n, entry in enumerate(own.lamps) if entry.lamp.data.type == "SUN"))
