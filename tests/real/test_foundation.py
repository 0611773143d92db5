"""Options as real Blender properties, and Actions across Blender's versions."""

from dataclasses import dataclass

import bpy
import pytest

from gamekiln.addon.core.options import COLOUR, DEGREES, SECONDS, Choice, option
from gamekiln.addon.scene.compat import actions
from gamekiln.addon.scene.registration import Registration
from gamekiln.addon.settings import properties


@dataclass(frozen=True)
class Sample:
    on: bool = option(False, "On", "A switch")
    fade: float = option(0.15, "Fade", "A time", low=0, unit=SECONDS)
    yaw: float = option(80.0, "Yaw", "An angle", low=0, high=180, unit=DEGREES)
    size: tuple[int, int, int] = option((1, 2, 3), "Size", "A box", low=1, unit="blocks")
    tint: tuple[float, float, float] = option((1.0, 0.5, 0.0), "Tint", "A colour", unit=COLOUR)
    names: tuple[str, ...] = option((), "Names", "Some names")
    mode: str = option(
        "A", "Mode", "A choice", choices=(Choice("A", "A", "a"), Choice("B", "B", "b"))
    )


@pytest.fixture
def calls():
    """Registers a property group and an operator for `Sample`; gives what the operator read."""
    seen = []

    @properties.with_options(Sample)
    class Saved(bpy.types.PropertyGroup):
        pass

    @properties.with_options(Sample)
    class TEST_OT_sample(bpy.types.Operator):
        bl_idname, bl_label = "test.sample", "Sample"

        def execute(self, context):
            seen.append(properties.operator_options(Sample, self, context.scene.sample))
            return {"FINISHED"}

    pointer = ("Scene", "sample", bpy.props.PointerProperty(type=Saved))
    parts = Registration(classes=[Saved, TEST_OT_sample], properties=[pointer])
    parts.add()
    yield seen
    parts.remove()


def test_options_come_back_from_properties_exactly(scene, calls):
    assert properties.read_options(Sample, scene.sample) == Sample()
    values = Sample(True, 0.1, 33.3, (4, 5, 6), (0.1, 0.2, 0.3), ("Walk, fast", 'Say "hi"'), "B")
    properties.write_options(values, scene.sample)
    assert properties.read_options(Sample, scene.sample) == values


def test_arguments_override_saved_settings_and_are_not_remembered(scene, calls):
    scene.sample.mode = "B"
    bpy.ops.test.sample(on=True)
    bpy.ops.test.sample(mode="A")
    assert calls == [Sample(on=True, mode="B"), Sample()]


def test_an_action_made_for_one_object_plays_on_another(scene):
    first, second = (bpy.data.objects.new(name, None) for name in "AB")
    scene.collection.objects.link(second)
    action = bpy.data.actions.new("Rise")
    actions.new_fcurve(action, first, "location", 2, "Place").keyframe_points.insert(1, 5)
    actions.assign(second, action)
    scene.frame_set(2)
    assert second.location.z == 5
    assert [curve.array_index for curve in actions.fcurves(action)] == [2]


def test_an_argument_that_is_not_a_number_is_refused(scene):
    with pytest.raises(RuntimeError, match="Roughness: nan is not a number"):
        bpy.ops.gamekiln.add_caves(roughness=float("nan"))
    assert not scene.objects
