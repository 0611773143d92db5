"""One known lamp, and checks of a bake against it."""

import bpy
import pytest

from gamekiln.addon.core.report import Report
from gamekiln.addon.live import status
from gamekiln.addon.live.light import stale
from support.light_scenes import (
    DARK,
    light_with,
    link,
    lit,
    point,
    point_light_at,
    select,
)

LAMP = (2.0, -3.0, 4.0)


def light_by_one_lamp():
    light_with(DARK, point(LAMP, 2, 9))


def assert_lit_by_lamp(obj, tolerance=2e-5):
    wanted = point_light_at(obj, LAMP, 2, 9)
    assert wanted.max() > 0.1
    assert lit(obj)[:, 0] == pytest.approx(wanted, abs=tolerance)


def warnings():
    return " ".join(status.reports["light"].warnings)


def stale_warnings(obj):
    report = Report()
    stale.warn_if_stale(bpy.context, [obj], report)
    return " ".join(report.warnings)


def skinned(obj):
    rig = link("Rig", bpy.data.armatures.new("Rig"))
    select(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.new("Bone").tail = 0, 0, 1
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.pose.bones[0].rotation_quaternion = 0.8, 0.6, 0, 0
    obj.vertex_groups.new(name="Bone").add(range(len(obj.data.vertices) // 2), 1, "REPLACE")
    obj.modifiers.new("Skin", "ARMATURE").object = rig
    return rig
