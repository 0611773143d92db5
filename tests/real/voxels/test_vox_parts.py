""".vox files as artists use them: parts, frames, other writers, and projects that move."""

import zlib

import bpy
import numpy as np
import pytest

from gamekiln.addon.live import status
from gamekiln.addon.scene import arrays
from support import shared
from support import voxels_files as vox
from support.voxels_meshes import area_vectors, cycles, volume
from support.voxels_scene import shown_meshes, triangles


def block(*size):
    return vox.model(size, [(*cell, 1) for cell in np.ndindex(size)])


TANK = vox.vox(
    *(block(6, 4, 2), block(2, 2, 2), block(4, 1, 1)),
    *(vox.transform(0, 1), vox.group(1, 2, 4)),
    *(vox.transform(2, 3, {"_t": "0 0 1"}, _name="Hull"), vox.shape(3, 0)),
    *(vox.transform(4, 5, {"_t": "1 0 3", "_r": 17}, _name="Turret"), vox.group(5, 6, 8)),
    *(vox.transform(6, 7), vox.shape(7, 1)),
    *(vox.transform(8, 9, {"_t": "4 0 0", "_r": 20}, _name="Gun"), vox.shape(9, 2)),
)
FLAME = vox.vox(
    *(block(2, 2, 2 + frame) for frame in range(3)),
    vox.transform(0, 1, {"_f": 0, "_t": "0 0 0"}, {"_f": 4, "_t": "8 0 0", "_r": 17}),
    vox.shape(1, 0, 1, 2, 0, frames=(0, 1, 2, 4)),
    version=200,
)


def load(path, content=None, **arguments):
    if content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    bpy.ops.gamekiln.import_voxels(filepath=str(path), smoothing=0, **arguments)
    return status.reports["voxels"]


def centres():
    """Those of the squares on show, which do not depend on how they are split or turned."""
    bpy.context.view_layer.update()
    corners = np.concatenate([triangles(obj) for obj in shown_meshes()])
    corners = corners[np.linalg.norm(area_vectors(corners), axis=1) > 1e-6]
    return {tuple(row) for row in (corners.min(axis=1) + corners.max(axis=1)).round(3).tolist()}


def test_named_parts_are_objects_at_their_pivots_in_their_hierarchy(tmp_path):
    assert "Hull, Turret, Gun" in load(tmp_path / "tank.vox", TANK).summary
    joined, root = centres(), bpy.context.object
    root.gamekiln_blocks.voxels.parts = True
    bpy.ops.gamekiln.regenerate_voxels()
    parents = {obj.name: obj.parent and obj.parent.name for obj in bpy.data.objects}
    assert parents == {"tank": None, "Hull": "tank", "Turret": "tank", "Gun": "Turret"}
    assert centres() > joined  # the faces between parts are there too
    turret, gun = bpy.data.objects["Turret"], bpy.data.objects["Gun"]
    assert gun.matrix_world.translation[:] == pytest.approx((1, 4, 3), abs=1e-5)
    turret.keyframe_insert("rotation_euler")
    bpy.context.view_layer.objects.active = gun
    bpy.ops.gamekiln.edit_blocks(action="REMOVE", centre=(1, 5.5, 3.5), radius=0.8)
    assert abs(volume(triangles(gun))) == pytest.approx(3, abs=1e-4)
    assert (turret.animation_data.action is not None, len(bpy.data.objects)) == (True, 4)


@pytest.mark.parametrize("name", ["hierarchy", "animation.0.99.7.1"])
def test_parts_of_outside_files_lie_where_the_joined_model_does(name):
    load(shared(f"vox/{name}.vox"))
    joined = centres()
    bpy.ops.wm.read_homefile(use_empty=True)
    load(shared(f"vox/{name}.vox"), parts=True, animation=True)
    assert centres() >= joined


@pytest.mark.parametrize("content", [FLAME, vox.vox(*(block(2, 2, 2 + n) for n in range(5)))])
def test_each_frame_of_an_animation_is_that_frame_imported_alone(tmp_path, content):
    alone = []
    for frame in range(5):
        assert "5 frames" in load(tmp_path / "fire.vox", content, frame=frame).summary
        alone.append(centres())
        bpy.ops.wm.read_homefile(use_empty=True)
    load(tmp_path / "fire.vox", animation=True)
    actions = len(bpy.data.actions)
    bpy.ops.gamekiln.regenerate_voxels()
    assert len(bpy.data.actions) == actions
    for frame, expected in enumerate(alone):
        bpy.context.scene.frame_set(1 + frame)
        assert centres() == expected


def test_teardowns_compressed_voxels_and_a_palette_of_255_colours(tmp_path):
    blocks = np.zeros((300, 4, 3), np.uint8)
    blocks[290:294, :2, :1] = 1
    size, packed = vox.ints(*blocks.shape), zlib.compress(blocks.tobytes("F"))
    colours = vox.chunk(b"RGBA", bytes([255, 0, 0, 255]) * 255)
    head = vox.chunk(b"SIZE", size)
    load(tmp_path / "a.vox", vox.vox(head, vox.chunk(b"TDCZ", size + packed), colours))
    corners, paint = triangles(bpy.context.object), bpy.context.object.data.color_attributes[0]
    assert corners.min(axis=(0, 1)).tolist() == [140, -2, -1]
    assert volume(corners) == pytest.approx(8)
    assert (arrays.read(paint.data, "color", 4) == (1, 0, 0, 1)).all()
    for content, cause in ((size + packed[:-9], "cut off"), (vox.ints(*[2000] * 3), "the limit")):
        with pytest.raises(RuntimeError, match=cause):
            load(tmp_path / "a.vox", vox.vox(head, vox.chunk(b"TDCZ", content)))


@pytest.mark.parametrize("saved_first", [True, False])
def test_a_file_is_found_after_its_project_has_moved(tmp_path, saved_first):
    home = tmp_path / "project"
    home.mkdir()
    if saved_first:
        bpy.ops.wm.save_as_mainfile(filepath=str(home / "level.blend"))
    load(home / "models" / "crate.vox", vox.vox(block(3, 3, 3)))
    bpy.ops.wm.save_as_mainfile(filepath=str(home / "level.blend"))
    home = home.rename(tmp_path / "moved")
    bpy.ops.wm.open_mainfile(filepath=str(home / "level.blend"))
    (home / "models" / "crate.vox").write_bytes(vox.vox(block(2, 2, 2)))
    bpy.ops.gamekiln.regenerate_voxels()
    moved = cycles(triangles(bpy.context.object))
    assert volume(triangles(bpy.context.object)) == pytest.approx(8)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "elsewhere.blend"))
    bpy.ops.gamekiln.regenerate_voxels()
    assert cycles(triangles(bpy.context.object)) == moved
