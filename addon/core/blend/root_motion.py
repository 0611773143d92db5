"""A root bone's travel over the ground and its turn about Z, added up as velocities.

Positions on the ground are complex numbers, so that a turn is a product.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..rotations import about
from ..transforms import multiply
from .integral import Integral, middles
from .layers import Ranking
from .schedule import Schedule
from .skeleton import Pose, Skeleton, Source, Variant

_SAMPLES = 64, 20_000  # the fewest and the most; otherwise one a frame


class Root:
    """The root bone's channels. Its rest is taken as fixed, whatever its parents do."""

    def __init__(self, skeleton: Skeleton, bone: str) -> None:
        self.turn, self.shift = skeleton.rotation_places[bone], skeleton.vector(bone, "location")
        self._axes = skeleton.bones[bone].rest[:3, :3]

    @staticmethod
    def is_bound(skeleton: Skeleton, bone: str) -> bool:
        has_all = bone in skeleton.rotation_places and -1 not in skeleton.vector(bone, "location")
        return has_all and bone in skeleton.bones

    def read(self, pose: Pose) -> tuple[np.ndarray, np.ndarray]:
        """Positions and unwrapped headings on consecutive frames, relative to the rest pose."""
        x, y = self._axes[:2] @ pose.values[:, self.shift].T
        q = pose.rotations[:, self.turn].astype(float)
        half = np.arctan2(q[:, 1:] @ self._axes[2], q[:, 0])
        return x + 1j * y, np.unwrap(np.angle(np.exp(2j * half)))

    def move(self, pose: Pose, position: np.ndarray, heading: np.ndarray) -> None:
        """Turn the bone about where it rests, then carry it to `position`."""
        x, y, z = self._axes @ pose.values[:, self.shift].T
        ground = (x + 1j * y) * np.exp(1j * heading) + position
        pose.values[:, self.shift] = np.stack([ground.real, ground.imag, z], axis=1) @ self._axes
        turn = about(self._axes[2], heading)
        pose.rotations[:, self.turn] = multiply(turn, pose.rotations[:, self.turn])


