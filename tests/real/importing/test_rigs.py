"""Skins as armatures and clips as Actions, against the specification's formula."""

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gamekiln.addon.scene import fcurves
from gamekiln.addon.scene.compat import actions
from support import importing_files as dae
from support.importing_files import TRIANGLE, matrix, moved
from support.importing_scene import corner_normals, imported, points

BODY = dae.node("body", dae.shown("s", tag="controller"), matrix((9, 9, 9)))
SLIDER = dae.node("n", '<translate sid="t">0 0 0</translate>' + dae.shown())


def rig():
    (found,) = (obj for obj in bpy.data.objects if obj.type == "ARMATURE")
    return found


def key_frames(owner, path):
    curve = next(curve for curve in fcurves.own_curves(owner) if curve.data_path == path)
    return [point.co.x for point in curve.keyframe_points]


def arm(folder, **options):
    """Two joints along X, bound straight but stored bent, with a prop on the second."""
    prop = dae.node("prop", dae.shown(), matrix((1, 0, 0)))
    elbow = dae.joint("elbow", matrix((2, 0, 0), 90), prop + dae.joint("tip", matrix((3, 0, 0))))
    binds = {"shoulder": matrix((0, 0, 1)), "elbow": matrix((2, 0, 1))}
    skin = dae.skin("s", "g", binds, [{1: 1}] * 3)
    nodes = dae.node("Rig", dae.joint("shoulder", binds["shoulder"], elbow)) + BODY
    imported(folder, nodes, dae.geometry(), skin, options=options)


@pytest.mark.parametrize(("axes", "along"), [("CHILDREN", (1, 0, 0)), ("FILE", (0, 1, 0))])
def test_the_rest_pose_is_the_bind_pose(tmp_path, axes, along):
    arm(tmp_path, bone_axes=axes)
    bones = rig().data.bones
    assert (rig().name, bones.keys()) == ("Rig", ["shoulder", "elbow", "tip"])
    assert_allclose(
        [bone.head_local for bone in bones], [(0, 0, 1), (2, 0, 1), (5, 0, 1)], atol=1e-6
    )
    assert_allclose(
        [b.tail_local - b.head_local for b in bones], np.outer([2, 3, 1.5], along), atol=1e-6
    )
    assert_allclose([vertex.co for vertex in bpy.data.objects["body"].data.vertices], TRIANGLE)
    bent = matrix((2, 0, 1), 90)
    assert_allclose(points("body"), moved(bent @ matrix((-2, 0, -1)), TRIANGLE), atol=1e-5)
    assert_allclose(points("prop"), moved(bent @ matrix((1, 0, 0)), TRIANGLE), atol=1e-5)


def test_custom_normals_bend_with_the_skin(tmp_path):
    given = '<input semantic="NORMAL" source="#n" offset="1"/>'
    faces = f"<triangles>@{given}<p>0 0 1 0 2 0</p></triangles>"
    mesh = dae.geometry(primitives=faces, sources=dae.source("n", [(0.6, 0, 0.8)], "XYZ"))
    skin = dae.skin("s", "g", {"j": np.eye(4)}, [{0: 1}] * 3)
    imported(tmp_path, dae.joint("j", matrix(turn=90)) + BODY, mesh, skin)
    assert_allclose(corner_normals("body"), [(0, 0.6, 0.8)] * 3, atol=1e-3)


@pytest.mark.parametrize("seed", range(24))
def test_any_tree_of_joints_plays_by_the_formula(tmp_path, seed):
    """Plain nodes among the joints, two skins that bind them differently, and loose vertices."""
    random, count = np.random.default_rng(seed), 7

    def transform():
        scale = [1, random.uniform(0.5, 2), random.uniform(0.5, 2, 3), (1, -1, 1)][: seed % 4 + 1]
        turn = random.uniform(0, 360), random.normal(size=3)
        return matrix(random.normal(size=3), *turn, scale[random.integers(len(scale))])

    parents = [random.integers(-1, number) if number else -1 for number in range(count)]
    rest = [transform() for _ in range(count)]
    keys = {n: [transform(), transform()] for n in random.choice(count, 3, replace=False)}
    kinds, holder = random.choice(["JOINT", "JOINT", "NODE"], count), random.integers(count)
    corners, skins, libraries = random.normal(size=(3, 3)), {}, []
    for name in ("a", "b"):
        binds = {n: transform() for n in random.choice(count, 3, replace=False)}
        weights = [dict(enumerate(random.uniform(0.1, 1, 3))) for _ in range(2)]
        weights.append([{0: 1}, {}, {-1: 0.5, 1: 0.5}][seed % 3])
        skins[name] = binds, weights, transform()
        named = {f"n{number}": bind for number, bind in binds.items()}
        libraries.append(dae.skin(f"skin-{name}", "g", named, *skins[name][1:]))
    for number, (start, end) in keys.items():
        libraries.append(dae.animation(f"k{number}", f"n{number}/transform", {0: start, 1: end}))

    def tree(parent):
        inner = dae.shown("skin-a", tag="controller") * bool(parent == holder)
        for n in (n for n in range(count) if parents[n] == parent):
            inner += dae.node(
                f"n{n}", tree(n) + dae.node(f"prop{n}", dae.shown()), rest[n], kinds[n]
            )
        return inner

    nodes = tree(-1) + dae.node("b", dae.shown("skin-b", tag="controller"))
    imported(tmp_path, nodes, dae.geometry(points=corners), *libraries, up="Y", metres=0.5)
    skinned = [obj.name for obj in bpy.data.objects if obj.modifiers]
    upright = matrix(turn=90, axis=(1, 0, 0), scale=0.5)
    for key, frame in enumerate((1, 25)):
        worlds = {-1: upright}
        for n in range(count):
            worlds[n] = worlds[parents[n]] @ (keys[n][key] if n in keys else rest[n])
            assert_allclose(points(f"prop{n}", frame), moved(worlds[n], corners), atol=2e-3)
        for name, (binds, weights, shape) in skins.items():
            palette = [*(worlds[n] @ np.linalg.inv(bind) for n, bind in binds.items()), upright]
            blends = [
                sum(palette[j] * w for j, w in own.items()) if own else upright for own in weights
            ]
            totals = [sum(own.values()) or 1 for own in weights]
            wanted = [
                moved(m @ shape / t, p) for m, t, p in zip(blends, totals, corners, strict=True)
            ]
            found = points("b" if name == "b" else next(own for own in skinned if own != "b"))
            assert_allclose(found, wanted, atol=2e-3)


