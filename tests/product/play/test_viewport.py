"""Play in a real window, judged by the pixels on the screen."""

import numpy as np
from PIL import Image

from support import window
from support.command import succeeds, wait_for

PAINTED = """
import bpy
cube = bpy.data.objects["Cube"]
cube.data.materials.clear()
cube.scale = 3, 3, 3
cube.keyframe_insert("location", frame=1)
cube.location.z = 100
cube.keyframe_insert("location", frame=3)
bpy.context.scene.frame_end = 3
bpy.context.scene.frame_set(1)
cube.data.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
"""
PAINT = "bpy.data.meshes['Cube'].color_attributes['Paint'].data.foreach_set('color_srgb', {} * 8)"
EXPORT = "bpy.data.meshes['Cube'].update(), bpy.ops.gamekiln.export_collada(filepath='a.dae')"
ORANGE, BLUE = (200, 120, 40), (40, 80, 220)


def test_it_shows_the_file_follows_the_timeline_and_the_wipe_and_stops(blender, tmp_path):
    with window.opened([*blender, "--python-expr", PAINTED], tmp_path) as shown:

        def export(colour):
            shown.ask(PAINT.format([*(level / 255 for level in colour), 1]))
            shown.ask(EXPORT)

        def shows(colour):
            """At the left and at the right of the viewport's middle."""
            left, top, width, height = shown.ask("box('WINDOW')")
            shown.screenshot(tmp_path / "screen.png")
            row = np.asarray(Image.open(tmp_path / "screen.png").convert("RGB"), int)[
                top + height // 2
            ]
            return [np.abs(row[left + width // 2 + x] - colour).max() <= 1 for x in (-50, 50)]

        export(ORANGE)
        shown.ask("bpy.ops.gamekiln.play(filepath='a.dae')")
        wait_for(lambda: all(shows(ORANGE)))
        export(BLUE)
        wait_for(lambda: all(shows(BLUE)))
        shown.ask("bpy.context.scene.frame_set(3)")
        wait_for(lambda: not any(shows(BLUE)))
        shown.ask("bpy.context.scene.frame_set(1)")
        shown.ask("setattr(bpy.context.window_manager.gamekiln_play, 'wipe', 0.5)")
        wait_for(lambda: shows(BLUE) == [False, True])
        shown.ask("bpy.ops.gamekiln.stop_playing()")
        wait_for(lambda: not any(shows(BLUE)))
    assert "Traceback" not in (tmp_path / "log").read_text()


def test_the_blender_executable_draws_with_no_window(blender, tmp_path):
    command = [*blender, "-b", "--command", "gamekiln"]
    (tmp_path / "job.toml").write_text(
        'output = "caves.dae"\n[[steps]]\ntool = "caves"\nsize = [48, 48, 32]\nseed = 2\n'
        'origin = [-16, 0, 0]\n[[steps]]\ntool = "export"\n'
        '[[steps]]\ntool = "play"\nsize = [64, 48]\n'
    )
    succeeds("run", "job.toml", start=command, cwd=tmp_path)
    assert np.asarray(Image.open(tmp_path / "caves.png"))[..., 3].mean() > 10
