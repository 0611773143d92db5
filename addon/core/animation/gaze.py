"""Head tracking: yaw and pitch toward a target, within limits and at a limited speed."""

import math
from dataclasses import dataclass

import numpy as np

from ..transforms import multiply
from .stack import Tracking


@dataclass(frozen=True)
class Gaze:
    frames: np.ndarray
    angles: np.ndarray
    """(frames, 2) yaw and pitch, in radians."""
    axes: np.ndarray
    """Rows: forward, left and up, in the bone's own space."""

    def turn(self, frames: np.ndarray) -> np.ndarray:
        """The quaternions, (frames, 4), to multiply the bone's blended rotation by on its right."""
        yaw, pitch = (np.interp(frames, self.frames, column) for column in self.angles.T)
        return multiply(_about(self.axes[2], yaw), _about(self.axes[1], -pitch))


def face_axes(forward: str, rest: np.ndarray) -> np.ndarray:
    """Forward, left and up in the space of a bone whose 4x4 rest matrix is `rest`."""
    ahead = np.eye(3)["XYZ".index(forward[-1])] * (-1 if forward.startswith("MINUS") else 1)
    up = np.eye(3)[1 if forward[-1] == "Z" else 2]
    return np.array([ahead, np.cross(up, ahead), up]) @ rest[:3, :3]


def follow(
    tracking: Tracking,
    frames: np.ndarray,
    fps: float,
    head: np.ndarray,
    target: np.ndarray,
    axes: np.ndarray,
) -> Gaze:
    """`head` is the untracked bone's world matrix on each frame, `target` a world position.

    The bone starts on target, and then turns at most at the tracking's speed.
    """
    head = head.copy()
    head[np.abs(np.linalg.det(head[:, :3, :3])) < 1e-30, :3, :3] = np.eye(3)  # scaled to nothing
    local = np.linalg.solve(head[:, :3, :3], (target - head[:, :3, 3])[..., None])[..., 0]
    ahead, left, up = axes @ local.T
    wanted = np.stack([np.arctan2(left, ahead), np.arctan2(up, np.hypot(ahead, left))], axis=-1)
    if tracking.yaw >= 180:  # free to go on round
        wanted[:, 0] = np.unwrap(wanted[:, 0])
    limits = np.radians([tracking.yaw if tracking.yaw < 180 else np.inf, tracking.pitch])
    wanted = np.clip(wanted, -limits, limits)
    if tracking.speed:
        wanted = _chase(wanted, math.radians(tracking.speed) / fps)
    return Gaze(frames, wanted, axes)


def _chase(wanted: np.ndarray, reach: float) -> np.ndarray:
    yaw, pitch = wanted[0].tolist()
    path = []
    for to_yaw, to_pitch in wanted.tolist():
        part = reach / max(math.hypot(to_yaw - yaw, to_pitch - pitch), reach)
        yaw, pitch = yaw + part * (to_yaw - yaw), pitch + part * (to_pitch - pitch)
        path.append((yaw, pitch))
    return np.array(path)


def _about(axis: np.ndarray, angles: np.ndarray) -> np.ndarray:
    half = angles[:, None] / 2
    return np.concatenate([np.cos(half), np.sin(half) * axis], axis=-1)
