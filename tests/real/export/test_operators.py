"""The export's operators: scope, files, errors, Verify and the debug views."""

import bpy
import numpy as np
import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.export.options import ExportOptions
from gamekiln.addon.core.export.weight_colours import joint_colours
from gamekiln.addon.core.formats.collada import writer
from gamekiln.addon.live import status
from gamekiln.addon.tools.export import views
from gamekiln.addon.tools.export.run import export_scene
from support import export_scenes as build
from support.export_random import RandomScene
from support.export_scenes import assimp, export, key, nodes_of, warned

ops = bpy.ops.gamekiln


def shown_in(path):
    return {name for name, node in nodes_of(assimp(path)).items() if node["meshes"]}


def props_in_a_collection(scene):
    props = bpy.data.collections.new("Props")
    scene.collection.children.link(props)
    build.link("Crate", build.box().data, props)
    return props


def test_scopes(tmp_path, scene):
    _, body = build.arm()
    props_in_a_collection(scene)
    body.select_set(True)
    path = tmp_path / "a.dae"
    for arguments, expected in (
        ({}, {"Tube", "Box", "Crate"}),
        ({"collection": "Props"}, {"Crate"}),
        ({"scope": "SELECTED"}, {"Tube"}),
    ):
        assert ops.export_collada(filepath=str(path), verify=True, **arguments) == {"FINISHED"}
        assert shown_in(path) == expected
        assert status.reports["export"].figures["verified"]


def test_saved_settings_apply_unless_an_argument_overrides_them(tmp_path, scene):
    build.arm()
    scene.gamekiln_export.clips = "NONE"
    ops.export_collada(filepath=str(tmp_path / "saved"))
    ops.export_collada(filepath=str(tmp_path / "given.DAE"), clips="SCENE")
    assert [len(assimp(tmp_path / name)["animations"]) for name in ("saved.dae", "given.DAE")] == [
        0,
        1,
    ]


def test_it_works_as_a_collection_exporter_with_settings_of_its_own(tmp_path, scene):
    props = props_in_a_collection(scene)
    scene.gamekiln_export.up_axis = "Y"
    layer = bpy.context.view_layer
    layer.active_layer_collection = layer.layer_collection.children["Props"]
    bpy.ops.collection.exporter_add(name="GAMEKILN_FH_collada")
    props.exporters[0].export_properties.filepath = str(tmp_path / "props.dae")
    bpy.ops.collection.export_all()
    assert shown_in(tmp_path / "props.dae") == {"Crate"}
    assert b"Z_UP" in (tmp_path / "props.dae").read_bytes()


def three_actions():
    rig, _ = build.arm()
    for name in ("Walk", "walk", "Run, fast"):
        build.bend(rig, end=len(name) / 10)
        build.put_away(rig, name)


def test_one_file_per_clip_and_verifying_them_all(tmp_path, scene):
    three_actions()
    saved = scene.gamekiln_export
    saved.filepath, saved.clips, saved.split_clips = str(tmp_path / "hero.dae"), "ACTIONS", True
    ops.export_collada(filepath=saved.filepath)
    names = sorted(path.name.lower() for path in tmp_path.iterdir())
    assert names == ["hero_run_fast.dae", "hero_walk.dae", "hero_walk_2.dae"]
    assert [len(assimp(path)["animations"]) for path in tmp_path.iterdir()] == [1, 1, 1]
    ops.verify_collada()
    assert status.reports["export"].figures["verified_poses"] == 3 * 19


def test_actions_can_be_ticked_off(tmp_path, scene):
    three_actions()
    scene.gamekiln_export.clips = "ACTIONS"
    ops.toggle_export_action(action="walk")
    ops.export_collada(filepath=str(tmp_path / "a.dae"))
    assert {clip["name"] for clip in status.reports["export"].figures["clips"]} == {
        "Walk",
        "Run__fast",
    }
    assert len(assimp(tmp_path / "a.dae")["animations"]) == 2  # though as long, with one channel
    ops.toggle_export_action(action="walk")
    assert scene.gamekiln_export.actions == ""


def test_each_object_s_action_is_a_clip_of_its_own(tmp_path):
    for name in ("Door", "Lid"):
        obj = build.box(name)
        key(obj, "location", {1: (0, 0, 0), 5: (1, 0, 0)})
        build.put_away(obj, f"Open{name}", in_nla=True)
        obj.animation_data.nla_tracks[0].mute, obj.location.x = True, 0
    gone = build.box("Gone")
    key(gone, "scale", {1: (1, 1, 1), 5: (2, 2, 2)})
    build.put_away(gone, "Stray")
    bpy.data.objects.remove(gone)
    assert warned(export(tmp_path / "a.dae", clips="ACTIONS"), "Stray", "left out")
    clips = assimp(tmp_path / "a.dae")["animations"]
    ends = [{c["name"]: c["translation"][-1][1] for c in clip["channels"]} for clip in clips]
    assert ends == [{"Door": 1, "Lid": 0}, {"Door": 0, "Lid": 1}]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clips": "ACTIONS", "actions": ("Wlak",)}, "Did you mean"),
        ({"collection": "Nothing"}, "no such collection"),
        ({"scope": "COLLECTION"}, "no collection is named"),
        ({"scope": "SELECTED"}, "Select some objects"),
    ],
)
def test_wrong_choices_are_refused_and_nothing_is_written(tmp_path, options, words):
    three_actions()
    with pytest.raises(KilnError, match=words):
        export(tmp_path / "a.dae", **options)
    assert not list(tmp_path.iterdir())


