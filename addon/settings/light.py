"""What the Light tool saves: on the scene, on each lamp, on each object and on each mesh."""

import math
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object

from ..core.light.options import LightOptions
from ..scene import lamps
from ..scene.registration import Registration
from .properties import with_options

MODES = (
    ("STATIC", "Static", "Lit when you bake", 0),
    ("DYNAMIC", "Dynamic", "Lit again whenever a lamp or the frame changes", 1),
    ("UNLIT", "Unlit", "Keeps its paint, whatever the lamps do", 2),
)

_RANGE: dict[str, Any] = {"min": 0, "soft_max": 100, "subtype": "DISTANCE"}
_ANGLE: dict[str, Any] = {"min": 0, "max": math.pi, "soft_max": math.pi / 2, "subtype": "ANGLE"}
_LAMP_VALUES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "intensity": ("Intensity", "Multiplies the colour; 1 is full light", {"step": 1}),
    "near": ("Near", "Up to this distance the light is at full strength", _RANGE),
    "far": ("Far", "At this distance the light has faded to nothing", _RANGE),
    "umbra": ("Umbra", "Up to this angle from the axis the light is at full strength", _ANGLE),
    "penumbra": ("Penumbra", "At this angle from the axis the light has faded to nothing", _ANGLE),
}


class Edits:
    """Counts edits to these settings, for a handler that must not search the scene for them."""

    count = 0


def _changed(self: Any, context: Context) -> None:
    """Blender does not tell the depsgraph about an add-on's properties."""
    self.id_data.update_tag()
    Edits.count += 1


def _lamp_properties(name: str) -> dict[str, Any]:
    """The stored value, the value in force (for showing), and the switch between the two."""
    label, text, details = _LAMP_VALUES[name]

    def in_force(self: Any) -> float:
        obj = bpy.context.view_layer.objects.active
        return lamps.values(self.id_data, obj if obj and obj.data == self.id_data else None)[name]

    def is_pinned(self: Any) -> bool:
        return self.is_property_set(name)

    def pin(self: Any, wanted: bool) -> None:
        if wanted:
            setattr(self, name, in_force(self))
        else:
            self.property_unset(name)

    return {
        name: FloatProperty(name=label, description=text, update=_changed, **details),
        f"current_{name}": FloatProperty(
            name=label,
            description=f"{text}. It follows the lamp; pin it to set your own",
            get=in_force,
            options=set(),
            **details,
        ),
        f"pin_{name}": BoolProperty(
            name=f"Pin {label}",
            description="Set this value yourself. Unpinned, it follows the lamp's own settings",
            get=is_pinned,
            set=pin,
            update=_changed,
            options=set(),
        ),
    }


def _with_lamp_values(cls: Any) -> Any:
    for name in lamps.PINNABLE:
        cls.__annotations__ |= _lamp_properties(name)
    return cls


@_with_lamp_values
class GamekilnLamp(bpy.types.PropertyGroup):
    enabled: BoolProperty(
        name="On", description="Whether this lamp lights vertices", default=True, update=_changed
    )
    ambient: BoolProperty(
        name="Ambient",
        description="Light everything evenly, wherever the lamp stands",
        update=_changed,
        options=set(),
    )
    loaded: StringProperty(options={"HIDDEN"})
    """A digest of the light that a file gave this lamp. It tells whether it was edited since."""
    order: IntProperty(options={"HIDDEN"})
    """Its place in that file, from 1, which saving keeps."""


class GamekilnListedLamp(bpy.types.PropertyGroup):
    lamp: PointerProperty(type=Object, update=_changed)


def _start_list(self: Any, context: Context) -> None:
    """A new list holds every lamp, so that switching it on changes nothing yet."""
    if self.use_list and not self.lamps:
        for obj in lamps.in_scene(context.scene):
            self.lamps.add().lamp = obj
    _changed(self, context)


class GamekilnLitObject(bpy.types.PropertyGroup):
    mode: EnumProperty(
        name="Lighting",
        description="When this object is lit",
        items=MODES,
        update=_changed,
        options=set(),
    )
    use_list: BoolProperty(
        name="Light List",
        description="Let only the listed lamps reach this object",
        update=_start_list,
        options=set(),
    )
    two_sided: BoolProperty(
        name="Two-Sided",
        description="Take the light of whichever side is brighter, as leaves and cloth do",
        update=_changed,
        options=set(),
    )
    lamps: CollectionProperty(type=GamekilnListedLamp)
    baked: StringProperty(options={"HIDDEN"})
    """A digest of the lights and the place at the last bake; empty if there was none."""
    baked_mesh: StringProperty(options={"HIDDEN"})
    """A fingerprint of its own mesh and paint at the last bake; empty if that is not known."""
    baked_shape: StringProperty(options={"HIDDEN"})
    baked_options: StringProperty(options={"HIDDEN"})
    baked_surroundings: StringProperty(options={"HIDDEN"})
    """Digests of its evaluated shape, its options and what its rays met; empty if not known."""
    baked_still: StringProperty(options={"HIDDEN"})
    """A digest of all that its light was made from and that is not animated; or empty."""
    baked_frame: FloatProperty(options={"HIDDEN"})
    """The frame of the last bake."""
    overrides: StringProperty(options={"HIDDEN"})
    """JSON: the options in which the last bake differed from the scene's."""


@with_options(LightOptions, _changed)
class GamekilnLight(bpy.types.PropertyGroup):
    live: BoolProperty(
        name="Live",
        description="Light baked Static objects again whenever a lamp moves, like Dynamic ones",
        update=_changed,
        options=set(),
    )
    show_ranges: BoolProperty(
        name="Show Ranges",
        description="Draw the near and far ranges and the cones of selected lamps",
        default=True,
        options=set(),
    )
    shelf: PointerProperty(type=bpy.types.Collection)
    """The lamps that a lights file replaced. The collection is not linked to the scene."""
    view_before: StringProperty(options={"HIDDEN"})
    """JSON: the view settings to put back; empty while the runtime view is off."""


REGISTRATION = Registration(
    classes=[GamekilnLamp, GamekilnListedLamp, GamekilnLitObject, GamekilnLight],
    properties=[
        ("Scene", "gamekiln_light", PointerProperty(type=GamekilnLight)),
        ("Light", "gamekiln_light", PointerProperty(type=GamekilnLamp)),
        ("Object", "gamekiln_light", PointerProperty(type=GamekilnLitObject)),
        ("Mesh", "gamekiln_paint", StringProperty(options={"HIDDEN"})),
    ],
)
