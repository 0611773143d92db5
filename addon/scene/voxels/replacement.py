"""Objects that Regenerate cannot keep: what is handed on, and a warning for what is lost."""

import bpy
from bpy.types import AnimData, Object

from ...core.report import Report, counted
from . import motion, slots

_HANDED_ON = (
    *("parent", "parent_type", "parent_bone", "parent_vertices", "matrix_parent_inverse"),
    *("location", "scale", "rotation_mode", "rotation_euler", "rotation_quaternion"),
    *("rotation_axis_angle", "delta_location", "delta_scale", "delta_rotation_euler"),
    *("delta_rotation_quaternion", "lock_location", "lock_rotation", "lock_scale"),
    *("hide_render", "hide_select", "hide_viewport", "color", "pass_index"),
)


def replace(old: Object, new: Object, report: Report) -> None:
    """Give `new` the name, the place and the users of `old`, which is of another type."""
    for name in _HANDED_ON:
        setattr(new, name, getattr(old, name))
    for key in _custom_properties(old):
        new[key] = old[key]
    for constraint in old.constraints:
        new.constraints.copy(constraint)
    if old.animation_data:
        _hand_on_animation(old.animation_data, new)
    name = old.name
    if lost := _bound_to(old):
        cause = f"it was replaced by an object of another kind, without its {', '.join(lost)}"
        report.warn(f"'{name}'", cause, "Undo, or set that up again")
    old.user_remap(new)
    _delete(old)
    new.name = name


def retire(parts: list[Object], root: Object, report: Report) -> None:
    """Remove parts that are no longer needed. Their children go to `root`, and do not move."""
    gone, names = set(parts), []
    lost: dict[str, None] = {}
    for obj in bpy.data.objects if parts else ():
        if obj.parent in gone and obj not in gone:
            part, inverse = obj.parent, obj.matrix_parent_inverse
            while part != root:
                inverse, part = (
                    part.matrix_parent_inverse @ part.matrix_basis @ inverse,
                    part.parent,
                )
            obj.parent, obj.parent_type = root, "OBJECT"
            obj.matrix_parent_inverse = inverse
    for part in parts:
        if work := _bound_to(part) + _work_on(part):
            lost |= dict.fromkeys(work)
            names.append(part.name)
        _delete(part)
    if names:
        others = f" and {counted(len(names) - 1, 'other part')}" if names[1:] else ""
        cause = f"no longer needed, so removed along with its {', '.join(lost)}"
        report.warn(f"'{names[0]}'{others}", cause, "Undo, or set that up again")


def _hand_on_animation(old: AnimData, obj: Object) -> None:
    obj.animation_data_create()
    new = obj.animation_data
    new.action = old.action
    if slot := getattr(old, "action_slot", None):
        new.action_slot = slot
    for driver in old.drivers:
        new.drivers.from_existing(src_driver=driver)


def _bound_to(obj: Object) -> list[str]:
    """The artist's work that no other object can take over."""
    light = obj.gamekiln_light
    work = {
        "modifiers": obj.modifiers,
        "rigid body": obj.rigid_body,
        "NLA tracks": obj.animation_data and obj.animation_data.nla_tracks,
        "added material slots": slots.read(obj).added,
        "Light settings": light.mode != "STATIC" or light.use_list,
    }
    return [name for name, present in work.items() if present]


def _work_on(obj: Object) -> list[str]:
    animation = obj.animation_data
    work = {
        "constraints": obj.constraints,
        "animation": animation and (motion.own_action(obj) or animation.drivers),
        "custom properties": _custom_properties(obj),
    }
    return [name for name, present in work.items() if present]


def _custom_properties(obj: Object) -> list[str]:
    """Before Blender 5, add-ons' settings are listed among the custom properties."""
    return [
        key
        for key, _ in obj.items()
        if not key.startswith("gamekiln_") and key not in obj.bl_rna.properties
    ]


def _delete(obj: Object) -> None:
    mesh = obj.data
    bpy.data.objects.remove(obj)
    if mesh is not None and not mesh.users:
        bpy.data.meshes.remove(mesh)