def test_bad_paths_and_an_empty_scene_are_refused(tmp_path):
    with pytest.raises(RuntimeError, match="nothing to export"):
        ops.export_collada(filepath=str(tmp_path / "a.dae"))
    build.box()
    (tmp_path / "file").touch()
    for path, words in (
        ("", "no file"),
        ("//a.dae", "not saved"),
        (tmp_path, "folder"),
        (tmp_path / "file" / "a.dae", "cannot be written"),
    ):
        with pytest.raises(RuntimeError, match=words):
            ops.export_collada(filepath=str(path))


def test_a_mesh_with_no_faces_is_only_a_node(tmp_path):
    build.mesh("Empty", [], [])
    build.mesh("Dots", [(0, 0, 0)], [])
    build.box()
    report = export(tmp_path / "a.dae", verify=True)
    assert report.figures["verified"]
    assert warned(report, "Dots", "no faces")
    assert {"Empty", "Dots"} <= nodes_of(assimp(tmp_path / "a.dae")).keys()


def everything():
    """Every setting of the scene that the export has reason to touch."""

    def values(struct):
        for prop in struct.bl_rna.properties:
            if getattr(prop, "is_deprecated", False):
                continue
            value = getattr(struct, prop.identifier)
            if isinstance(value, bpy.types.ID):
                yield value
            elif not prop.is_readonly and prop.type != "POINTER":
                yield np.array(value).tolist() if getattr(prop, "is_array", False) else value

    structs = [bpy.context.scene, *bpy.data.armatures]
    for obj in bpy.data.objects:
        structs += [obj, obj.animation_data, *obj.modifiers, *(obj.pose.bones if obj.pose else ())]
    handlers = list(bpy.app.handlers.frame_change_post)
    return [struct and list(values(struct)) for struct in structs], handlers


def test_the_scene_is_as_before_after_an_export_an_error_or_esc(tmp_path, scene, monkeypatch):
    RandomScene(2)
    scene.frame_set(scene.frame_start + 2)
    before, options = everything(), ExportOptions(clips="ACTIONS", verify=True)
    path = tmp_path / "a.dae"
    total = len(list(export_scene(bpy.context, path, options)))
    assert everything() == before
    path.write_text("an older export")
    for stop in (1, total // 2, total - 1):
        steps = export_scene(bpy.context, path, options)
        assert len([next(steps) for _ in range(stop)]) == stop
        steps.close()
        assert everything() == before
    monkeypatch.setattr(writer._Writer, "write", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        export(path, clips="ACTIONS")
    assert everything() == before
    assert [item.read_text() for item in tmp_path.iterdir()] == ["an older export"]


def test_the_same_scene_gives_the_same_bytes_from_any_frame(tmp_path, scene):
    RandomScene(5)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    export(tmp_path / "a.dae")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.context.scene.frame_set(bpy.context.scene.frame_end)
    export(tmp_path / "b.dae")
    assert (tmp_path / "a.dae").read_bytes() == (tmp_path / "b.dae").read_bytes()


def verified(path):
    ops.verify_collada(filepath=str(path))
    return status.reports["export"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda rig, _: build.bend(rig, end=1.25), "off by"),
        (lambda *_: build.box("New"), "New"),
        (lambda _, body: body.hide_set(True), "Blender does not"),
    ],
)
def test_verify_notices_that_the_scene_has_changed(tmp_path, edit, words):
    rig, body = build.arm()
    export(tmp_path / "a.dae")
    assert verified(tmp_path / "a.dae").figures["verified"]
    edit(rig, body)
    report = verified(tmp_path / "a.dae")
    assert not report.figures["verified"]
    assert warned(report, words)


def test_verify_judges_the_file_not_the_export(tmp_path):
    build.arm()
    path = tmp_path / "a.dae"
    export(path)
    text = path.read_text()
    path.write_text(text.replace(">upper lower<", ">lower upper<"))
    assert not verified(path).figures["verified"]
    for damaged, words in (
        (text[:900], "cut off"),
        ("", "cut off"),
        (text.replace("Gamekiln", "Other"), "Gamekiln wrote"),
        (text.replace("<vcount>1", "<vcount>9"), "damaged"),
        (text.replace("lower/transform", "gone/transform"), "damaged"),
    ):
        path.write_text(damaged)
        with pytest.raises(RuntimeError, match=words):
            verified(path)


def test_debug_views_show_the_exported_weights_and_change_nothing(scene):
    scene.frame_end = 2
    body = build.tube(rings=17)
    build.skin(body, build.rig())
    before, middle = (
        everything()[0],
        4 * 7,
    )  # this ring has 5/8 of the first bone, 3/8 of the second
    first, second = joint_colours(2)
    ops.show_export_view(view="WEIGHTS")
    assert views.shown.colours["Tube"][middle] == pytest.approx(first * 5 / 8 + second * 3 / 8)
    ops.show_export_view(view="BONES")
    assert views.shown.colours["Tube"][[middle, -1]] == pytest.approx(np.array([first, second]))
    scene.gamekiln_export.max_weights = 1
    ops.show_export_view(view="WEIGHTS")
    assert views.shown.colours["Tube"][middle] == pytest.approx(first)
    ops.show_export_view(view="TRIMMED")
    assert views.shown.colours["Tube"][middle, 0] > 0.9 > views.shown.colours["Tube"][0, 0]
    assert everything()[0] == before
    bpy.ops.wm.read_homefile(use_empty=True)
    assert views.shown.overlay is None
