"""Where a rig's bones stand after its constraints, in poses that it does not show just now."""

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.blend.skeleton import upright
from ...core.blend.tagging import RigPoses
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
    return RigPoses(standing, resting, upright(world), bool(np.linalg.det(world) < 0))


def blended(
    rig: Object, scene: Scene, evaluator: StackEvaluator, frames: np.ndarray
) -> list[dict[str, np.ndarray]]:
    """The bones' world matrices as the preview has them on each frame, whether it is on or off."""
    binding, result = evaluator.binding, []
    rows = binding.rows(evaluator.pose(frames))
    with preview.suspended(rig), recording.frame_kept(scene):
        with recording.pose_kept(rig, binding.accessor):
            for frame, row in zip(frames, rows, strict=True):
                go_to(scene, frame / time_stretch(scene))
                binding.accessor.write(rig, row)
                world, bones = _evaluated(rig)
                result.append({name: world @ matrix for name, matrix in bones.items()})
    return result


def _evaluated(rig: Object) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    seen = rig.evaluated_get(bpy.context.evaluated_depsgraph_get())
    matrices = arrays.read_matrices(seen.pose.bones, "matrix")
    return arrays.matrix(seen.matrix_world), dict(
        zip(seen.pose.bones.keys(), matrices, strict=True)
    )
