"""What the panel's buttons make, and the way into a cave."""

import bpy
import pytest

from gamekiln.addon.core.options import checked, declared
from gamekiln.addon.live import status
from gamekiln.addon.settings import voxels as settings


def test_starting_points_are_valid_and_leave_the_settings_alone(scene):
    for source, points in settings.STARTS.items():
        group, kind = settings.OPTIONS[source]
        for point in points:
            setattr(scene.gamekiln_voxel_starts, source.lower(), point.label)
            assert checked(declared(kind), settings.starting_options(scene, source), point.label)
        assert getattr(scene, f"gamekiln_{group}").surface == "TABLE"


def test_a_scene_with_its_own_settings_starts_from_those(scene):
    assert scene.gamekiln_voxel_starts.caves == "Walk-In Cave"
    scene.gamekiln_caves.seed = 4
    assert scene.gamekiln_voxel_starts.caves == "Walk-In Cave"
    scene.gamekiln_caves.block_size = 2
    assert settings.starting_options(scene, settings.CAVES) == {}


def test_go_inside_lights_a_place_where_a_person_can_stand(scene):
    bpy.ops.gamekiln.add_caves(**settings.starting_options(scene, settings.CAVES))
    cave = bpy.context.object
    for _ in range(2):
        bpy.ops.gamekiln.go_inside_caves()
    lamp, ambient = (scene.objects[name] for name in ("Cave Lamp", "Cave Ambient"))
    assert ambient.data.gamekiln_light.ambient and len(bpy.data.lights) == 2
    for place in (lamp.location, scene.cursor.location - cave.location):
        start = place.copy()
        start.z += 0.05
        _, floor, normal, _ = cave.ray_cast(start, (0, 0, -1))
        assert normal.z > 0
        assert cave.ray_cast(start, (0, 0, 1))[1].z - floor.z > 1.8
    assert floor.z == pytest.approx(place.z, abs=1e-3)


def test_blocks_are_fitted_to_the_selection_and_refusals_are_one_warning(scene):
    for x in range(3):
        bpy.ops.mesh.primitive_plane_add(size=0.1, location=(x / 10, 0, 0))
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.gamekiln.voxelize(blocks_across=10)
    assert len(bpy.context.object.data.polygons) == 6 * 10 * 10
    (warning,) = status.reports["voxels"].warnings
    assert "'Plane', 'Plane.001', 'Plane.002'" in warning
