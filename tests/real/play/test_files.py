"""What the player writes, and what it refuses."""

import os

import bpy
import numpy as np
import pytest
from PIL import Image

from gamekiln.addon.core.errors import KilnError
from support import export_scenes as scenes
from support.command import gamekiln, succeeds
from support.play_pictures import exported, picture, played


@pytest.fixture
def model(tmp_path):
    rig, _ = scenes.arm()
    scenes.put_away(rig, "Bend")
    scenes.bend(rig, bone=0, last=5)
    scenes.put_away(rig, "Lean")
    return exported(tmp_path, clips="ACTIONS")


def test_a_png_holds_the_same_picture_and_the_open_file_is_left_alone(tmp_path, model):
    before = set(bpy.data.user_map())
    played(model, tmp_path / "new" / "Bild ä.PNG", look="DEFERRED")
    levels = np.asarray(Image.open(tmp_path / "new" / "Bild ä.PNG"))
    assert levels / 255 == pytest.approx(picture(model, look="DEFERRED"), abs=0.51 / 255)
    assert len(np.unique(levels[..., 0])) > 2  # a file with no lamp gets a sun
    assert set(bpy.data.user_map()) == before


def test_antialiasing_gives_edges_partial_alpha(tmp_path, model):
    played(model, tmp_path / "a.png", antialias=2)
    levels = np.asarray(Image.open(tmp_path / "a.png"))
    assert set(np.unique(levels[..., 3])) == {0, 64, 128, 191, 255}
    assert np.ptp(levels[levels[..., 3] > 0][:, 0]) == 0


def test_frames_are_numbered_to_the_clips_end(tmp_path, model):
    report = played(model, tmp_path / "f.npy", clip="Lean", frames=0, time=1 / 24)
    assert [path.name for path in report.outputs] == [f"f_000{n}.npy" for n in (1, 2, 3, 4)]
    assert len({path.read_bytes() for path in report.outputs}) == 4


def test_a_contact_sheet_has_a_captioned_row_for_each_clip(tmp_path, model):
    played(model, tmp_path / "sheet.png", sheet=True, size=(200, 150))
    rows = np.asarray(Image.open(tmp_path / "sheet.png"))[..., 0].reshape(2, 12 + 30, 200) > 128
    assert rows[:, :12].any(axis=(1, 2)).all()
    cells = rows[:, 12:].reshape(2, 30, 5, 40).swapaxes(1, 2).reshape(10, -1)
    assert cells.any(axis=1).all()
    assert len(np.unique(cells, axis=0)) >= 9


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("a.jpg", {}, "End it with .png"),
        ("a.png", {"clip": "Bent"}, "Did you mean 'Bend'"),
        ("a.png", {"layers": True}, "stack"),
        ("a.png", {"marker": "RING", "marker_on": "uper"}, "Did you mean 'upper'"),
        ("a.png", {"size": (8000, 8000)}, "Lower the size"),
    ],
)
def test_bad_input_is_named_and_leaves_no_file(tmp_path, model, name, options, words):
    with pytest.raises(KilnError, match=words):
        played(model, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == [model]


def test_a_file_with_nothing_to_draw_is_refused(tmp_path):
    scenes.link("Empty")
    with pytest.raises(KilnError, match="no triangles"):
        played(exported(tmp_path), tmp_path / "a.png")


def test_a_texture_that_is_damaged_or_gone_is_named_once(tmp_path):
    material = bpy.data.materials.new("Skin")
    material.use_nodes = True
    tree = material.node_tree
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Scales", 4, 4)
    tree.links.new(node.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.data.materials.append(material)
    model = exported(tmp_path)
    (texture,) = tmp_path.glob("*.png")
    with pytest.raises(KilnError, match=texture.name):
        played(model, texture)
    for spoil in (lambda: texture.write_text("no picture"), texture.unlink):
        spoil()
        (warning,) = played(model, tmp_path / "a.npy").warnings
        assert texture.name in warning


def test_the_command_draws_and_without_a_driver_says_what_to_install(tmp_path, model):
    words = "play", model, "-o", tmp_path / "a.npy", "--size", 40, 30, "--view", "position"
    bare = os.environ | {"__EGL_VENDOR_LIBRARY_FILENAMES": str(tmp_path / "none.json")}
    failed = gamekiln(*words, env=bare)
    assert failed.code == 1 and "libgl1-mesa-dri" in failed.err + failed.out
    assert list(tmp_path.iterdir()) == [model]
    succeeds(*words)
    assert np.load(tmp_path / "a.npy").shape == (30, 40, 4)


def test_play_and_stop_leave_the_scene_alone(scene, model):
    with pytest.raises(RuntimeError, match="Click Export first"):
        bpy.ops.gamekiln.play()
    scene.gamekiln_export.filepath, before = str(model), set(bpy.data.user_map())
    assert bpy.ops.gamekiln.play() == {"FINISHED"}
    assert bpy.context.window_manager.gamekiln_play.clip == "Bend"
    assert bpy.ops.gamekiln.stop_playing() == {"FINISHED"}
    assert set(bpy.data.user_map()) == before
