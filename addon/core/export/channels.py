"""From keyed poses to channels, with extra nodes wherever a transform has shear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import matrices
from ..model.scene_graph import Clip, ClipRange, Node
from . import keys
from .interpolation_error import ErrorEstimator, parent_columns
from .samples import Poses, SampledNode


@dataclass(frozen=True, eq=False)
class KeyedClip:
    source: ClipRange
    times: np.ndarray
    nodes: list[SampledNode]
    """Those that move in this clip, in the order of `parts`."""
    parts: matrices.TRS
    first_pose: Poses
    """Where the other nodes stand."""
    shapes: np.ndarray
    changing: set[SampledNode]
    """Nodes that move relative to their parents."""
    tolerance: float
    error: float


def key_clip(
    source: ClipRange,
    poses: Poses,
    estimator: ErrorEstimator,
    fps: float,
    every_frame: bool,
    share: float = 1.0,
) -> KeyedClip:
    """`share` is how much of the tolerance the keys may use up."""
    limits = estimator.limits
    if every_frame:
        kept = np.flatnonzero(poses.frames % 1 == 0)
        error = float(keys.errors_between(estimator, kept).max())
    else:
        kept, error = keys.choose_keys(estimator, share * limits)
    times = keys.key_times(poses.frames[kept], source, fps)
    if len(kept) == 1:  # runtimes need two keys, even for a pose
        kept, times = np.zeros(2, int), np.array([0, 1 / fps])
    parts = estimator.parts.at(kept)
    local = parts.matrices()
    changes = matrices.differs(local, local[0], _noise(estimator.exact[kept], local)).any(axis=0)
    return KeyedClip(
        source,
        times,
        estimator.nodes,
        parts,
        poses.at(np.zeros(1, int)),
        poses.shapes[kept],
        {estimator.nodes[column] for column in np.flatnonzero(changes)},
        float(limits.max()),
        error,
    )


def _noise(worlds: np.ndarray, local: np.ndarray) -> np.ndarray:
    """For each node, how far float32 may misplace it in its parent's space."""
    parent_scale = matrices.axis_lengths(worlds).max(-1) / matrices.axis_lengths(local).max(-1)
    return 1e-6 * np.abs(worlds[..., :3, 3]).max(axis=(0, 2)) / parent_scale.max(axis=0)


@dataclass(frozen=True, eq=False)
class Animation:
    nodes: list[SampledNode]
    clips: list[Clip]
    sheared: dict[SampledNode, list[SampledNode]]
    """The two nodes that were put above each node with shear."""


def animate(
    nodes: Sequence[SampledNode],
    rest: Poses,
    keyed: Sequence[KeyedClip],
    *,
    all_joints: bool,
    keep_still_clips: bool,
) -> Animation:
    """Give the nodes their rest matrices, and each clip a channel for every node that any moves.

    With the same channels in every clip, no clip leaves part of its pose behind in the next.
    """
    starts = rest, *(clip.first_pose for clip in keyed)
    worlds = np.array([poses.worlds([node.product for node in nodes])[:, 0] for poses in starts])
    above = worlds.take(parents := parent_columns(nodes), axis=1)
    above[:, parents < 0] = np.eye(4)
    standing = matrices.inverse(above) @ worlds
    posed = matrices.differs(standing, standing[0], _noise(worlds, standing)).any(axis=0)
    moved = {node for clip in keyed for node in clip.changing}
    moved |= {nodes[number] for number in np.flatnonzero(posed)}
    tracks = _changing_shapes(rest, keyed)
    if all_joints:
        moved = {node for node in nodes if node.joint}
    elif not moved and not tracks and keep_still_clips:
        moved = {nodes[0]}
    still = matrices.split(standing)
    with_shear = {nodes[number] for number in still.sheared}
    with_shear |= {c.nodes[n] for c in keyed for n in c.parts.sheared if c.nodes[n] in moved}
    sheared = {node: _helpers(node) for node in nodes if node in with_shear}
    for number, node in enumerate(nodes):
        node.matrix = standing[0, number]
        if node in sheared:
            for part, matrix in zip([*sheared[node], node], still.three_nodes(number), strict=True):
                part.matrix = matrix[0]
    targets = {node: column for column, node in enumerate(nodes) if node in moved}
    clips = [
        _clip(clip, still.at(np.array([row])), targets, sheared, tracks)
        for row, clip in enumerate(keyed, start=1)
        if moved or tracks
    ]
    return Animation([n for node in nodes for n in (*sheared.get(node, ()), node)], clips, sheared)


def _changing_shapes(rest: Poses, keyed: Sequence[KeyedClip]) -> list[int]:
    values = np.concatenate([rest.shapes, *(clip.shapes for clip in keyed)])
    return np.flatnonzero(np.ptp(values, axis=0) > 1e-6).tolist()


def _helpers(node: SampledNode) -> list[SampledNode]:
    turn = SampledNode(f"{node.name}-turn", node.parent, joint=node.joint)
    node.parent = SampledNode(f"{node.name}-stretch", turn, joint=node.joint)
    return [turn, node.parent]


def _clip(
    keyed: KeyedClip,
    standing: matrices.TRS,
    targets: dict[SampledNode, int],
    sheared: dict[SampledNode, list[SampledNode]],
    tracks: list[int],
) -> Clip:
    own_column = {node: number for number, node in enumerate(keyed.nodes)}
    moving, fixed = keyed.parts.matrices(), standing.matrices()
    channels: dict[Node, np.ndarray] = {}
    for node, column in targets.items():
        parts, whole = (keyed.parts, moving) if node in own_column else (standing, fixed)
        number = own_column.get(node, column)
        factors = parts.three_nodes(number) if node in sheared else [whole[:, number]]
        for target, values in zip([*sheared.get(node, ()), node], factors, strict=True):
            channels[target] = np.broadcast_to(values, (len(keyed.times), 4, 4))
    shapes = {track: keyed.shapes[:, track] for track in tracks}
    return Clip(keyed.source, keyed.times, channels, shapes, keyed.tolerance, keyed.error)
