"""Blender's lamps as the runtime's lights, and back.

A lamp's intensity, ranges and cone follow from its own power and shape, until a value is stored
under that name in `Light.gamekiln_light`. Such a value is *pinned*.
"""

import math
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Depsgraph, Object, Scene

from ..core import colour, lights
from ..core.lights import Light
from . import arrays
from .compat import lamps as compat

LampData = bpy.types.Light

PINNABLE = ("intensity", "near", "far", "umbra", "penumbra")

_TYPES = {"SUN": lights.DIRECTIONAL, "POINT": lights.POINT}
# An area lamp sends four times a point lamp's light along its axis, and falls off as a cosine,
# which a line from full at this share of the cone to nothing at its edge follows within 0.08.
_AREA_GAIN = 4
_AREA_UMBRA_SHARE = 0.3
_LUMENS_A_WATT = 683
_FAINT_SUN, _FAINT_WATTS = 0.03, 1.0


def read_lamp(obj: Object) -> Light:
    """The light of an original or evaluated lamp object. A hidden lamp's is not `enabled`."""
    visible = _is_visible(obj.original)
    matrix = arrays.matrix(obj.matrix_world) if visible else _resting_matrix(obj)
    return _read(obj, matrix, visible and obj.original not in unrendered(bpy.context.scene))


def shining(depsgraph: Depsgraph) -> list[tuple[Light, Object]]:
    """Every enabled light, instances too, each with a name of its own and its original lamp."""
    found: dict[str, tuple[Light, Any]] = {}
    disabled = unrendered(depsgraph.scene)
    for item in depsgraph.object_instances:
        obj: Any = item.object
        if obj.type != "LIGHT":
            continue
        owner: Any = (item.parent or obj).original
        on = is_shown(item, depsgraph) and not owner.hide_render and owner not in disabled
        light = _read(obj, arrays.matrix(item.matrix_world), on)
        if item.is_instance or light.name in found:
            light = replace(light, name=f"{light.name} ({len(found) + 1})")
        if light.enabled:
            found[light.name] = light, obj.original
    # The order of a float sum shows in its last digit, so it must not be the depsgraph's.
    return [found[name] for name in sorted(found)]


def every_light(depsgraph: Depsgraph) -> list[Light]:
    """Hidden lamps too, in the order of the file that they came from; then the instanced ones."""
    own = in_scene(depsgraph.scene)
    own.sort(key=lambda obj: (obj.data.gamekiln_light.order or math.inf, obj.name))
    found = {obj.name: read_lamp(obj.evaluated_get(depsgraph)) for obj in own}
    for light, _ in shining(depsgraph):
        found.setdefault(light.name, light)
    return list(found.values())


def is_shown(item: bpy.types.DepsgraphObjectInstance, depsgraph: Depsgraph) -> bool:
    """Whether an entry of `depsgraph.object_instances` is one that the artist sees."""
    owner = (item.parent if item.is_instance else item.object).original
    if depsgraph.mode == "RENDER":
        return bool(item.show_self)
    return item.show_self and owner.visible_get(view_layer=depsgraph.view_layer)


def light_type(lamp: LampData) -> str:
    return lights.AMBIENT if lamp.gamekiln_light.ambient else _TYPES.get(lamp.type, lights.SPOT)


def metres_per_unit() -> float:
    units = bpy.context.scene.unit_settings
    return 1.0 if units.system == "NONE" else float(f"{units.scale_length:.7g}")


def is_from_gltf(obj: Object) -> bool:
    """Whether a lamp is too faint to be meant, and turned by a quaternion as imported ones are.

    Blender takes a glTF file's intensities for lux and candela, but most files are made for viewers
    that show 1 as full light.
    """
    lamp = obj.original.data
    steady = obj.rotation_mode == "QUATERNION" and not lamp.animation_data
    faint = 0 < lamp.energy < (_FAINT_SUN if lamp.type == "SUN" else _FAINT_WATTS)
    own = lamp.gamekiln_light
    return steady and faint and not (own.ambient or own.is_property_set("intensity"))


def values(lamp: LampData, obj: Object | None = None) -> dict[str, float]:
    """Each of `PINNABLE` for a lamp's data: the pinned value, or else the one that follows."""
    own = lamp.gamekiln_light
    pinned = {name: getattr(own, name) for name in PINNABLE if own.is_property_set(name)}
    watts = compat.power(lamp) * (_AREA_GAIN if lamp.type == "AREA" else 1)
    watts *= _LUMENS_A_WATT if obj and is_from_gltf(obj) else 1
    # Blender's renders ignore the unit scale, so a lamp that looks right there has grown with it.
    metres = metres_per_unit()
    watts *= 1 if lamp.type == "SUN" else metres**2
    reach = lights.reach_of_watts(watts) / metres
    reach = lamp.cutoff_distance if lamp.use_custom_distance else reach
    far = pinned.get("far", reach)
    if own.ambient:
        intensity = lights.AMBIENT_INTENSITY
    elif lamp.type == "SUN":
        intensity = lights.intensity_of_sun(watts)
    else:
        intensity = lights.intensity_of_watts(watts)
    umbra, penumbra = _cone(lamp, pinned.get("penumbra"))
    following = (intensity, far * lights.NEAR_SHARE, far, umbra, penumbra)
    return dict(zip(PINNABLE, following, strict=True)) | pinned


