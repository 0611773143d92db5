"""Shadows, occlusion, sky and bounce, against closed forms and against Cycles."""

import math
import sys

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.lights import Light
from gamekiln.addon.live import status
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from support.light_scenes import (
    DARK,
    FULL,
    bake,
    ball,
    cube,
    grid,
    light_with,
    link,
    lit,
    lit_points,
    mesh_object,
    paint,
    point,
    segment_share,
    select,
    sun,
    values,
)

EVERYTHING = dict.fromkeys(("shadows", "occlusion", "sky", "bounce"), True)
FAR = 1000


def sheet(*corners):
    return mesh_object(corners, [(0, 1, 2, 3)], "Sheet")


def wall(height=FAR, x=0.0):
    """Stands on the floor at `x`, and faces +X."""
    return sheet((x, -FAR, 0), (x, FAR, 0), (x, FAR, height), (x, -FAR, height))


def half_roof():
    """Covers x < 0, at height 1."""
    return sheet((-FAR, -FAR, 1), (0, -FAR, 1), (0, FAR, 1), (-FAR, FAR, 1))


def shades_by_x(obj, **options):
    return bake(obj, **options)[:, 0], lit_points(obj)[0][:, 0]


def hills(cuts=40):
    ground = grid(cuts, 8)
    for vertex in ground.data.vertices:
        vertex.co.z = 0.4 * math.sin(1.3 * vertex.co.x) * math.cos(0.9 * vertex.co.y)
    return ground


def test_a_balls_hard_shadow_is_its_cone():
    light_with(DARK, point((0, 0, 5)))
    ball(1, 64, location=(0, 0, 2))
    ground = grid(60, 6)
    plain, shaded = bake(ground)[:, 0], bake(ground, shadows=True, shadow_softness=0)[:, 0]
    beyond = np.linalg.norm(lit_points(ground)[0], axis=1) - 5 * math.tan(math.asin(1 / 3))
    assert shaded[beyond < -0.01].max() == 0
    assert np.array_equal(shaded[beyond > 0.01], plain[beyond > 0.01])


@pytest.mark.parametrize(("rays", "error"), [(16, 0.1), (256, 0.02)])
@pytest.mark.parametrize("half_angle", [0.05, 0.2])
def test_a_soft_edge_is_the_share_of_the_suns_disc(rays, error, half_angle):
    light_with(DARK, sun(radius=half_angle))
    half_roof()
    shades, x = shades_by_x(grid(40, 4 * half_angle), shadows=True, shadow_rays=rays)
    assert shades == pytest.approx(segment_share(x / math.tan(half_angle)), abs=error)


def test_a_point_lamps_radius_softens_its_shadow():
    light_with(DARK, point((0, 0, 3), radius=0.2))
    half_roof()
    shades, x = shades_by_x(grid(30, 0.4), shadows=True, shadow_rays=256)
    assert shades == pytest.approx(segment_share(x / 0.1), abs=0.03)


def test_nothing_behind_a_lamp_or_just_above_it_casts_a_shadow():
    light_with(DARK, point((0, 0, 4.95)))
    grid(1, 50, location=(0, 0, 5))
    ground = grid(20, 20)
    assert np.array_equal(bake(ground, shadows=True, shadow_softness=0.3), bake(ground))


@pytest.mark.parametrize("size", [0.001, 1, 1000])
@pytest.mark.parametrize("shape", [lambda size: ball(size, 12), cube, lambda size: grid(9, size)])
def test_a_lone_convex_mesh_never_shades_itself(shape, size):
    grazing = sun((1, 0.3, 0.02), intensity=0.4)
    light_with(Light("ambient", intensity=0.2), grazing, sun((-1, 2, 3), intensity=0.3))
    obj = shape(size)
    assert bake(obj, shadows=True, occlusion=True, bounce=True) == pytest.approx(
        bake(obj), abs=4e-3
    )


def test_normals_bent_far_from_the_surface_do_not_start_rays_under_it():
    light_with(DARK, sun((1, 0, 1)))
    ground = grid(6)
    ground.data.normals_split_custom_set_from_vertices([(0.96, 0, -0.28)] * 49)
    assert bake(ground, shadows=True) == pytest.approx(0.68 * math.sqrt(0.5), abs=1e-3)


def test_smooth_hills_under_a_high_sun_have_no_speckle():
    light_with(DARK, sun((0.5, 0.2, 1)))
    ground = hills()
    assert np.array_equal(bake(ground, shadows=True), bake(ground))


