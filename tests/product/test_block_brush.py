"""The block brush with the mouse, in a real window, from the installed zip."""

from support import window

SLAB = """
import bpy, numpy
bpy.data.objects.remove(bpy.data.objects["Cube"])
numpy.save("slab.npy", numpy.ones((24, 24, 4), int))
bpy.ops.gamekiln.import_voxels(filepath="slab.npy", smoothing=0)
bpy.context.object.location = -12, -12, -4
for screen in bpy.data.screens:
    for area in (area for area in screen.areas if area.type == "VIEW_3D"):
        view = area.spaces.active.region_3d
        view.view_rotation, view.view_distance = (1, 0, 0, 0), 40
bpy.ops.ed.undo_push()
"""
MESH = "bpy.data.objects['slab'].data"
HIGHEST = f"max(vertex.co.z for vertex in {MESH}.vertices)"
PIT = f"sorted({{f.center.x for f in {MESH}.polygons if f.normal.z > 0 and f.center.z < 4}})"
SAND = f"sum({MESH}.materials[face.material_index].name == 'Sand' for face in {MESH}.polygons)"
BRUSH = "bpy.context.scene.gamekiln_block_brush"


def test_add_undo_resize_dig_and_paint(blender, tmp_path):
    with window.opened([*blender, "--python-expr", SLAB], tmp_path) as shown:
        shown.open_tab("Gamekiln")
        shown.open_panel(window.VOXELS)
        left, top, width, height = shown.ask("box('WINDOW')")
        x, y = left + width // 2, top + height // 2
        shown.choose(*shown.find("block_type_name", across=0.75), 3)
        shown.until(f"{BRUSH}.block_type == 4")
        shown.press("block_brush")

        shown.click(x, y)
        assert shown.until(f"{HIGHEST} > 4") and shown.ask(SAND)
        shown.key("ctrl+z")
        shown.until(f"{HIGHEST} == 4")

        shown.key("bracketright")
        assert shown.ask(f"{BRUSH}.radius") == 1.5 * 1.25
        shown.point(x - 120, y)
        shown.do("keydown", "ctrl", "mousedown", 1)
        for step in range(-80, 121, 40):
            shown.point(x + step, y)
        shown.do("mouseup", 1, "keyup", "ctrl")
        shown.screenshot(tmp_path / "screenshot.png")
        assert len(shown.until(PIT)) > 8
        assert shown.ask(HIGHEST) == 4
        shown.key("ctrl+z")  # all the dabs of a stroke
        shown.until(f"not {PIT}")

        shown.ask(f"setattr({BRUSH}, 'action', 'PAINT')")
        shown.click(x, y)
        painted = shown.until(SAND)
        assert (shown.ask(HIGHEST), shown.ask(PIT)) == (4, [])
        shown.key("Escape")
        shown.click(x + 150, y)
        assert shown.ask(SAND) == painted
    assert "Traceback" not in (tmp_path / "log").read_text()
