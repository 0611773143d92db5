"""The core's rotations and colour curves, against mathutils."""

import numpy as np
import pytest
from mathutils import Color, Matrix, Quaternion, Vector

from gamekiln.addon.core import colour, transforms

RANDOM = np.random.default_rng(3).normal(size=(2, 40, 4))
A, B = RANDOM / np.linalg.norm(RANDOM, axis=-1, keepdims=True)
A[:4] = np.eye(4)  # no turn, and half a turn about each axis


def same_turn(ours, theirs):
    return np.abs(np.sum(ours * np.array(theirs), axis=-1)) == pytest.approx(1, abs=1e-6)


def test_quaternions():
    pairs = [(Quaternion(a), Quaternion(b)) for a, b in zip(A, B, strict=True)]
    assert same_turn(transforms.multiply(A, B), [a @ b for a, b in pairs])
    assert same_turn(transforms.slerp(A, B, 0.3), [a.slerp(b, 0.3) for a, b in pairs])
    assert same_turn(transforms.slerp(A, -A, 0.3), A)
    assert same_turn(transforms.from_matrix(np.array([a.to_matrix() for a, _ in pairs])), A)


def test_matrices_that_stretch_and_mirror():
    for q, (_, *scale) in zip(A, RANDOM[1], strict=True):
        theirs = Matrix.LocRotScale((1, 2, 3), Quaternion(q), scale)
        ours = transforms.compose(np.array([1, 2, 3]), q, np.array(scale))
        assert ours == pytest.approx(np.array(theirs), abs=1e-5)
        normal = (theirs.to_3x3().inverted().transposed() @ Vector((0, 0.6, 0.8))).normalized()
        turned = transforms.transform_normals(ours, np.array([[0, 0.6, 0.8]]))
        assert turned[0] == pytest.approx(np.array(normal), abs=1e-3)


def test_srgb():
    display = np.array([0.02, 0.5, 0.9])
    linear = np.array(Color(display).from_srgb_to_scene_linear())
    assert colour.to_linear(display) == pytest.approx(linear, abs=1e-3)
    assert colour.to_display(linear) == pytest.approx(display, abs=1e-3)