def test_an_inner_corner_is_as_open_as_its_geometry_says():
    light_with(DARK, point((0, 0, 0)))
    room = cube()
    room.data.flip_normals()
    assert bake(room, shadows=True) == pytest.approx(3**-0.5, abs=1e-4)


@pytest.mark.parametrize(("rays", "error"), [(32, 0.075), (512, 0.012)])
def test_occlusion_under_a_ball_is_its_form_factor(rays, error):
    light_with(FULL)
    ball(1, 64, location=(0, 0, 1.5))
    ground = grid(16, 6)
    shades = bake(ground, occlusion=True, occlusion_distance=100, rays=rays)[:, 0]
    distance = np.linalg.norm(lit_points(ground)[0] - (0, 0, 1.5), axis=1)
    assert shades == pytest.approx(1 - 1.5 / distance**3, abs=error)


@pytest.mark.parametrize(("rays", "error"), [(32, 0.075), (512, 0.012)])
def test_occlusion_by_a_wall_ends_at_the_distance(rays, error):
    light_with(FULL)
    wall()
    ground = grid(30, 3, location=(1.5, 0, 0))
    shades, x = shades_by_x(ground, occlusion=True, occlusion_distance=2, rays=rays)
    assert shades == pytest.approx(segment_share(x / 2), abs=error)


def test_occlusion_dims_lamps_only_when_asked_to():
    light_with(DARK, sun())
    grid(1, FAR, location=(0, 0, 0.001 + 0.01))
    ground = grid(1)
    assert bake(ground, occlusion=True) == pytest.approx(1, abs=2e-5)
    assert "there is none" in status.reports["light"].warnings[0]
    dimmed = bake(ground, occlusion=True, occlusion_direct=0.5, occlusion_strength=0.5)
    assert dimmed == pytest.approx(0.75, abs=2e-5)


def test_sky_on_an_open_ball_and_beside_a_wall():
    light_with(FULL)
    obj = ball()
    shades = bake(obj, sky=True, sky_strength=1)[:, 0]
    assert shades == pytest.approx((1 + lit_points(obj)[1][:, 2]) / 2, abs=1e-4)
    obj.hide_set(True)
    wall(height=1)
    for also in ({}, {"occlusion": True, "occlusion_strength": 0}):
        ground = grid(10, 3, location=(1.6, 0, 0))
        shades, x = shades_by_x(ground, sky=True, sky_strength=1, rays=512, **also)
        assert shades == pytest.approx((1 + x / np.hypot(x, 1)) / 2, abs=0.012)


@pytest.mark.parametrize("source", ["paint", "material", "texture"])
def test_half_a_sunlit_walls_colour_bounces_onto_the_floor(source):
    light_with(DARK, sun((1, 0, 0), intensity=0.8))
    red, material = wall(), bpy.data.materials.new("Red")
    if source == "paint":
        paint(red, (1, 0.2, 0, 1))
    else:
        set_uses_nodes(material, True)
        shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
        shader.inputs["Base Color"].default_value = 1, 0.0331, 0, 1
        red.data.materials.append(material)
    if source == "texture":
        texture = material.node_tree.nodes.new("ShaderNodeTexImage")
        texture.image = bpy.data.images.new("Red", 2, 1)
        texture.image.pixels = 1, 0.4, 0, 1, 1, 0, 0, 1
        material.node_tree.links.new(texture.outputs[0], shader.inputs["Base Color"])
    colours = bake(grid(3, 1, location=(1, 0, 0)), bounce=True, rays=256)
    assert np.abs(colours - (0.4, 0.08, 0)).max() < 0.01


@pytest.mark.parametrize("place", [(0.13, 0.07, 0.3), (0, 0, 0.5), (0, 0, 0)])
def test_a_box_in_the_floor_leaves_no_black_blob(place):
    """The second and third boxes have their sides exactly on the floor's vertices."""
    light_with(Light("ambient", intensity=0.5), sun(intensity=0.5))
    ground, box = grid(8), cube(1, location=place)
    bake(ground, box, shadows=True, occlusion=True, shadow_softness=0)
    from_box = np.abs(lit_points(ground)[0] - place)[:, :2].max(axis=1)
    assert lit(ground)[from_box > 0.01].min() > 0.7
    sides = np.abs(lit_points(box)[1][:, 2]) < 0.5
    assert lit(box)[sides].min() > 0.2


