"""A model comes back from a .glb file as it went in."""

import random

import numpy as np
import pytest

from gamekiln.addon.core import transforms
from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.formats.gltf.reader import read_model
from gamekiln.addon.core.formats.gltf.writer import unique_names, write
from gamekiln.addon.core.model.geometry import Geometry, Layer, Morph
from gamekiln.addon.core.model.materials import Material
from gamekiln.addon.core.model.scene_graph import Clip, ClipRange, Lamp, Model, Node, Skin
from gamekiln.addon.core.model.weights import Weights
from gamekiln.addon.core.progress import finish

NAME = 'Ré "<&> 肩'


def random_model(seed):
    rng, vertices, triangles = np.random.default_rng(seed), 30, 12

    def layer(name, width, finished=lambda values: values):
        values = finished(rng.random((vertices, width), np.float32))
        return Layer(
            name, values, rng.integers(0, 3, (triangles, 3)) if rng.random() < 0.5 else None
        )

    def poses(count):
        turns = transforms.unit(rng.normal(size=(count, 4)))
        return transforms.compose(rng.normal(size=(count, 3)), turns, rng.uniform(1, 2, (count, 3)))

    positions = rng.normal(size=(vertices, 3)).astype(np.float32)
    moved = positions + (rng.random((vertices, 1)) < seed / 8)
    geometry = Geometry(
        NAME,
        positions,
        rng.integers(0, vertices, (triangles, 3)),
        np.arange(triangles) * (1 + seed % 3) // triangles,
        layer("", 3, transforms.unit),
        [layer("UV Map", 2)],
        [layer("Lit", 4), layer("Sky Light", 4)],
        [Morph(NAME, moved, layer("", 3, transforms.unit), 0)],
    )
    bones = [Node(NAME, joint=True, bone=True, bone_length=0.5, matrix=m) for m in poses(6)]
    shares = -np.sort(-rng.dirichlet(np.ones(6), vertices))
    weights = Weights(
        np.arange(vertices).repeat(6), np.tile(np.arange(6), vertices), shares.ravel()
    )
    mesh = Node("Mesh", geometry=geometry, label="label", extras={"light": {"on": [1, NAME]}})
    mesh.skin = Skin(bones, poses(6), weights, np.eye(4))
    mesh.materials = [Material("Glow", emission=(4, 2, 0), specular=0.08, opacity=0.5)] * 3
    lamp = Node("Lamp", lamp=Lamp("Lamp", "spot", (1, 0.5, 0), 0.4, 1, 8, 0.2, 0.3))
    keys = np.array([0, 0.25, 1]), {bones[2]: poses(3)}, {0: rng.random(3)}
    clip = Clip(ClipRange(NAME, 3, 27, True), *keys, 0.01, 0.0, {"blend": 1})
    model = Model("Scene", [*bones, lamp, mesh], [clip], np.array([0.25]), [1, 0.01][seed % 2], "Y")
    model.extras = {"blend": {"layers": []}}
    return model


def written(model, path):
    with path.open("wb") as file:
        finish(write(model, model.clips, file))
    return path


@pytest.mark.parametrize("seed", range(8))
def test_round_trip(tmp_path, seed):
    def same(a, b, within=1e-5):
        assert np.asarray(a) == pytest.approx(np.asarray(b), abs=within)

    model = random_model(seed)
    back = read_model(written(model, tmp_path / "a.glb"))
    assert (back.metres, back.extras) == (model.metres, model.extras)
    _root, *nodes = back.nodes
    for ours, theirs in zip(model.nodes, nodes, strict=True):
        for field in ("name", "joint", "bone", "label", "extras", "lamp"):
            assert getattr(ours, field) == getattr(theirs, field)
        same(ours.matrix, theirs.matrix)
        same(ours.bone_length, theirs.bone_length)
    (mesh,), (copy,) = model.meshes().values(), back.meshes().values()
    ours, theirs = mesh.geometry, copy.geometry
    for field in ("positions", "triangles", "slots"):
        same(getattr(ours, field), getattr(theirs, field))
    same(ours.morphs[0].positions, theirs.morphs[0].positions)
    for a, b in zip(*([*g.layers, g.morphs[0].normals] for g in (ours, theirs)), strict=True):
        assert a.name == b.name
        same(a.values[ours.index_of(a)], b.values[theirs.index_of(b)], 2e-4)
    same(mesh.skin.offsets, copy.skin.offsets)
    same([*vars(mesh.skin.weights).values()], [*vars(copy.skin.weights).values()])
    assert vars(copy.materials[0]) == vars(mesh.materials[0])
    (clip,), (again,) = model.clips, back.clips
    assert (vars(again.source), again.extras) == (vars(clip.source), clip.extras)
    same(clip.channels[model.nodes[2]], again.channels[nodes[2]])
    same(clip.shapes[0], again.shapes[0])


def test_a_name_that_is_free_never_yields_to_a_copy():
    nodes = [Node("a"), Node("a", bone=True), Node("a_2"), Node("a")]
    assert [unique_names(nodes)[node] for node in nodes] == ["a_3", "a", "a_2", "a_4"]


def test_a_damaged_file_is_read_or_refused_by_name(tmp_path):
    path, pick = tmp_path / "a.glb", random.Random(1)
    whole, refused = written(random_model(2), path).read_bytes(), 0
    for size in (0, 10, len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(KilnError, match=r"a\.glb.*damaged"):
            read_model(path)
    digits = [n for n, byte in enumerate(whole[: whole.index(b"BIN\0")]) if chr(byte).isdigit()]
    for place in pick.sample(digits, 200):
        path.write_bytes(whole[:place] + pick.choice("0159").encode() + whole[place + 1 :])
        try:
            read_model(path)
        except KilnError:
            refused += 1
    assert refused > 20
    path.write_bytes(whole.replace(b'"Gamekiln"', b'"Someone2"'))
    with pytest.raises(KilnError, match="that Gamekiln wrote"):
        read_model(path)
