"""What a bake writes, on meshes as people build them."""

import bmesh
import bpy
import numpy as np
import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.light.options import LightOptions
from gamekiln.addon.core.lights import Light
from gamekiln.addon.core.progress import finish
from gamekiln.addon.tools.light import run
from support import shared
from support.light_checks import (
    assert_lit_by_lamp,
    light_by_one_lamp,
    skinned,
    stale_warnings,
    warnings,
)
from support.light_scenes import (
    DARK,
    bake,
    ball,
    cube,
    grid,
    light_with,
    lights_file,
    link,
    lit,
    mesh_object,
    paint,
    point,
    sun,
    values,
)


@pytest.fixture
def lamp():
    light_by_one_lamp()


def test_the_startup_scene_looks_lit_at_the_first_bake():
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    shades = bake(bpy.data.objects["Cube"])[:, 0].reshape(6, 4).mean(axis=1)
    assert shades.min() == pytest.approx(0.5, abs=1e-4)
    assert 0.75 < shades.max() < 0.98
    assert len(set(shades.round(2))) == 3  # the lamp sees two faces
    assert not warnings()


@pytest.mark.parametrize(
    ("kind", "power"), [("SUN", 1), ("SUN", 10), ("POINT", 10), ("SPOT", 100), ("AREA", 1000)]
)
def test_an_ordinary_lamp_gives_neither_black_nor_flat_white(kind, power):
    bpy.ops.object.light_add(type=kind, location=(0, 0, 3.5))
    bpy.context.object.data.energy = power
    shades = bake(ball())[:, 0]
    assert shades.min() > 0.45 and shades.max() > 0.65 and (shades > 0.99).mean() < 0.2
    assert ("no area lights" in warnings()) == (kind == "AREA")


def test_a_scene_with_no_lamp_is_flat_and_says_so():
    bpy.ops.wm.open_mainfile(filepath=str(shared("scenes/02_suzanne.blend")))
    report = finish(run.light_scene(bpy.context, LightOptions()))
    head = next(obj for obj in bpy.context.scene.objects if obj.type == "MESH")
    assert lit(head) == pytest.approx(0.5, abs=2e-5)
    assert "no lamp is on" in report.warnings[0] and "Add a lamp" in report.warnings[0]


def test_a_mesh_out_of_every_lamps_reach_is_named(lamp):
    bake(cube(location=(50, 0, 0)))
    assert "Cube: no lamp reaches it" in warnings()


@pytest.mark.parametrize("kind", ["FLOAT_COLOR", "BYTE_COLOR"])
@pytest.mark.parametrize("domain", ["POINT", "CORNER"])
def test_paint_is_multiplied_and_left_untouched(kind, domain):
    obj = ball(segments=8)
    paint(obj, (1, 0, 0, 1), "Other")
    paint(obj, (0.8, 0.4, 0.2, 0.6), kind=kind, domain=domain)
    before = values(obj.data.color_attributes["Paint"].data, "color", 4)
    light_with(Light("ambient", (1, 0.5, 1), 0.5))
    first = bake(obj)
    assert np.abs(first - (0.4, 0.1, 0.1)).max() < 1e-4
    assert np.array_equal(bake(obj), first)
    layers = obj.data.color_attributes
    assert np.array_equal(values(layers["Paint"].data, "color", 4), before)
    assert values(layers["Lit"].data, "color", 4)[:, 3] == pytest.approx(0.6)
    assert (layers.active_color.name, layers["Lit"].domain) == ("Lit", domain)
    assert layers.default_color_name != "Lit"


def test_paint_added_after_a_bake_is_used():
    obj = ball(segments=8)
    bake(obj)
    paint(obj, (0.5, 0.5, 0.5, 1))
    assert bake(obj) == pytest.approx(0.25, abs=1e-4)


def test_domain_and_storage_can_change_between_bakes(lamp):
    obj = ball(segments=8)
    for domain, stored_on in (("CORNER", "CORNER"), ("VERTEX", "POINT")):
        for storage, tolerance in (("BYTE", 0.5 / 255 + 1e-5), ("FLOAT", 2e-5)):
            bake(obj, domain=domain, storage=storage)
            (layer,) = obj.data.color_attributes
            assert (layer.domain, layer.data_type) == (stored_on, f"{storage}_COLOR")
            assert obj.data.color_attributes.active_color == layer
            assert_lit_by_lamp(obj, tolerance)


