"""The player's arithmetic: what a lamp can reach, what a camera frames, and mipmaps."""

import numpy as np
import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.model.scene_graph import Camera, Node
from gamekiln.addon.core.play import cameras, mipmaps
from gamekiln.addon.core.play.lighting import Lighting, lighting_of


def projected(viewpoint, points):
    clip = np.c_[points, np.ones(len(points))] @ viewpoint.matrix.T
    return clip[:, :3] / clip[:, 3:]


@pytest.mark.parametrize("perspective", [True, False])
def test_a_lamps_quad_covers_all_that_it_reaches(perspective):
    random = np.random.default_rng(0)
    viewer = cameras.through(Camera("", perspective, 50, 1, 0.01, 100), np.eye(4), 1.5)
    centres, radii = random.uniform(-6, 6, (200, 3)), random.uniform(0.1, 4, 200)
    rectangles = cameras.covered_rectangles(centres, radii, viewer)
    for centre, radius, rectangle in zip(centres, radii, rectangles, strict=True):
        directions = random.normal(size=(200, 3))
        shell = centre + radius * directions / np.linalg.norm(directions, axis=1)[:, None]
        seen = projected(viewer, shell)
        seen = seen[(np.abs(seen) <= 1).all(axis=1), :2]
        assert (seen >= rectangle[:2]).all() and (seen <= rectangle[2:]).all()
    assert (rectangles[:, 2:] - rectangles[:, :2]).prod(axis=1).mean() < 4 / 3


@pytest.mark.parametrize("up_axis", "XYZ")
@pytest.mark.parametrize("aspect", [0.3, 3])
def test_framing_is_tight_and_upright(up_axis, aspect):
    points = np.random.default_rng(1).normal(100, (1, 2, 3), (50, 3))
    viewer = cameras.framing(points, cameras.upright(up_axis), aspect)
    seen = projected(viewer, points)
    assert np.abs(seen).max() < 1 and np.abs(seen[:, :2]).max() > 0.85
    assert viewer.world["XYZ".index(up_axis), 1] > 0.9


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (7, 5), (64, 64), (37, 100)])
def test_no_mipmap_overwrites_another(shape):
    texture, (width, height, last) = mipmaps.atlas(np.ones((*shape, 4), np.float32), "CLIP")
    assert (height, width) == shape
    assert texture[..., 0].sum() == sum((width >> n) * (height >> n) for n in range(last + 1))


def test_lighting_ignores_keys_of_later_versions_and_names_damage():
    node = Node("Rock", extras={"lighting": {"mode": "DYNAMIC", "lamps": ["Sun"], "new": 1}})
    assert lighting_of(node) == Lighting("DYNAMIC", lamps=("Sun",))
    for damaged in ([], {"white": "bright"}):
        with pytest.raises(KilnError, match="Rock"):
            lighting_of(Node("Rock", extras={"lighting": damaged}))