def test_keys_keep_their_own_times(tmp_path, scene):
    scene.render.fps = 30
    fast = dae.animation("a", "n/t", {0: (0, 0, 0), 0.25: (1, 0, 0), 1.01: (1, 1, 0)})
    slow = dae.animation("b", "m/transform", {0.5: matrix(), 2: matrix(turn=20)})
    imported(tmp_path, SLIDER + dae.node("m", matrix=np.eye(4)), dae.geometry(), fast, slow)
    assert key_frames(bpy.data.objects["n"], "location") == pytest.approx([1, 8.5, 31.3])
    assert key_frames(bpy.data.objects["m"], "rotation_quaternion") == [16, 61]
    assert (scene.frame_start, scene.frame_end) == (1, 61)
    assert len(bpy.data.actions) == (1 if actions.HAS_SLOTS else 2)


def test_a_wide_turn_keeps_an_even_speed_between_its_keys(tmp_path):
    keys = {time: matrix(turn=150 * time) for time in range(4)}
    nodes = dae.node("n", dae.shown(), np.eye(4))
    imported(tmp_path, nodes, dae.geometry(), dae.animation("a", "n/transform", keys))
    for frame in range(1, 73, 2):
        expected = moved(matrix(turn=150 * (frame - 1) / 24), TRIANGLE)
        assert_allclose(points("n", frame), expected, atol=2e-3)


def test_steps_are_held(tmp_path):
    steps = dae.animation("a", "n/t.X", {0: 0, 0.5: 3, 1: 1}, ["STEP"] * 3)
    imported(tmp_path, SLIDER, dae.geometry(), steps)
    assert key_frames(bpy.data.objects["n"], "location") == [1, 13, 25]
    assert [points("n", frame)[0, 0] for frame in (12.9, 13, 24.9, 25)] == [0, 3, 3, 1]


def test_each_clip_is_an_action_that_leaves_nothing_of_the_last(tmp_path):
    nodes = dae.joint("a", matrix(), dae.joint("b", matrix((0, 1, 0)))) + BODY
    skin = dae.skin("s", "g", {"b": matrix((0, 1, 0))}, [{0: 1}] * 3)
    rise = dae.animation("rise", "a/transform", {0: matrix(), 1: matrix((0, 0, 4))})
    reach = dae.animation("reach", "b/transform", {0: matrix((0, 1, 0)), 1: matrix((0, 3, 0))})
    clips = dae.clip("Rise", "rise"), dae.clip("Reach", "reach")
    imported(tmp_path, nodes, dae.geometry(), skin, rise, reach, *clips)
    assert_allclose(points("body", 25), np.add(TRIANGLE, (0, 0, 4)), atol=1e-5)
    actions.assign(rig(), bpy.data.actions["Reach"])
    assert_allclose(points("body", 13), np.add(TRIANGLE, (0, 1, 0)), atol=1e-5)
    assert all(action.use_fake_user for action in bpy.data.actions)


def test_clips_that_are_parts_of_one_timeline(tmp_path):
    whole = dae.animation("a", "n/t.X", {time: time**2 for time in range(5)})
    clips = [
        dae.clip(name, "a", span=f'start="{t}" end="{t + 2}"') for name, t in (("A", 0), ("B", 2))
    ]
    imported(tmp_path, SLIDER, dae.geometry(), whole, *clips)
    assert [tuple(action.frame_range) for action in bpy.data.actions] == [(1, 49), (49, 97)]
    actions.assign(bpy.data.objects["n"], bpy.data.actions["B"])
    assert key_frames(bpy.data.objects["n"], "location") == [49, 73, 97]


def test_the_deepest_tree_that_is_allowed(tmp_path):
    opening = "<node><translate>0.01 0 0</translate>"
    imported(tmp_path, opening * 999 + dae.node("n", dae.shown()) + "</node>" * 999, dae.geometry())
    assert_allclose(points("n")[0], (9.99, 0, 0), atol=2e-3)