def test_a_beam_through_a_one_sided_wall_is_not_stained():
    light_with(DARK, sun((1, 0, 1)))
    wall()
    beam = cube(1, location=(0.2, 0, 3))
    tops = bake(beam, shadows=True)[lit_points(beam)[1][:, 2] > 0.5]
    assert tops == pytest.approx(math.sqrt(0.5), abs=1e-4)


def test_open_ground_keeps_its_shadow_behind_a_fence_and_under_an_overhang():
    light_with(Light("ambient", intensity=0.5), sun((1, 0, 1), intensity=0.5))
    ground, fence = grid(20), wall(height=1, x=0.1)
    shades, x = shades_by_x(ground, shadows=True)
    assert shades[(x > -0.85) & (x < 0.1)] == pytest.approx(0.5, abs=1e-4)
    fence.hide_set(True)
    half_roof()
    shades, x = shades_by_x(ground, shadows=True, occlusion=True, occlusion_distance=2)
    assert shades.min() > 0.1 and shades[x < -1.1].max() < 0.5 < shades[x > -0.9].min()


@pytest.mark.parametrize("kind", ["collection", "vertices", "text", "modifier"])
def test_instances_and_other_surfaces_cast_shadows(kind):
    light_with(DARK, sun())
    ground = mesh_object([(5, 0, 0), (9, 0, 0), (9, 4, 0)], [(0, 1, 2)])
    caster = cube(1, location=(0, 0, 2))
    if kind == "collection":
        group = bpy.data.collections.new("Group")
        group.objects.link(caster)
        caster = link("Instance", None)
        caster.instance_type, caster.instance_collection = "COLLECTION", group
        caster.location.x = 5
    elif kind == "vertices":
        caster.parent = mesh_object([(5, 0, 0)])
        caster = caster.parent
        caster.instance_type = "VERTS"
    elif kind == "text":
        caster = link("Text", bpy.data.curves.new("Text", "FONT"))
        caster.data.body, caster.data.offset = "I", 0.1
        caster.data.align_x, caster.location = "CENTER", (5, -0.3, 2)
    else:
        caster.modifiers.new("Row", "ARRAY").count = 6
    assert bake(ground, shadows=True)[:, 0] == pytest.approx([0, 1, 1], abs=1e-4)
    caster.hide_set(True)
    assert bake(ground, shadows=True) == pytest.approx(1, abs=1e-4)


def test_objects_and_lamps_can_opt_out_of_shadows():
    light_with(DARK, sun(color=(1, 0, 0)), sun(color=(0, 1, 0), shadow=False))
    ground, roof = grid(1, 1), grid(1, 9, location=(0, 0, 1))
    assert bake(ground, shadows=True)[0] == pytest.approx([0, 1, 0], abs=1e-4)
    roof.visible_shadow = False
    assert bake(ground, shadows=True)[0] == pytest.approx([1, 1, 0], abs=1e-4)


def test_blur_softens_steps_and_keeps_a_seam_closed():
    light_with(DARK, sun())
    roof = half_roof()
    roof.location.x, roof.rotation_euler.z = 0.05, 0.2
    halves = [grid(16, 2, location=(0, y, 0)) for y in (-1, 1)]
    sharp = bake(*halves, shadows=True, shadow_softness=0)
    soft = bake(*halves, shadows=True, shadow_softness=0, blur=2)
    assert set(sharp[:, 0].round(3)) == {0, 1} and soft.mean() == pytest.approx(
        sharp.mean(), abs=0.01
    )
    assert np.abs(np.diff(soft[:, 0].reshape(17, 17))).max() < 0.5
    assert soft[-17:] == pytest.approx(lit(halves[1])[:17], abs=1e-3)


def test_a_mesh_gets_the_same_light_alone_as_with_others():
    light_with(sun((1, 1, 1), intensity=0.4))
    boxes = [cube(size, location=(x, 0, 0.2)) for x, size in ((-2, 1.5), (0, 2), (1.2, 0.1))]
    objects = [hills(12), ball(1, 12, location=(0, 1.5, 0.5)), *boxes]
    bake(*objects, blur=1, **EVERYTHING)
    for obj, together in [(obj, lit(obj)) for obj in objects]:
        assert bake(obj, blur=1, **EVERYTHING) == pytest.approx(together, abs=1e-5)


