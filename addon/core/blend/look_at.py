"""Head tracking: yaw and pitch toward a target, within limits and at a limited speed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..rotations import about
from ..transforms import multiply
from .stack import Tracking

_AHEAD = 32  # frames

See = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Gives, on some frames, the untracked bone's world matrices and the target's world positions."""


@dataclass(frozen=True)
class LookAt:
    frames: np.ndarray
    angles: np.ndarray
    """(frames, 2) yaw and pitch, in radians."""
    axes: np.ndarray
    """Rows: forward, left and up, in the bone's own space."""

    def turn(self, frames: np.ndarray) -> np.ndarray:
        """The quaternions, (frames, 4), to multiply the bone's blended rotation by on its right."""
        yaw, pitch = (np.interp(frames, self.frames, column) for column in self.angles.T)
        return multiply(about(self.axes[2], yaw), about(self.axes[1], -pitch))


@dataclass
class Follower:
    """Keeps the turns of the frames around those last asked for."""

    tracking: Tracking
    frames: np.ndarray
    """The whole range of the scene."""
    fps: float
    axes: np.ndarray
    see: See
    _known: LookAt | None = None

    def turn(self, frames: np.ndarray) -> np.ndarray:
        first, known = self.frames[0], self._known
        low, high = np.clip([frames.min(), frames.max()], first, self.frames[-1])
        if not (known and known.frames[0] <= low and high <= known.frames[-1]):
            needed = slice(int(low - first), int(high - first) + _AHEAD)
            known = follow(self.tracking, self.frames, self.fps, self.axes, self.see, needed)
        self._known = known
        return known.turn(frames)


def face_axes(forward: str, rest: np.ndarray) -> np.ndarray:
    """Forward, left and up in the space of a bone whose 4x4 rest matrix is `rest`."""
    ahead = np.eye(3)["XYZ".index(forward[-1])] * (-1 if forward.startswith("MINUS") else 1)
    up = np.eye(3)[1 if forward[-1] == "Z" else 2]
    return np.array([ahead, np.cross(up, ahead), up]) @ rest[:3, :3]


def follow(
    tracking: Tracking, frames: np.ndarray, fps: float, axes: np.ndarray, see: See, needed: slice
) -> LookAt:
    """The turns on `frames[needed]`, where `frames` is the whole range of the scene.

    The bone starts the range on target, and then turns at most at the tracking's speed. Wherever
    it must have caught up, what came before no longer counts, so a short look back mostly suffices.
    """
    limits = np.radians([tracking.yaw if tracking.yaw < 180 else np.inf, tracking.pitch])
    reach = math.radians(tracking.speed) / fps or math.inf
    farthest = 2 * math.hypot(*limits) if tracking.speed else 0.0
    back = math.ceil(min(2 * farthest / reach, needed.start))
    while True:
        first = max(needed.start - back, 0)
        wanted = _aim(*see(frames[first : needed.stop]), axes, limits)
        if first == 0 or _catches_up(wanted[: back + 1], reach, farthest):
            return LookAt(frames[needed], _chase(wanted, reach)[needed.start - first :], axes)
        back = 4 * back + 1


def _aim(head: np.ndarray, target: np.ndarray, axes: np.ndarray, limits: np.ndarray) -> np.ndarray:
    shape = head[:, :3, :3].copy()
    shape[np.abs(np.linalg.det(shape)) < 1e-30] = np.eye(3)  # scaled to nothing
    local = np.linalg.solve(shape, (target - head[:, :3, 3])[..., None])
    ahead, left, up = (axes @ local)[..., 0].T
    yaw, pitch = np.arctan2(left, ahead), np.arctan2(up, np.hypot(ahead, left))
    yaw = np.unwrap(yaw) if np.isinf(limits[0]) else yaw  # without a limit it goes on round
    return np.clip(np.stack([yaw, pitch], axis=-1), -limits, limits)


def _catches_up(wanted: np.ndarray, reach: float, farthest: float) -> bool:
    """Whether a bone that starts at most `farthest` off is on target on one of these frames."""
    gained = np.cumsum(reach - np.linalg.norm(np.diff(wanted, axis=0), axis=1))
    return farthest == 0 or bool((gained > farthest).any())


def _chase(wanted: np.ndarray, reach: float) -> np.ndarray:
    path = [wanted[0].tolist()]
    for goal in wanted.tolist():
        yaw, pitch = path[-1]
        if (distance := math.hypot(goal[0] - yaw, goal[1] - pitch)) > reach:
            part = reach / distance
            goal = [yaw + part * (goal[0] - yaw), pitch + part * (goal[1] - pitch)]
        path.append(goal)
    return np.array(path[1:])
