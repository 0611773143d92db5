"""In a window, checksums of images and weights are kept, so each kind of edit must renew them."""

import numpy as np

from gamekiln.addon.core.images import encode_png
from support import window

SCENE = """
import bpy
cube = bpy.data.objects["Cube"]
cube.vertex_groups.new(name="Wind")
tree = cube.active_material.node_tree
tree.nodes.active = picture = tree.nodes.new("ShaderNodeTexImage")
picture.image = bpy.data.images.load(bpy.path.abspath("//wall.png", start="."))
tree.links.new(picture.outputs[0], tree.nodes["Principled BSDF"].inputs[0])
for mode in ("TEXTURE_PAINT", "WEIGHT_PAINT") if bpy.app.version >= (4, 3) else ():
    bpy.data.brushes.new(mode, mode=mode).asset_mark()  # not every build comes with brushes
"""
TOOLS = "sorted({tool for tool, *_ in module('tools.refresh').outdated(bpy.context)})"


def run(blender, code):
    lines = f"with bpy.context.temp_override(**view('WINDOW')): {code}; bpy.ops.ed.undo_push()"
    blender.ask(f"exec({lines!r})")


def take_brush(blender, mode):
    run(blender, f"bpy.ops.object.mode_set(mode={mode!r})")
    if blender.ask("bpy.app.version >= (4, 3)"):
        asset = f"asset_library_type='LOCAL', relative_asset_identifier='Brush/{mode}'"
        run(blender, f"bpy.ops.brush.asset_activate({asset})")


def stroke(blender, height):
    left, top, wide, tall = blender.ask("box('WINDOW')")
    x, y = left + wide // 2, top + tall // 2 + height
    blender.point(x - 30, y)
    blender.do("mousedown", 1)
    blender.point(x + 30, y)
    blender.do("mouseup", 1)


def test_strokes_and_reloads_put_the_bake_and_the_export_out_of_date(blender, tmp_path):
    file = tmp_path / "wall.png"
    file.write_bytes(encode_png(np.full((256, 256, 3), 99, np.uint8)))
    with window.opened([*blender, "--python-expr", SCENE], tmp_path) as shown:
        shown.open_tab("Gamekiln")
        path = str(tmp_path / "a.dae")
        run(shown, "bpy.ops.gamekiln.bake_scene_lighting(bounce=True)")
        run(shown, f"bpy.context.scene.gamekiln_export.filepath = {path!r}")
        run(shown, f"bpy.ops.gamekiln.export_collada(filepath={path!r})")

        def listed_and_mended(*tools):
            shown.until(f"{TOOLS} == {sorted(tools)}")
            run(shown, "bpy.ops.gamekiln.update_all()")
            shown.until(f"not {TOOLS}")

        take_brush(shown, "TEXTURE_PAINT")
        assert not shown.ask(TOOLS)
        for height in (0, 30):
            stroke(shown, height)
            listed_and_mended("Light", "Export")
        stroke(shown, 60)
        shown.until(TOOLS)
        shown.key("ctrl+z")
        shown.until(f"not {TOOLS}")
        run(shown, "bpy.data.images['wall.png'].reload()")
        listed_and_mended("Light", "Export")
        file.write_bytes(encode_png(np.zeros((256, 256, 3), np.uint8)))
        shown.until(f"{TOOLS} == ['Export']")  # Blender still shows the old pixels
        run(shown, "bpy.data.images['wall.png'].reload()")
        listed_and_mended("Light", "Export")
        take_brush(shown, "WEIGHT_PAINT")
        assert not shown.ask(TOOLS)
        stroke(shown, -60)
        shown.until(f"{TOOLS} == ['Export']")
        shown.screenshot(tmp_path / "screenshot.png")
    assert "Traceback" not in (tmp_path / "log").read_text()
