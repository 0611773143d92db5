"""What Collada has no words for comes back from our extras, in every dialect."""

from dataclasses import asdict

import numpy as np
import pytest

from gamekiln.addon.core.formats.collada.reader import read_own
from gamekiln.addon.core.formats.collada.writer import write
from gamekiln.addon.core.model.geometry import Geometry, Layer
from gamekiln.addon.core.model.materials import Material
from gamekiln.addon.core.model.scene_graph import Camera, Clip, ClipRange, Lamp, Model, Node
from gamekiln.addon.core.progress import finish
from support.export_checks import assert_valid

NAME = 'arm.L.001 "<&> 肩'


@pytest.mark.parametrize("dialect", ["", "THREE", "GODOT"])
def test_names_numbers_and_extras_survive(tmp_path, dialect):
    corners = np.eye(3, dtype=np.float32)
    shape = Geometry(NAME, corners, np.array([[0, 1, 2]]), np.zeros(1, int), Layer("", corners))
    shape.colours.append(Layer("Sky Light", np.ones((3, 4), np.float32)))
    material = Material(NAME, emission=(4, 2, 0), specular=0.03, roughness=0.9, metallic=0.5)
    bone = Node(NAME, joint=True, bone=True, bone_length=0.25, extras={"blend": [NAME, "]]>\n"]})
    mesh = Node("Mesh", geometry=shape, materials=[material], label="Mesh")
    camera = Node("Plan", camera=Camera(NAME, False, 4.5, 2, 0.5, 100))
    lamp = Node("Torch", lamp=Lamp(NAME, "spot", (1, 0.5, 0), 0.5, 1, 8, 0.25, 0.5, 60))
    keys = np.array([0.0, 1.0]), {bone: np.array([np.eye(4)] * 2)}, {}
    clip = Clip(ClipRange(NAME, 1, 25, True), *keys, 0.5, 0.0, {"blend": {"loop": True}})
    model = Model("Scene", [bone, mesh, camera, lamp], [clip], np.zeros(0), extras={"light": 1})
    with (tmp_path / "a.dae").open("wb") as file:
        finish(write(model, model.clips, file, dialect))
    assert_valid(tmp_path / "a.dae")
    back = read_own(tmp_path / "a.dae")
    assert (back.extras, back.clips[0].extras) == (model.extras, clip.extras)
    joint, shown, view, light = back.nodes
    assert (joint.name, joint.bone_length, joint.extras) == (NAME, 0.25, bone.extras)
    assert (view.camera, light.lamp) == (camera.camera, lamp.lamp)
    assert (shown.geometry.name, shown.geometry.colours[0].name) == (NAME, "Sky Light")
    for field, value in asdict(material).items():
        assert getattr(shown.materials[0], field) == pytest.approx(value, abs=1e-5), field
