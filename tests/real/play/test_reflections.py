"""A red pillar on a wet floor, against rays that bounce off a true mirror."""

import bpy
import numpy as np
import pytest

from support.play_pictures import camera, cast, exported, floor, lamp, overlap, paint, picture, seen

SIZE = 144, 96


@pytest.fixture(params=[((0, -8, 1), (0, 0, 0.5), 0.3)])
def pillar(request, tmp_path):
    """The file, what the camera sees, and where a mirror shows the pillar."""
    eye, target, turn = request.param
    camera(eye, target)
    paint(paint(floor(12), (0, 0, 0.5)), (1, 1, 1), "Wetness")
    lamp("AMBIENT", intensity=1.0)
    bpy.ops.mesh.primitive_cube_add(
        location=(0.6, 0, 0.6), rotation=(0, 0, turn), scale=(0.4, 0.4, 0.6)
    )
    paint(bpy.context.object, (1, 0, 0))
    truth = seen(size=SIZE)
    bounced = cast(np.add(truth.points, (0, 0, 1e-4)), truth.directions * (1, 1, -1))
    return exported(tmp_path), truth, (truth.names == "Floor") & (bounced.names == "Cube")


def red_on_floor(model, truth, **options):
    drawn = picture(model, size=SIZE, **{"ripple": 0.0} | options)
    return drawn[..., 0] * (truth.names == "Floor")


@pytest.mark.parametrize("look", ["VERTEX", "DEFERRED"])
@pytest.mark.parametrize(
    "pillar", [((0, -8, 1), (0, 0, 0.5), 0.3), ((-4, -5, 0.5), (-1, 0, 0.2), 0.0)], indirect=True
)
def test_the_reflection_is_where_a_mirror_has_it(pillar, look):
    model, truth, mirrored = pillar
    assert mirrored.sum() > 150
    assert overlap(red_on_floor(model, truth, look=look) > 0.02, mirrored) >= 0.85


def test_its_weight_grows_toward_a_grazing_view(pillar):
    model, truth, mirrored = pillar
    weight = (1 - np.abs(truth.directions[..., 2])) ** 2 - 0.38
    errors = np.abs(red_on_floor(model, truth) - weight)[mirrored]
    assert np.quantile(errors, 0.85) < 1.5 / 255


def test_ripple_and_the_original_march_both_move_it(pillar):
    model, truth, mirrored = pillar
    for options in {"ripple": 1.0}, {"march": "ORIGINAL"}:
        assert 0.2 < overlap(red_on_floor(model, truth, **options) > 0.02, mirrored) < 0.85


def test_a_dry_floor_reflects_nothing(tmp_path, pillar):
    layers = bpy.data.objects["Floor"].data.color_attributes
    layers.remove(layers["Wetness"])
    assert (red_on_floor(exported(tmp_path), pillar[1]) > 0.02).sum() < 5


def test_the_calibration_view_tells_what_became_of_each_ray(pillar):
    model, truth, mirrored = pillar
    shown = picture(model, size=SIZE, view="REFLECTION", ripple=0.0)[..., :3]
    on_floor = truth.names == "Floor"
    assert overlap(on_floor & np.isclose(shown.sum(axis=-1), 1), mirrored) >= 0.85
    assert not shown[on_floor & (truth.points[..., 0] < -1)].any()
    assert (shown == (1, 1, 0)).all(axis=-1).any()  # these pass over the pillar's shadow side
