"""Finding the moments at which the cycles of a sync group do the same thing."""

import numpy as np

from .skeleton import Skeleton, Source

_SAMPLES = 96  # of a cycle
_TIE = 1e-4


def by_markers(sources: list[Source], backwards: list[bool]) -> list[np.ndarray] | None:
    """Each source's matching markers, in frames from its beginning as played, rising.

    Markers match by name, or in order if only their numbers agree. None where they do not match.
    """
    listed = [
        sorted(
            ((source.last - frame if reverse else frame - source.first) % length, name)
            for name, frame in source.markers
            if source.first <= frame < source.last
        )
        for source, reverse in zip(sources, backwards, strict=True)
        for length in [source.last - source.first]
    ]
    named = [{name: time for time, name in reversed(own)} for own in listed]
    shared = [name for _, name in listed[0] if all(name in own for own in named)]
    shared = list(dict.fromkeys(shared))
    alike = len({len(own) for own in listed}) == 1
    if alike and not shared[len(listed[0]) - 1 :] and len(named[0]) == len(listed[0]):
        found = [np.array([time for time, _ in own]) for own in listed]
    else:
        found = [np.array([own[name] for name in shared]) for own in named]
    if not len(found[0]):
        return None
    found = [
        times[0] + (times - times[0]) % (source.last - source.first)
        for times, source in zip(found, sources, strict=True)
    ]
    return found if all((np.diff(times) > 0).all() for times in found) else None


def best_shift(
    skeleton: Skeleton, leader: Source, leader_back: bool, follower: Source, follower_back: bool
) -> float:
    """The part of its cycle at which `follower` looks most like `leader` at its beginning."""
    one = skeleton.kept(_spectrum, leader, leader_back)
    other = skeleton.kept(_spectrum, follower, follower_back)
    likeness = np.fft.irfft((one.conj() * other).sum(axis=1), 16 * _SAMPLES)
    # A cycle of several strides fits about as well in several places: take the earliest.
    peaks = (likeness >= np.roll(likeness, 1)) & (likeness >= np.roll(likeness, -1))
    best = peaks & (likeness >= likeness.max() - _TIE * np.ptp(likeness) - 1e-9)
    return float(best.argmax() / len(likeness))


def _spectrum(skeleton: Skeleton, source: Source, backwards: bool) -> np.ndarray:
    """Of points on the bones over a cycle. Far-swinging ends, such as feet, count the most."""
    part = np.linspace(0, 1, _SAMPLES + 1)
    times = source.first + (1 - part if backwards else part) * (source.last - source.first)
    pose = skeleton.alone(source, times)
    moved = {*skeleton.rotation_parts, *skeleton.value_parts}
    bones = [name for name in skeleton.bones if not moved.isdisjoint(skeleton.lineage(name))]
    paths = [np.empty((len(part), 0))]
    for name, matrix in skeleton.matrices(pose, bones).items():
        length = skeleton.bones[name].length
        paths += [matrix[:, :3] @ point for point in ([0, length, 0, 1], [length / 4, 0, 0, 1])]
    points = np.hstack(paths)
    points -= part[:, None] * (points[-1] - points[0])  # travel says nothing about the phase
    return np.fft.rfft(points[:-1] - points[:-1].mean(axis=0), axis=0)
