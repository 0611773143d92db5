"""What can bend a mesh in a way that a linear skin cannot."""

from collections.abc import Iterable

from bpy.types import Modifier, Object

from ..fcurves import animated_paths
from .dependencies import shape_keys
from .skins import deformers

_STEADY_MODIFIERS = {"SUBSURF", "MULTIRES", "MIRROR", "BEVEL", "SOLIDIFY", "TRIANGULATE"}


def may_deform(obj: Object) -> bool:
    """Whether anything but an Armature modifier could change the object's shape over time."""
    if any(m.show_viewport and m.type != "ARMATURE" for m in obj.modifiers):
        return True
    if obj.parent and obj.parent_type in ("LATTICE", "CURVE"):
        return True
    keyed = any(path.startswith("modifiers") for path in animated_paths(obj))
    return keyed or obj.type != "MESH" or bool(shape_keys(obj) or animated_paths(obj.data))


def skins_exactly(obj: Object) -> bool:
    """Whether its Armature modifiers do nothing but linear skinning with fixed weights."""
    return not any(
        deformer.use_deform_preserve_volume
        or deformer.use_bone_envelopes
        or animated_paths(deformer.object.data)
        or any(b.bbone_segments > 1 or b.use_envelope_multiply for b in deformer.object.data.bones)
        for deformer in deformers(obj)
    )


def suspects(obj: Object) -> Iterable[str]:
    """What may bend `obj` in a way that the file cannot, in words."""
    after_armature = False
    for modifier in obj.modifiers:
        if modifier.show_viewport and modifier.type == "ARMATURE":
            after_armature = True
        elif modifier.show_viewport and (after_armature or not _is_steady(obj, modifier)):
            yield f"modifier {modifier.name}" + " (after the Armature)" * after_armature
    if obj.parent and obj.parent_type in ("LATTICE", "CURVE"):
        yield f"parent {obj.parent.name}"


def _is_steady(obj: Object, modifier: Modifier) -> bool:
    keyed = any(path.startswith(modifier.path_from_id()) for path in animated_paths(obj))
    return modifier.type in _STEADY_MODIFIERS and not keyed
