"""Stacks on linked rigs, on their overrides and in instanced collections."""

import bpy
import pytest

from gamekiln.addon.live import status
from gamekiln.addon.tools.blend import stacks
from support.blend_rigs import (
    add_empty,
    add_face,
    angle,
    evaluated,
    load,
    make_action,
    make_pose,
    matrices,
    near,
    reopen,
)


def link_rig(tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.objects = ["Rig"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    bpy.context.view_layer.objects.active = linked.objects[0]
    return linked.objects[0]


def test_a_linked_rig_plays_its_stack_and_refuses_changes(rig, tmp_path):
    rig = link_rig(tmp_path)
    assert (angle(rig, "head", 6), rig.pose.bones["hips"].location.x) == near((40, 6))
    with pytest.raises(RuntimeError, match="Library Override"):
        bpy.ops.gamekiln.bake_blend()


def test_an_override_keeps_edits_new_stacks_and_bakes(rig, tmp_path):
    def reopened():
        reopen(tmp_path)
        return bpy.data.objects["Rig", None]

    linked = link_rig(tmp_path)
    rig = linked.override_hierarchy_create(
        bpy.context.scene, bpy.context.view_layer, do_fully_editable=True
    )
    bpy.context.view_layer.objects.active = rig
    rig.gamekiln_stack.clips[1].weight = 0.25
    rig = reopened()
    assert angle(rig, "head") == near(30)
    with pytest.raises(RuntimeError, match="comes from the rig's library"):
        bpy.ops.gamekiln.remove_clip()
    make_pose("Bow", rig, spine=30, hips=10), make_pose("Tilt", rig, head=8)
    tilt = {"action": "Tilt", "weight_keys": [[1, 0], [5, 1]]}
    load(tmp_path, {"action": "Bow", "bones": {"hips": None}}, tilt)
    stack = stacks.get_stack(rig)
    rig = reopened()
    assert stacks.get_stack(rig) == stack
    assert [angle(rig, name, 3) for name in ("hips", "spine", "head")] == near([0, 30, 4])
    bpy.ops.gamekiln.bake_blend()
    rig = reopened()
    assert not rig.gamekiln_stack.preview
    assert [angle(rig, name, 3) for name in ("hips", "spine", "head")] == near([0, 30, 4])


def test_an_instanced_library_character_moves_and_smiles(rig, tmp_path):
    face, cast = add_face(rig), bpy.data.collections.new("Cast")
    make_action("Happy", face.data.shape_keys, {'key_blocks["Smile"].value': {1: 0, 5: 1}})
    load(tmp_path, {"action": "Idle"}, {"action": "Happy"})
    cast.objects.link(rig), cast.objects.link(face)
    bpy.context.scene.collection.children.link(cast)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, linked):
        linked.collections = ["Cast"]
    actor = add_empty("Actor", (0, 0, 0))
    actor.instance_type, actor.instance_collection = "COLLECTION", linked.collections[0]
    assert matrices(bpy.data.objects["Rig"], 3)[0, 0, 3] == near(3)
    assert evaluated(bpy.data.objects["Face"]).data.vertices[0].co.x == near(0.5)
    made = linked.collections[0].override_hierarchy_create(
        bpy.context.scene, bpy.context.view_layer, reference=actor, do_fully_editable=True
    )
    bpy.data.objects.remove(actor)
    bpy.context.view_layer.objects.active = made.objects["Rig"]
    assert evaluated(made.objects["Face"], 2).data.vertices[0].co.x == near(0.25)
    bpy.ops.gamekiln.bake_blend()
    assert "shape keys are linked" in status.reports["blend"].warnings[0]