def test_runs_repeat_and_bvhtree_agrees_with_embreex(monkeypatch):
    pytest.importorskip("embreex", reason="needs the embreex wheel, which this platform lacks")
    light_with(sun((1, 1, 1), intensity=0.3), point((-2, 0, 3), 1, 9, intensity=0.4, radius=0.2))
    objects = hills(24), ball(1, 16, location=(0, 0, 0.7)), cube(1, location=(2, 0.5, 0.3))

    def run():
        bake(*objects, **EVERYTHING)
        return np.concatenate([lit(obj) for obj in objects]), status.reports["light"]

    (fast, report), (again, _) = run(), run()
    assert report.figures["tracer"] == "embreex" and np.array_equal(fast, again)
    for name in [name for name in sys.modules if name.startswith("embreex")]:
        monkeypatch.setitem(sys.modules, name, None)
    slow, report = run()
    assert report.figures["tracer"] == "BVHTree" and "embreex is missing" in report.warnings[0]
    for obj in objects:
        obj.visible_shadow = False
    assert bake(objects[0], shadows=True, bounce=True) == pytest.approx(bake(objects[0]))
    # A ray that grazes an edge may fall either way, which is one ray in 16 or 32.
    differences = np.abs(slow - fast).max(axis=1)
    assert (differences > 1e-4).mean() < 0.005 and differences.max() < 0.04


def test_threads_change_no_result():
    light_with(sun((1, 1, 1), intensity=0.3), point((-2, 0, 3), 1, 9, intensity=0.4, radius=0.2))
    ground, render = hills(120), bpy.context.scene.render
    ball(1, 16, location=(0, 0, 0.7))
    render.threads_mode, render.threads = "FIXED", 1
    alone = bake(ground, rays=8, **EVERYTHING)
    render.threads = 3
    assert np.array_equal(bake(ground, rays=8, **EVERYTHING), alone)


def test_threads_change_no_shadow_on_a_mesh_large_enough_to_share_out():
    light_with(sun((1, 1, 0.5), intensity=0.3), point((-2, 0, 3), 1, 9, intensity=0.4))
    ground, render = hills(200), bpy.context.scene.render
    ball(1, 16, location=(0, 0, 0.7))
    render.threads_mode, render.threads = "FIXED", 1
    alone = bake(ground, shadows=True)
    render.threads = 2
    assert np.array_equal(bake(ground, shadows=True), alone)


@pytest.mark.parametrize("scale", [(1, 1, 1), (1, -1, 1)])
@pytest.mark.parametrize("domain", ["VERTEX", "CORNER"])
def test_a_mesh_shades_others_alike_whether_or_not_it_is_baked_with_them(scale, domain):
    light_with(sun((1, 1, 1), intensity=0.4))
    ground, rock = hills(24), ball(1, 12, location=(0, 0, 0.3))
    rock.scale = scale
    alone = bake(ground, domain=domain, **EVERYTHING)
    bake(ground, rock, domain=domain, **EVERYTHING)
    assert lit(ground) == pytest.approx(alone, abs=1e-5)


def cycles_bake(obj, **details):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", 256
    scene.cycles.use_adaptive_sampling = False
    select(obj)
    layers = obj.data.color_attributes
    layers.active_color = layers.new("Cycles", "FLOAT_COLOR", "POINT")
    bpy.ops.object.bake(target="VERTEX_COLORS", **details)
    result = values(layers["Cycles"].data, "color", 4)[:, 0]
    layers.remove(layers["Cycles"])
    return result


@pytest.fixture
def ground():
    ball(0.8, location=(0, 0, 1.3))
    cube(1, location=(2, 1, 1.1), rotation=(0.2, 0.3, 0.5))
    return hills(28)


def test_occlusion_agrees_with_cycles(scene, ground):
    scene.world = bpy.data.worlds.new("World")
    scene.world.light_settings.distance = 1.5
    light_with(FULL)
    theirs = cycles_bake(ground, type="AO")
    error = np.abs(bake(ground, occlusion=True, occlusion_distance=1.5)[:, 0] - theirs)
    assert theirs.min() < 0.6 and error.mean() < 0.015 and error.max() < 0.1


def test_soft_shadows_agree_with_cycles(ground):
    light_with(DARK, sun((1, 0.5, 1.5), radius=0.1))
    theirs = cycles_bake(ground, type="DIFFUSE", pass_filter={"DIRECT"})
    error = np.abs(bake(ground, shadows=True)[:, 0] - theirs)
    assert theirs.min() < 0.02 and error.mean() < 0.002 and error.max() < 0.08
