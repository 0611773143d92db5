"""Where a head and its target stand on every frame, worked out without running the scene.

A frame handler cannot step through earlier frames, yet head tracking depends on them. Keys and
parents are followed here. Whatever else can move a thing is what `hidden_motion` names.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from bpy.types import FCurve, Object, PoseBone

from ...core import rotations, transforms
from .. import arrays, curve_sampling, fcurves
from ..fcurves import REST
from .channels import Channel

Motion = Mapping[Channel, np.ndarray]
"""The values of some channels on every frame."""


def lineage(item: Object | PoseBone | None) -> Iterator[Any]:
    """An object or a bone, and then its parents."""
    while item is not None:
        yield item
        item = item.parent


def head_matrices(rig: Object, bone: str, frames: np.ndarray, posed: Motion) -> np.ndarray:
    """The bone's world matrix, (frames, 4, 4). `posed` is what the stack does to the rig."""
    world, parent_rest = object_matrices(rig, frames, posed), np.eye(4)
    for link in reversed(list(lineage(rig.pose.bones[bone]))):
        rest = arrays.matrix(link.bone.matrix_local)
        basis = _basis(link, link.name, len(frames), posed)
        if link.bone.use_connect:
            basis[:, :3, 3] = 0
        world = world @ (np.linalg.solve(parent_rest, rest) @ basis)
        parent_rest = rest
    return world


def target_points(target: Object, bone: str, frames: np.ndarray) -> np.ndarray:
    """The target's world position, (frames, 3). A bone of it counts as standing still in it."""
    world = object_matrices(target, frames, {})
    found = target.pose.bones.get(bone) if target.pose else None
    return world[:, :3] @ [*(found.head if found else (0, 0, 0)), 1]


def object_matrices(obj: Object, frames: np.ndarray, posed: Motion) -> np.ndarray:
    keyed = _keyed(obj)
    own = dict(zip(keyed, curve_sampling.evaluate(list(keyed.values()), frames).T, strict=True))
    basis = _basis(obj, "", len(frames), {**own, **posed})
    if obj.parent is None:
        return basis
    parent = object_matrices(obj.parent, frames, {})
    return parent @ arrays.matrix(obj.matrix_parent_inverse) @ basis


def standing(obj: Object, bone: str, posed: Mapping[Channel, Any]) -> tuple[Any, ...]:
    """Everything that the prediction takes as fixed, to tell when it must be made again."""
    facts: list[Any] = []
    for link in lineage(obj):
        moving = {**_keyed(link), **(posed if link == obj else {})}
        inverse = arrays.matrix(link.matrix_parent_inverse).tobytes()
        facts += [link.session_uid, inverse, _fixed(link, "", moving)]
    for link in lineage(obj.pose.bones.get(bone) if obj.pose else None):
        rest = arrays.matrix(link.bone.matrix_local).tobytes()
        facts += [rest, _fixed(link, link.name, posed)]
    return tuple(facts)


def hidden_motion(obj: Object, bone: str = "") -> str:
    """What moves an object or one of its bones besides keys and parents; empty if nothing does."""
    for link in lineage(obj):
        data = link.animation_data
        indirect = [*data.drivers, *fcurves.strip_curves(link)] if data else []
        if (
            any(c.enabled for c in link.constraints)
            or link.rigid_body
            or (link.parent and (link.parent_type != "OBJECT" or link.parent.type == "CURVE"))
            or any(curve.data_path in REST for curve in indirect)
            or fcurves.has_deltas(link)
        ):
            return link.name
    chain = list(lineage(obj.pose.bones.get(bone) if obj.pose else None))
    data = obj.animation_data
    driven = {fcurves.split_path(d.data_path)[1] for d in data.drivers} if data else set()
    for link in chain:
        rest = link.bone
        inherits = rest.use_inherit_rotation and rest.inherit_scale == "FULL"
        bent = (
            any(c.enabled for c in link.constraints) or link.is_in_ik_chain or link.name in driven
        )
        if bent or not (inherits and rest.use_local_location):
            return link.name
    return ""


def _keyed(obj: Object) -> dict[Channel, FCurve]:
    return {
        Channel("", "", curve.data_path, curve.array_index): curve
        for curve in fcurves.own_curves(obj)
        if curve.data_path in REST and fcurves.is_playing(curve)
    }


def _fixed(item: Object | PoseBone, part: str, moving: Mapping[Channel, Any]) -> tuple[Any, ...]:
    return item.rotation_mode, *(
        value
        for prop in fcurves.basis_props(item)
        for place, value in enumerate(getattr(item, prop))
        if Channel("", part, prop, place) not in moving
    )


def _basis(item: Object | PoseBone, part: str, count: int, motion: Motion) -> np.ndarray:
    numbers = []
    for prop in fcurves.basis_props(item):
        values = np.tile(np.array(getattr(item, prop), float), (count, 1))
        for place in range(values.shape[1]):
            values[:, place] = motion.get(Channel("", part, prop, place), values[:, place])
        numbers.append(values)
    location, rotation, scale = numbers
    turn = rotations.to_quaternions(rotation, item.rotation_mode)
    return transforms.compose(location, turn, scale)
