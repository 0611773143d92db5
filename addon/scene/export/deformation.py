"""Which meshes are worth measuring.

A mesh is left unmeasured only where its skin is known to be exact, so a new cause needs no code.
"""

from collections.abc import Iterable

import numpy as np
from bpy.types import Mesh, Modifier, Object

from ...core.export.rest_scene import SceneObject
from .. import arrays
from ..fcurves import animated_paths
from .dependencies import shape_keys
from .skins import deformers

_STEADY_MODIFIERS = {"SUBSURF", "MULTIRES", "MIRROR", "BEVEL", "SOLIDIFY", "TRIANGULATE"}
_MOVE_NO_VERTEX = {"ARMATURE", "TRIANGULATE", "WEIGHTED_NORMAL", "NORMAL_EDIT", "UV_WARP"}


def may_deform(obj: Object, *, morphs: bool = False) -> bool:
    """Whether anything but an Armature modifier could change the object's shape over time.

    With `morphs`, its shape keys are known to be carried.
    """
    if any(m.show_viewport and m.type != "ARMATURE" for m in obj.modifiers):
        return True
    if obj.parent and obj.parent_type in ("LATTICE", "CURVE"):
        return True
    keyed = any(path.startswith("modifiers") for path in animated_paths(obj))
    shaped = shape_keys(obj) and not morphs
    return keyed or obj.type != "MESH" or bool(shaped or animated_paths(obj.data))


def skins_exactly(obj: Object) -> bool:
    """Whether, from its first Armature modifier on, it is only skinned, with fixed weights."""
    keyed = any(path.startswith("modifiers") for path in animated_paths(obj))
    moving = any(m.type not in _MOVE_NO_VERTEX for m in _from_armature_on(obj))
    return not (deformers(obj) and (keyed or moving or any(_skinning_losses(obj))))


def _from_armature_on(obj: Object) -> list[Modifier]:
    shown = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    kinds = [modifier.type for modifier in shown]
    is_child = obj.parent and obj.parent_type == "ARMATURE"
    return shown if is_child else shown[[*kinds, "ARMATURE"].index("ARMATURE") :]


def _skinning_losses(obj: Object) -> Iterable[str]:
    for deformer in deformers(obj):
        bones = [bone for bone in deformer.object.data.bones if bone.use_deform]
        if deformer.use_deform_preserve_volume:
            yield "Preserve Volume"
        if deformer.use_bone_envelopes or any(bone.use_envelope_multiply for bone in bones):
            yield "bone envelopes"
        if any(bone.bbone_segments > 1 for bone in bones):
            yield "bendy bones"
        if animated_paths(deformer.object.data):
            yield "animated bone settings"


def likely_causes(obj: Object) -> Iterable[str]:
    """What may bend `obj` in a way that a plain skin cannot, in words."""
    yield from _skinning_losses(obj)
    if shape_keys(obj):
        yield "shape keys"
    late = _from_armature_on(obj)
    for modifier in obj.modifiers:
        keyed = any(path.startswith(modifier.path_from_id()) for path in animated_paths(obj))
        steady = modifier.type in _STEADY_MODIFIERS and not keyed and modifier not in late
        if modifier.show_viewport and modifier.type != "ARMATURE" and not steady:
            yield f"modifier {modifier.name}" + " (after the Armature)" * (modifier in late)
    if obj.parent and obj.parent_type in ("LATTICE", "CURVE"):
        yield f"parent {obj.parent.name}"


def vertices_of(mesh: Mesh, item: SceneObject) -> np.ndarray | None:
    """None where the mesh has another topology than `item` has, or no finite place."""
    points = arrays.positions(mesh)
    fits = item.geometry and len(points) == len(item.geometry.positions)
    return points if fits and np.isfinite(points).all() else None