def write_lamp(obj: Object, light: Light) -> None:
    """Make a lamp object read as `light`, and look roughly like it in Blender's own renders."""
    kind = {lights.DIRECTIONAL: "SUN", lights.SPOT: "SPOT"}.get(light.type, "POINT")
    obj.data.type = kind
    lamp = obj.data  # its Python class follows its type
    own = lamp.gamekiln_light
    own.ambient, own.enabled = light.type == lights.AMBIENT, light.enabled
    for name in PINNABLE:
        if name == "intensity" or name in lights.FIELDS[light.type]:
            setattr(own, name, getattr(light, name))
        else:
            own.property_unset(name)
    compat.set_emission(lamp, _energy(light), colour.to_linear(np.array(light.color)))
    lamp.use_shadow = light.shadow
    if kind == "SUN":
        lamp.angle = 2 * light.radius
    else:
        lamp.shadow_soft_size = light.radius
    if kind == "SPOT":
        lamp.spot_size = 2 * light.penumbra
        lamp.spot_blend = lights.blend_of_umbra(lamp.spot_size / 2, light.umbra)
    _place(obj, light)


def new_lamp(scene: Scene, light: Light) -> Object:
    obj = bpy.data.objects.new(light.name, bpy.data.lights.new(light.name, "POINT"))
    scene.collection.objects.link(obj)
    write_lamp(obj, light)
    return obj


def delete(objects: list[Object]) -> None:
    bpy.data.batch_remove([block for obj in objects for block in (obj, obj.data)])


def in_scene(scene: Scene) -> list[Object]:
    return [obj for obj in scene.objects if obj.type == "LIGHT"]


def _read(obj: Object, matrix: np.ndarray, visible: bool) -> Light:
    lamp = obj.data
    numbers: dict[str, Any] = values(lamp, obj)
    display = colour.to_display(compat.linear_colour(lamp))
    excess = max(1.0, float(display.max()))
    numbers["intensity"] *= excess
    axis = matrix[:3, 2]
    length = math.hypot(*axis)
    return Light(
        type=light_type(lamp),
        color=_vector(display / excess),
        position=_vector(matrix[:3, 3]),
        direction=_vector(axis / length) if length else (0.0, 0.0, 1.0),
        enabled=visible and lamp.gamekiln_light.enabled and not obj.original.hide_render,
        name=obj.name,
        radius=_radius(lamp, matrix),
        shadow=lamp.use_shadow,
        **numbers,
    )


def _is_visible(obj: Object) -> bool:
    # A lamp outside the scene can only be seen as an instance, and then it shines.
    return obj.visible_get() or not (obj.hide_viewport or bpy.context.scene in obj.users_scene)


def unrendered(scene: Scene) -> set[Any]:
    """The objects that are only in collections which are disabled in renders."""
    pending, rendered = [scene.collection], []
    disabled: set[Object] = set()
    while pending:
        collection = pending.pop()
        if collection.hide_render:
            disabled.update(collection.all_objects)
        else:
            rendered.append(collection)
            pending += collection.children
    if disabled:
        disabled.difference_update(*(collection.objects for collection in rendered))
    return disabled


def _resting_matrix(obj: Object) -> np.ndarray:
    """Where a hidden object stands. Blender does not keep its `matrix_world` up to date."""
    if obj.constraints or obj.parent_type != "OBJECT" or obj.visible_get():
        return arrays.matrix(obj.matrix_world)
    own = arrays.matrix(obj.matrix_basis)
    if obj.parent is None:
        return own
    return _resting_matrix(obj.parent) @ arrays.matrix(obj.matrix_parent_inverse) @ own


def _cone(lamp: LampData, pinned_penumbra: float | None) -> tuple[float, float]:
    if lamp.type not in ("SPOT", "AREA"):
        return Light.umbra, Light.penumbra
    own = (lamp.spread if lamp.type == "AREA" else lamp.spot_size) / 2
    penumbra = own if pinned_penumbra is None else pinned_penumbra
    if lamp.type == "AREA":
        return penumbra * _AREA_UMBRA_SHARE, penumbra
    return lights.umbra_of_blend(penumbra, lamp.spot_blend), penumbra


def _radius(lamp: LampData, matrix: np.ndarray) -> float:
    if lamp.type == "SUN":
        return lamp.angle / 2
    if lamp.type != "AREA":
        return lamp.shadow_soft_size
    depth = lamp.size_y if lamp.shape in ("RECTANGLE", "ELLIPSE") else lamp.size
    area = lamp.size * depth * math.hypot(*np.cross(matrix[:3, 0], matrix[:3, 1]))
    return math.sqrt(area / (4 if lamp.shape in ("DISK", "ELLIPSE") else math.pi))


def _energy(light: Light) -> float:
    if light.type == lights.AMBIENT:
        return 0.0
    metres = metres_per_unit()
    full = lights.watts_of_reach(light.far * metres) / metres**2 if light.is_local else math.pi
    return full * light.intensity


def _place(obj: Object, light: Light) -> None:
    x, y, z = light.direction
    obj.rotation_mode = "XYZ"
    obj.location, obj.scale = light.position, (1, 1, 1)
    obj.rotation_euler = math.atan2(math.hypot(x, y), z), 0, math.atan2(x, -y) if x or y else 0


def _vector(values: np.ndarray) -> lights.Vector:
    x, y, z = values.tolist()
    return x, y, z
