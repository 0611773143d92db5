"""How a panel shows a report."""

import bpy

from gamekiln.addon.core.report import Button, Report
from gamekiln.addon.live import status
from gamekiln.panels.base import draw_status


def drawn(context):
    layout = bpy.types.UILayout()
    draw_status(layout, context, "voxels")
    return " ".join(layout.labels), layout.buttons


def warn_about(context, *names):
    report = Report("Done")
    for name in names:
        context.scene.objects.append(bpy.types.Object(name=name, type="MESH"))
        report.warn(name, "it is thin", "Close it", Button("Close Holes", "gamekiln.voxelize"))
    status.show("voxels", report, context.scene)


def test_warnings_of_one_cause_are_merged_and_carry_their_button(context):
    warn_about(context, "Arm", "Leg")
    text, buttons = drawn(context)
    assert text == "Done Arm, Leg: it is thin. Close it."
    assert buttons == ["gamekiln.dismiss_messages", "gamekiln.voxelize"]


def test_a_warning_goes_with_its_object_and_a_report_stays_in_its_scene(context):
    warn_about(context, "Arm", "Leg")
    del context.scene.objects[0]
    assert drawn(context)[0] == "Done Leg: it is thin. Close it."
    context.scene = bpy.types.Scene(name="Other")
    assert drawn(context) == ("", [])


def test_a_report_can_be_dismissed(context):
    warn_about(context, "Arm")
    status.dismiss("voxels")
    assert drawn(context) == ("", [])
