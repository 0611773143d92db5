"""What an export does to a scene that its artist would not expect."""

from collections.abc import Iterator

import numpy as np

from ..matrices import batches, determinant, lost_axes
from ..report import Button, Report, counted, listed
from .influence_limit import LimitedSkin
from .rest_scene import SceneObject
from .samples import Poses, SampledNode

_MANY_CONTROLS = 100
_GAME_SKELETON = Button(
    "Use a Game Skeleton",
    "wm.context_set_boolean",
    {"data_path": "scene.gamekiln_export.game_skeleton", "value": True},
)


def warn_of_control_rigs(items: list[SceneObject], report: Report) -> None:
    for rig in (item.rig for item in items if item.rig):
        if (controls := np.count_nonzero(~rig.deforms)) >= _MANY_CONTROLS:
            cause = f"{controls} of its {len(rig.bones)} bones are controls, which move no vertex"
            report.warn(rig.name, cause, "Turn on Game Skeleton to leave them out", _GAME_SKELETON)


def warn_of_shear(sheared: list[SampledNode], report: Report) -> None:
    if sheared:
        report.warn(
            listed([node.name for node in sheared]),
            "a key cannot hold shear, or a turn at zero scale, so two extra nodes carry it",
            "It plays correctly. To be rid of them, scale its parents evenly, and never to zero",
        )


def warn_of_trimming(name: str, limited: LimitedSkin, limit: int | None, report: Report) -> None:
    if count := int(np.count_nonzero(limited.lost > 1e-4)):
        cause = (
            f"weights were trimmed to the limit of {limit} on "
            f"{counted(count, 'vertex', 'vertices')}, which lost up to {limited.lost.max():.1%}"
        )
        if limited.refitted:
            cause += f"; {limited.refitted:,} got new weights, fitted to the clips"
        report.warn(name, cause, "Use Weights > Limit Total to see and tune that in Blender")


def warn_of_mirroring(
    nodes: list[SampledNode], rest: Poses, clip_poses: list[Poses], report: Report
) -> None:
    """No node is mirrored at rest, so one that is mirrored in a clip has its faces inside out."""
    signs = (determinant(part) for p in (rest, *clip_poses) for part in _in_batches(p))
    if all((sign > 0).all() for sign in signs):
        return
    for node in nodes:
        carriers = node.skin.joints if node.skin else [node] if node.geometry else []
        worlds = (p.world(c.product) for p in clip_poses for c in carriers if p.moves(c.product))
        if any(determinant(world).min() < 0 for world in worlds):
            cause = "a scale turns negative during a clip, and its faces are then inside out"
            report.warn(
                node.name, cause, "Draw it double-sided, or turn it instead of mirroring it"
            )


def _in_batches(poses: Poses) -> Iterator[np.ndarray]:
    each = poses.moving.swapaxes(0, 1)
    yield poses.still
    yield from (np.asarray(each[some], np.float64) for some in batches(*each.shape[:2]))


def warn_of_flat_skins(items: list[SceneObject], clip_poses: list[Poses], report: Report) -> None:
    """Blender skins in the mesh's space and the rig's. Where one is flat, its result is arbitrary.

    Only a mesh that shrinks to a point together with its rigs is sure to look the same.
    """
    for item, binding in ((item, item.binding) for item in items if item.binding):
        rigs = {rig.transform for chain in binding.chains for rig, _ in chain}
        for poses in clip_poses:
            each = [lost_axes(poses.world((own,))) for own in (binding.transform, *rigs)]
            lost = np.array(np.broadcast_arrays(*each))
            if (wrong := lost.any(axis=0) & (lost < 3).any(axis=0)).any():
                frame = poses.frames[wrong.argmax()]
                cause = f"it or its rig has a scale of 0 on frame {frame:g}, which breaks skinning"
                remedy = "Use a small scale such as 0.001, or key Disable in Viewports"
                report.warn(item.name, cause, remedy)
                break


def warn_of_broken_transforms(broken: list[int], names: list[str], report: Report) -> None:
    cause = "its transform is not a finite number on some frames, where it is exported at rest"
    for transform in broken[:10]:
        report.warn(names[transform], cause, "Correct the key, driver or constraint that breaks it")
