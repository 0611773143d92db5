"""Where a rig's bones stand after its constraints, in poses that it does not show just now."""

from collections.abc import Iterator

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.blend.skeleton import upright
from ...core.blend.tagging import RigPoses
from ...core.transforms import transform_points
from ...scene import arrays
from ...scene.blend.channels import Channel, ChannelAccessor
from ...scene.fcurves import REST
from ...scene.state import go_to, time_stretch
from . import preview, recording
from .evaluator import StackEvaluator


def rig_poses(rig: Object, scene: Scene) -> RigPoses:
    """On the scene's first frame, and at rest."""
    bones = rig.pose.bones.keys()
    rests = {Channel("", b, p, n): v for b in bones for p in REST for n, v in enumerate(REST[p])}
    accessor = ChannelAccessor(rig, rests)
    with recording.frame_kept(scene):
        go_to(scene, scene.frame_start)
        world, standing = _evaluated(rig)
        with preview.suspended(rig), recording.pose_kept(rig, accessor):
            accessor.write(rig, np.array(list(rests.values()), np.float32))
            resting = _evaluated(rig)[1]
    bound = {bone.name: arrays.matrix(bone.matrix_local) for bone in rig.data.bones}
    first, rest = (dict(zip(bones, matrices, strict=True)) for matrices in (standing, resting))
    return RigPoses(bound, first, rest, upright(world), bool(np.linalg.det(world) < 0))


def stepping(
    rig: Object, scene: Scene, frames: np.ndarray, evaluator: StackEvaluator | None = None
) -> Iterator[np.ndarray]:
    """Stand on each frame as `evaluator` blends it, or else as the rig moves without a stack.

    Gives the bones' world matrices.
    """
    accessor = evaluator.binding.accessor if evaluator else ChannelAccessor(rig, ())
    rows = evaluator.binding.rows(evaluator.pose(frames)) if evaluator else frames[:, None]
    with preview.suspended(rig), recording.frame_kept(scene), recording.pose_kept(rig, accessor):
        for frame, row in zip(frames, rows, strict=True):
            go_to(scene, frame / time_stretch(scene))
            accessor.write(rig, row)
            yield np.matmul(*_evaluated(rig))


def vertices(obj: Object) -> np.ndarray:
    """In the world, as they stand now."""
    seen = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return transform_points(arrays.matrix(seen.matrix_world), arrays.positions(seen.data))


def _evaluated(rig: Object) -> tuple[np.ndarray, np.ndarray]:
    seen = rig.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return arrays.matrix(seen.matrix_world), arrays.read_matrices(seen.pose.bones, "matrix")
