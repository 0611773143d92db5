"""How a panel shows a report."""

import bpy

from gamekiln.addon.core.report import Button, Report
from gamekiln.addon.live import status
from gamekiln.operators.messages import draw_messages
from gamekiln.panels.base import draw_status, said


def drawn(context, **details):
    """The text and buttons of the box."""
    layout = bpy.types.UILayout()
    draw_status(layout, context, "voxels", **details)
    return " ".join(filter(None, layout.labels)), layout.buttons


def warn_about(context, *names):
    report = Report("Done")
    for name in names:
        context.scene.objects.append(bpy.types.Object(name=name, type="MESH"))
        report.warn(name, "it is thin", "Close it", Button("Close Holes", "gamekiln.voxelize"))
    status.show("voxels", report, context.scene)


def test_warnings_of_one_cause_are_merged_and_carry_their_button(context):
    warn_about(context, "Arm", "Leg")
    text, buttons = drawn(context)
    assert text == "Arm, Leg: it is thin. Close it."
    assert buttons == ["gamekiln.voxelize", "gamekiln.show_messages", "gamekiln.dismiss_messages"]


def test_a_warning_goes_with_its_object_and_a_report_stays_in_its_scene(context):
    warn_about(context, "Arm", "Leg")
    del context.scene.objects[0]
    assert drawn(context)[0] == "Leg: it is thin. Close it."
    context.scene = bpy.types.Scene(name="Other")
    assert drawn(context) == ("Messages show here.", [])


def test_a_report_can_be_dismissed(context):
    warn_about(context, "Arm")
    status.dismiss("voxels")
    assert drawn(context) == ("Messages show here.", [])


def test_the_box_has_as_many_lines_for_a_long_report_as_for_none(context):
    empty, full, popover = (bpy.types.UILayout() for _ in range(3))
    draw_status(empty, context, "voxels")
    status.show("voxels", Report("Done", ["word " * 60 + "end", "Second"]), context.scene)
    draw_status(full, context, "voxels")
    assert len(full.labels) == len(empty.labels)
    draw_messages(popover, *said["voxels"])
    assert " ".join(popover.labels) == "Done " + "word " * 60 + "end Second"


def test_a_warning_goes_when_its_remedy_has_run(context):
    warn_about(context, "Arm")
    status.mend("gamekiln.add_caves")
    assert drawn(context)[0] == "Arm: it is thin. Close it."
    status.mend("gamekiln.voxelize")
    assert drawn(context)[0] == "Done"


def test_a_reported_warning_that_is_also_watched_goes_when_it_no_longer_holds(context):
    status.show("voxels", Report("Done", ["Too short"]), context.scene)
    assert drawn(context, standing=["Too short"])[0] == "Too short"
    assert drawn(context)[0] == "Done"


def test_undo_takes_the_newest_report_unless_it_is_of_a_file(context):
    for tool in ("light", "export", "voxels"):
        status.show(tool, Report("Done"), context.scene)
    for _ in range(2):
        status.undo()
    assert list(status.reports) == ["light", "export"]