def test_hard_edges_stay_hard():
    light_with(DARK, sun())
    obj = cube()
    obj.data.shade_smooth()
    obj.data.set_sharp_from_angle(angle=0.5)
    assert sorted(bake(obj)[:, 0].round(4)) == [0] * 20 + [1] * 4


@pytest.mark.parametrize("scale", [(3, 1, 0.4), (-1, 1, 1), (-2, -1, -0.5)])
@pytest.mark.parametrize("shadows", [False, True])
def test_stretched_and_mirrored_objects(lamp, scale, shadows):
    obj = ball(segments=16, location=(0.3, 0, 0), rotation=(0.4, 0.2, 1))
    obj.scale = scale
    bake(obj, shadows=shadows, shadow_softness=0)
    assert_lit_by_lamp(obj, 0.02 if shadows else 2e-5)


def test_a_mesh_millions_of_units_away_is_lit_as_at_the_origin():
    def lit_at(x, y, z):
        light_with(point((x + 2, y, z + 3), 1, 9, intensity=0.5))
        cube(1, location=(x + 1, y, z + 1))
        return bake(grid(location=(x, y, z)), shadows=True, occlusion=True)

    assert np.abs(lit_at(-6455808, 2408, 1920960) - lit_at(0, 0, 0)).mean() < 0.003


def test_posed_and_shape_keyed_meshes_are_lit_as_they_stand(lamp):
    obj = ball(segments=12)
    obj.shape_key_add()
    key = obj.shape_key_add()
    for vertex in key.data:
        vertex.co.x *= 2.5
    key.value = 0.7
    skinned(obj)
    bake(obj)
    assert_lit_by_lamp(obj)
    assert [modifier.type for modifier in obj.modifiers] == ["ARMATURE"]


def test_a_bake_from_edit_mode_sees_the_edits_and_stays_there(lamp):
    obj = cube()
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(obj.data)
    bmesh.ops.poke(edited, faces=edited.faces, offset=0.4)
    bpy.ops.gamekiln.bake_lighting()
    assert obj.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(lit(obj)) == 72
    assert_lit_by_lamp(obj)
    assert obj.data.color_attributes.active_color.name == "Lit"


def test_faces_can_opt_out():
    obj = grid(cuts=2)
    paint(obj, (0.8, 0.8, 0.8, 1))
    bpy.ops.object.mode_set(mode="EDIT")
    for face in bmesh.from_edit_mesh(obj.data).faces:
        face.select = face.index == 1
    bpy.ops.gamekiln.mark_unlit_faces()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert bake(obj)[:, 0] == pytest.approx(np.repeat([0.4, 0.8, 0.4, 0.4], 4), abs=1e-4)
    assert sorted(bake(obj, domain="VERTEX")[:, 0]) == pytest.approx([0.4] * 8 + [0.8], abs=1e-4)


def test_an_unlit_object_keeps_its_paint(lamp):
    obj = cube()
    paint(obj, (0.2, 0.4, 0.6, 1))
    obj.gamekiln_light.mode = "UNLIT"
    assert np.abs(bake(obj, shadows=True) - (0.2, 0.4, 0.6)).max() < 1e-4


def test_a_light_list_limits_the_lamps():
    red, blue = sun(color=(1, 0, 0), name="Red"), sun(color=(0, 0, 1), name="Blue")
    light_with(Light("ambient", (0, 1, 0), 0.25, name="Fill"), red, blue)
    obj = grid(cuts=1)
    obj.gamekiln_light.use_list = True
    assert bake(obj)[0] == pytest.approx([1, 0.25, 1], abs=2e-5)
    bpy.data.objects["Blue"].name = "Renamed"
    bpy.ops.gamekiln.toggle_listed_lamp(lamp="Red")
    bpy.ops.gamekiln.toggle_listed_lamp(lamp="Fill")
    assert bake(obj)[0] == pytest.approx([0, 0, 1], abs=2e-5)


@pytest.mark.parametrize("duplicates", ["COPY", "MODIFIER"])
def test_linked_duplicates_each_get_their_own_light(lamp, duplicates):
    first = ball(segments=8)
    second, unselected = link("Second", first.data), link("Unselected", first.data)
    second.location = 3, 0, 0
    for _ in range(2):
        bake(first, second, duplicates=duplicates)
        assert_lit_by_lamp(first)
        assert_lit_by_lamp(second)
        assert len(bpy.data.meshes) == 3
    assert (first.data == second.data) == (duplicates == "MODIFIER")
    if duplicates == "COPY":
        assert not unselected.data.color_attributes
    else:
        assert lit(unselected) == pytest.approx(1, abs=2e-5)


