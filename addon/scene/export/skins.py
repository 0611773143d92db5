"""An object's Armature modifiers as one table of weights."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import chain
from operator import itemgetter
from typing import Any

import bmesh
import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ...core import matrices
from ...core.export.rest_scene import Binding, Chain, Rig
from ...core.model import weights
from ...core.model.weights import STILL, Weights
from ...core.transforms import transform_points
from .. import arrays


@dataclass(frozen=True)
class Deformer:
    """An Armature modifier, or a parent of type Armature, which acts as one."""

    object: Any
    use_vertex_groups: bool = True
    use_bone_envelopes: bool = False
    use_deform_preserve_volume: bool = False
    use_multi_modifier: bool = False
    vertex_group: str = ""
    invert_vertex_group: bool = False
    to_rig: Any = None
    """From the mesh's space to the rig's; see `placed_deformers`."""


def deformers(obj: Object) -> list[Deformer]:
    found = [
        Deformer(*(getattr(modifier, field.name) for field in fields(Deformer)[:-1]))
        for modifier in obj.modifiers
        if modifier.type == "ARMATURE" and modifier.show_viewport and modifier.object
    ]
    if obj.parent and obj.parent_type == "ARMATURE":
        found.insert(0, Deformer(obj.parent))
    return [deformer for deformer in found if deformer.object.type == "ARMATURE"]


def placed_deformers(obj: Object, depsgraph: Depsgraph) -> list[Deformer]:
    """With `to_rig`, which must be read while the modifiers keep a hidden rig up to date."""
    found = []
    for deformer in deformers(obj):
        pair = [item.evaluated_get(depsgraph).matrix_world for item in (deformer.object, obj)]
        rig, own = matrices.inflated(np.nan_to_num(np.array([pair], np.float64)))[0]
        found.append(replace(deformer, to_rig=matrices.inverse(rig) @ own))
    return found


def read_binding(
    obj: Object, mesh: Mesh, transform: int, applied: list[Deformer], rig_of: Callable[[Any], Rig]
) -> Binding | None:
    """The weights of the evaluated `obj` and its `mesh` at rest. None if no bone moves it."""
    vertices, groups = len(mesh.vertices), _vertex_groups(mesh)
    total = weights.rigid(vertices, 0)
    chains: list[Chain] = [()]
    # The weights that a Multi Modifier starts from: those before the modifier above it.
    start, start_chains = total, chains
    for number, deformer in enumerate(applied):
        rig = rig_of(deformer.object)
        raw = _raw_weights(obj, mesh, deformer, rig, groups)
        mask = _mask(obj, deformer, groups, vertices)
        if deformer.use_multi_modifier and number:
            own = weights.normalised(raw, np.ones(vertices))
            own, own_chains = _after(start, start_chains, own, rig, vertices)
            own = own.renumbered(len(chains) + np.arange(len(own_chains)))
            total = weights.joined(total.scaled(1 - mask), own.scaled(mask))
            chains = chains + own_chains
        else:
            start, start_chains = total, chains
            total, chains = _after(total, chains, weights.normalised(raw, mask), rig, vertices)
    distinct = {link: number for number, link in enumerate(dict.fromkeys(chains))}
    if len(distinct) < len(chains):
        total = weights.merged(total.renumbered(np.array([distinct[link] for link in chains])))
    total, _ = weights.trimmed(total, vertices, None)
    used = np.bincount(total.joint, minlength=len(distinct)) > 0
    kept = [link for link, is_used in zip(distinct, used, strict=True) if is_used]
    return Binding(total.renumbered(np.cumsum(used) - 1), kept, transform) if any(kept) else None


def _after(
    before: Weights, chains: list[Chain], own: Weights, rig: Rig, vertices: int
) -> tuple[Weights, list[Chain]]:
    def link(bone: int) -> Chain:
        return () if bone == STILL else ((rig, bone),)

    if chains == [()]:  # the usual case needs no pairing; STILL is -1, and so the last
        bones = [*range(len(rig.bones)), STILL]
        return own.renumbered(np.arange(len(bones))), [link(bone) for bone in bones]
    both, pairs = weights.chained(before, own, vertices)
    return both, [chains[first] + link(bone) for first, bone in pairs.tolist()]


def _vertex_groups(mesh: Mesh) -> Weights:
    """Every vertex-group entry, with the group's index as its joint."""
    shape: Any = bmesh.new()
    try:
        shape.from_mesh(mesh, face_normals=False, vertex_normals=False)
        layer = shape.verts.layers.deform.active
        # Blender has no bulk access to weights. Chained iterators at least keep the loops in C.
        entries = list(map(itemgetter(layer), shape.verts)) if layer else []
        counts = np.fromiter(map(len, entries), np.int64, len(entries))
        kind, total = bmesh.types.BMDeformVert, int(counts.sum())
        groups = np.fromiter(chain.from_iterable(map(kind.keys, entries)), np.int64, total)
        values = np.fromiter(chain.from_iterable(map(kind.values, entries)), np.float64, total)
    finally:
        shape.free()
    return Weights(np.repeat(np.arange(len(counts)), counts), groups, np.nan_to_num(values).clip(0))


def _mask(obj: Object, deformer: Deformer, groups: Weights, vertices: int) -> np.ndarray:
    group = obj.vertex_groups.get(deformer.vertex_group) if deformer.vertex_group else None
    if group is None or not len(groups.vertex):
        return np.ones(vertices)
    mask = groups.where(groups.joint == group.index).totals(vertices)
    return 1 - mask if deformer.invert_vertex_group else mask


def _raw_weights(obj: Object, mesh: Mesh, deformer: Deformer, rig: Rig, groups: Weights) -> Weights:
    """Each deforming bone's pull on each vertex, before normalising."""
    deforming = {name: bone for bone, name in enumerate(rig.bones) if rig.deforms[bone]}
    bone_of = np.full(max(len(obj.vertex_groups), groups.joint.max(initial=0) + 1), STILL)
    if deformer.use_vertex_groups:
        for group in obj.vertex_groups:
            bone_of[group.index] = deforming.get(group.name, STILL)
    raw = groups.renumbered(bone_of)
    raw = raw.where(raw.joint != STILL)
    bones = {number: deformer.object.data.bones[name] for name, number in deforming.items()}
    if not (deformer.use_bone_envelopes or any(b.use_envelope_multiply for b in bones.values())):
        return raw
    points = transform_points(deformer.to_rig, arrays.positions(mesh))
    # Envelopes reach only the vertices that are in no deforming bone's group.
    free = np.flatnonzero(raw.counts(len(points)) == 0)
    parts = [raw]
    for number, bone in bones.items():
        if bone.use_envelope_multiply:
            own = raw.joint == number
            raw.weight[own] *= _envelope(bone, points[raw.vertex[own]])
        if deformer.use_bone_envelopes:
            pull = _envelope(bone, points[free]) * bone.envelope_weight
            parts.append(Weights(free, np.full(len(free), number), pull).where(pull > 0))
    return weights.joined(*parts)


def _envelope(bone: Any, points: np.ndarray) -> np.ndarray:
    head, tail = np.array(bone.head_local), np.array(bone.tail_local)
    joined = bone.parent and bone.use_connect
    radii = bone.parent.tail_radius if joined else bone.head_radius, bone.tail_radius
    return weights.envelope(points, head, tail, radii, bone.envelope_distance)