@dataclass(frozen=True)
class Path:
    """Where one Action takes the root."""

    times: np.ndarray
    positions: np.ndarray
    headings: np.ndarray

    @property
    def speed(self) -> float:
        """From its beginning to its end, for each frame."""
        return float(abs(self.positions[-1] - self.positions[0]) / (np.ptp(self.times) or 1))

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        positions = np.interp(times, self.times, self.positions)
        return positions, np.interp(times, self.times, self.headings)

    def unrolled(
        self, laps: np.ndarray, times: np.ndarray, backwards: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `at`, where each loop has begun at the end of the one before."""
        begin, end = (-1, 0) if backwards else (0, -1)
        turn = self.headings[end] - self.headings[begin]
        step = self.positions[end] - self.positions[begin] * np.exp(1j * turn)
        # The sum of `laps` steps, each turned further, in a form that holds for no turn too.
        part = turn / math.tau - round(turn / math.tau)
        chord = laps * np.sinc(laps * part) / np.sinc(part) * np.exp(1j * np.pi * (laps - 1) * part)
        positions, headings = self.at(times)
        return step * chord + positions * np.exp(1j * laps * turn), headings + laps * turn

    def sway(self, times: np.ndarray) -> np.ndarray:
        """How far the heading is from a steady turn, as hips swing about the way that they go."""
        steady = np.interp(times, self.times[[0, -1]], self.headings[[0, -1]])
        return self.at(times)[1] - steady


def path_of(skeleton: Skeleton, source: Source, bone: str) -> Path:
    count = int(np.clip(math.ceil(source.last - source.first), 1, _SAMPLES[1]))
    times = np.linspace(source.first, source.last, count * math.ceil(_SAMPLES[0] / count) + 1)
    root, parts = Root(skeleton, bone), np.array_split(times, len(times) // 256 + 1)
    positions, headings = zip(*(root.read(skeleton.alone(source, t)) for t in parts), strict=True)
    return Path(times, np.concatenate(positions), np.unwrap(np.concatenate(headings)))


def in_place(skeleton: Skeleton, source: Source, bone: str) -> Source:
    """`source` with the root's travel and turn taken out."""
    root, path = Root(skeleton, bone), skeleton.kept(path_of, source, bone)
    shifts = np.isin(root.shift, source.values).any()
    if not shifts and root.turn not in source.rotations:
        return source

    def whole(times: np.ndarray) -> Pose:
        pose, (position, heading) = skeleton.alone(source, times), path.at(times)
        root.move(pose, -position * np.exp(-1j * heading), -heading)
        return pose

    values = np.union1d(source.values, root.shift) if shifts else source.values
    return Variant(source.first, source.last, source.markers, source.rotations, values, whole)


class Travel:
    """`paths` are by the clip's position. `ranks` has their rows, for heading and for position."""

    def __init__(
        self, root: Root, schedule: Schedule, paths: dict[int, Path], ranks: Ranking
    ) -> None:
        self._root, self._schedule, self._paths, self._ranks = root, schedule, paths, ranks
        moving = np.compress((ranks.priorities >= 0).any(axis=1), list(paths))
        origin = min((schedule.clips[index].begin for index in moving), default=0.0)
        self._totals = Integral(origin, self._start(origin), self._extend)

    def apply(self, pose: Pose, frames: np.ndarray) -> None:
        x, y, heading = self._totals.at(frames).T
        self._root.move(pose, x + 1j * y, heading)

    def sways(self, weights: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(paths, frames): each clip's own sway, less that of the blend."""
        own = np.array([path.sway(times[index]) for index, path in self._paths.items()])
        return own - (self._effective(weights)[..., 0] * own).sum(axis=0)

    def _effective(self, weights: np.ndarray) -> np.ndarray:
        return self._ranks.resolve(weights[list(self._paths)].astype(float)).clips

    def _start(self, origin: float) -> np.ndarray:
        """The root sets out from where the first clips have it."""
        schedule, frames = self._schedule, np.array([origin, origin + 0.5])
        weights, clocks = schedule.levels(frames)
        synced, places = schedule.at(frames)[1], []
        for index, path in self._paths.items():
            # Sync starts a clip in mid-stride, but not that far along its way.
            times = schedule.place(index, np.array([clocks[index, 0], synced[index, 0]]))[1]
            position, heading = path.at(times[:1])
            places.append([position, heading + np.diff(path.sway(times))])
        positions, headings = np.array(places)[..., 0].T
        turning, shifting = np.abs(self._effective(weights)[:, 1].T)
        position = shifting @ positions / (shifting.sum() or 1)
        return np.array([position.real, position.imag, np.angle(turning @ np.exp(1j * headings))])

    def _extend(self, frames: np.ndarray, start: np.ndarray) -> np.ndarray:
        schedule = self._schedule
        clocks, effective = (
            schedule.at(frames)[1],
            self._effective(schedule.levels(middles(frames))[0]),
        )
        turns, steps = np.zeros(len(frames) - 1), np.zeros(len(frames) - 1, complex)
        for (index, path), weight in zip(self._paths.items(), effective, strict=True):
            backwards = schedule.clips[index].speed < 0
            positions, headings = path.unrolled(*schedule.place(index, clocks[index]), backwards)
            playing = np.diff(clocks[index]) > 0  # a clip that is rewound takes nobody back
            turns += weight[:, 0] * playing * np.diff(headings)
            steps += weight[:, 1] * playing * np.diff(positions) * np.exp(-1j * middles(headings))
        heading = start[2] + np.cumsum(turns)
        position = complex(*start[:2]) + np.cumsum(steps * np.exp(1j * (heading - turns / 2)))
        return np.stack([position.real, position.imag, heading], axis=1)