def test_linked_duplicates_in_the_same_light_stay_linked():
    light_with(sun(intensity=0.3))
    first = cube()
    second = link("Second", first.data)
    second.location.x = 5
    bake(first, second)
    assert first.data == second.data and not first.modifiers and not warnings()


def test_a_moved_lamp_or_object_makes_the_light_stale(lamp):
    obj = cube()
    for moved in (obj, bpy.data.objects["Point 2"]):
        bake(obj, shadows=True)
        assert not stale_warnings(obj)
        moved.location.x += 0.1
        assert "Bake the lighting again" in stale_warnings(obj)


def test_library_data_gets_a_clear_message(scene, tmp_path):
    path = str(tmp_path / "props.blend")
    bpy.data.libraries.write(path, {cube().data})
    with bpy.data.libraries.load(path, link=True) as (source, target):
        target.meshes = source.meshes
    linked = link("Crate", target.meshes[0])
    with pytest.raises(RuntimeError, match=r"Crate: .*props\.blend.*Make Local"):
        bake(linked)
    bake(bpy.data.objects["Cube"], linked)
    assert "Crate" in warnings() and not linked.data.color_attributes


def test_a_vertex_group_named_lit_is_not_overwritten():
    obj = cube()
    obj.vertex_groups.new(name="Lit")
    with pytest.raises(RuntimeError, match="Rename"):
        bake(obj)


def test_empty_flat_and_broken_meshes_do_not_stop_a_bake(lamp):
    flat, lost, good = cube(), cube(), ball(segments=8, location=(3, -3, 2))
    flat.scale = 0, 0, 0
    lost.data.vertices[0].co.x = float("nan")
    everything = dict.fromkeys(("shadows", "occlusion", "sky", "bounce"), True)
    assert bake(good, flat, lost, mesh_object([]), blur=1, **everything).max() > 0.5
    assert np.isfinite(lit(flat)).all() and np.isfinite(lit(lost)).all()


def test_a_bake_reports_progress_and_cancelling_changes_nothing(lamp):
    obj = grid(cuts=120)  # enough rays for many batches
    twin = link("Twin", obj.data)
    twin.location.z = 1
    options = LightOptions(shadows=True, occlusion=True, rays=128)
    steps, shares = run.bake(bpy.context, [obj, twin], options), []
    for share in steps:
        assert not obj.data.color_attributes and not obj.gamekiln_light.baked
        assert twin.data == obj.data
        shares.append(share)
    assert len(shares) > 20 and shares == sorted(shares) and 0 <= shares[0] < 0.9 < shares[-1] <= 1


def test_light_scene_loads_the_file_and_bakes_what_is_visible(tmp_path):
    options = LightOptions(lights=lights_file(tmp_path, [{"type": "ambient", "intensity": 0.25}]))
    with pytest.raises(KilnError, match="no mesh to light"):
        finish(run.light_scene(bpy.context, options))
    assert not bpy.data.lights
    shown, hidden = cube(), cube()
    hidden.hide_set(True)
    assert finish(run.light_scene(bpy.context, options)).figures["meshes"] == 1
    assert lit(shown) == pytest.approx(0.25, abs=2e-5)
    assert not hidden.data.color_attributes


def test_saved_settings_apply_unless_an_argument_is_given(scene):
    light_with(Light("ambient", intensity=1))
    obj = cube()
    scene.gamekiln_light.model = "LINEAR"
    assert bake(obj) == pytest.approx(1.055 * (5 / 9) ** (1 / 2.4) - 0.055, abs=2e-5)
    assert bake(obj, model="EMI") == pytest.approx(1, abs=2e-5)


@pytest.mark.parametrize("mode", ["VERTEX_PAINT", "SCULPT", "WEIGHT_PAINT"])
def test_a_bake_from_a_painting_mode(lamp, mode):
    obj = ball(segments=8)
    paint(obj, (1, 1, 1, 1))
    obj.modifiers.new("Smooth", "SUBSURF")
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.gamekiln.bake_lighting(shadows=True, shadow_softness=0)
    assert obj.mode == mode
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_lit_by_lamp(obj, 0.02)
