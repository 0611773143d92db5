"""Where to sample a clip, and which of the samples to keep as keys."""

from collections.abc import Callable

import numpy as np

from ..model.scene_graph import ClipRange
from ..model.weights import ranks
from .interpolation_error import ErrorEstimator

_KEY_SHARE = 0.9  # of the tolerance; the rest is for what happens between samples and probes
_LANE = 64  # samples


def first_frames(clip: ClipRange) -> np.ndarray:
    """Every frame, then every half frame: simulations only step through whole frames in order."""
    whole = np.arange(clip.first, clip.last + 1, dtype=np.float64)
    return np.concatenate([whole, whole[:-1] + 0.5])


def finest_step(clip: ClipRange) -> float:
    """The least gap between keys, in frames: wide enough for float32 times to keep them apart."""
    largest = max(abs(clip.first), abs(clip.last), clip.last - clip.first, 1)
    return float(np.clip(32 * np.spacing(np.float32(largest)), 1 / 256, 1 / 2))


class Refiner:
    """Asks for samples between those taken, wherever the motion there is still in doubt."""

    def __init__(self, clip: ClipRange, estimator: ErrorEstimator) -> None:
        self._finest = finest_step(clip)
        self._frames, self._limits = estimator.frames, estimator.limits
        middle = np.arange(1, len(estimator.frames) - 1)
        errors = estimator.errors(middle - 1, middle + 1, middle)
        # A bend on a whole frame is usually a key of Blender's, and only a sharp one is suspect:
        # it may begin an ease that is over by the next frame, and that looks straight halfway.
        allowed = self._limits[middle] * np.where(middle % 2, 0.5, 2.0)
        self._width = 0.5
        self.wanted = self._halves(estimator.frames[middle[errors > allowed]])
        """The frames to sample next; none when the motion is known."""

    def _halves(self, doubtful: np.ndarray) -> np.ndarray:
        self._width /= 2
        if self._width < self._finest:
            return np.zeros(0)
        return np.union1d(doubtful - self._width, doubtful + self._width)

    def look(self, estimator: ErrorEstimator) -> None:
        """Judge the samples that were wanted, which `estimator` holds with those next to them."""
        middle = np.searchsorted(estimator.frames, self.wanted)
        errors = estimator.errors(middle - 1, middle + 1, middle)
        allowed = np.interp(self.wanted, self._frames, self._limits) / 2
        self.wanted = self._halves(self.wanted[errors > allowed])


def choose_keys(estimator: ErrorEstimator, limits: np.ndarray) -> tuple[np.ndarray, float]:
    """The samples to keep, and the worst error that they leave."""
    allowed = np.maximum(limits * _KEY_SHARE - estimator.residuals, limits / 4)
    # Among thousands of nodes a few decide where the keys go. The others are only checked.
    trial = np.unique(np.linspace(0, len(limits) - 1, 13).astype(int))
    if few := estimator.most_restless(trial):
        keys = _fewest_keys(few, allowed)
        errors = errors_between(estimator, keys)
        if (errors <= limits).all() and not estimator.turns_too_far(keys[:-1], keys[1:]).any():
            return keys, float(errors.max())
    keys = _fewest_keys(estimator, allowed)
    return keys, float(errors_between(estimator, keys).max())


def _fewest_keys(estimator: ErrorEstimator, allowed: np.ndarray) -> np.ndarray:
    """None of them can be dropped without straying past what is allowed."""
    last = len(estimator.frames) - 1

    def fits(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        span, at = _inside(before, after)
        strays = estimator.errors(before[span], after[span], at) > allowed[at]
        return ~estimator.turns_too_far(before, after) & (
            np.bincount(span, strays, len(before)) == 0
        )

    def can_drop(before: np.ndarray, key: np.ndarray, after: np.ndarray) -> np.ndarray:
        # Most keys are needed for their own sample's sake, which is quick to see.
        spare = estimator.errors(before, after, key) <= allowed[key]
        spare[spare] = fits(before[spare], after[spare])
        return spare

    if last < 2:
        return np.arange(last + 1)
    # Many lanes side by side keep numpy busy, but each border costs a key. With few keys, one
    # lane is quick enough.
    borders = np.linspace(0, last, last // _LANE + 2).astype(int)
    keys = _longest_spans(fits, borders)
    if 2 < len(borders) > len(keys) / 12:
        keys = _longest_spans(fits, borders[[0, -1]])
    return _pruned(can_drop, keys)


def _longest_spans(fits: Callable[..., np.ndarray], borders: np.ndarray) -> np.ndarray:
    """In each lane between two borders, reach from each key to the farthest sample that fits."""
    keys = [borders]
    key, stop = borders[:-1], borders[1:]
    good, bad, trial = key + 1, stop + 1, key + 4
    while len(key):
        trial = np.clip(trial, good + 1, bad - 1)
        open_ = np.flatnonzero(bad - good > 1)
        fitting = fits(key[open_], trial[open_])
        good[open_[fitting]] = trial[open_[fitting]]
        bad[open_[~fitting]] = trial[open_[~fitting]]
        trial = np.where(bad > stop, good + (good - key + 1) // 2, (good + bad) // 2)
        found = bad - good <= 1
        keys.append(good[found])
        trial = np.where(found, 2 * good - key, trial)  # the next span may be as long as this one
        key, good, bad = np.where(found, (good, good + 1, stop + 1), (key, good, bad))
        key, stop, good, bad, trial = (lanes[key < stop] for lanes in (key, stop, good, bad, trial))
    return np.unique(np.concatenate(keys))


def _pruned(can_drop: Callable[..., np.ndarray], keys: np.ndarray) -> np.ndarray:
    untried = np.ones(len(keys), bool)
    untried[[0, -1]] = False
    while untried.any():
        tried = np.flatnonzero(untried)
        tried = tried[tried % 2 == tried[0] % 2]  # never two neighbours at once
        dropped = tried[can_drop(keys[tried - 1], keys[tried], keys[tried + 1])]
        untried[tried] = False
        untried[dropped - 1] = untried[dropped + 1] = True
        untried[[0, -1]] = False
        keys, untried = np.delete(keys, dropped), np.delete(untried, dropped)
    return keys


def _inside(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every sample strictly inside one of the spans: which span, and which sample."""
    counts = after - before - 1
    span = np.repeat(np.arange(len(before)), counts)
    return span, before[span] + 1 + ranks(counts)


def errors_between(estimator: ErrorEstimator, keys: np.ndarray) -> np.ndarray:
    """The error at each sample."""
    errors = estimator.residuals.copy()
    span, at = _inside(keys[:-1], keys[1:])
    errors[at] += estimator.errors(keys[span], keys[span + 1], at)
    return errors


def key_times(frames: np.ndarray, clip: ClipRange, fps: float) -> np.ndarray:
    """Seconds from the clip's start.

    The two keys of a step move a little towards each other, so that a runtime which asks for
    the time of either gets that key's pose, however its float32 clock rounds.
    """
    times = (frames - clip.first) / fps
    steps = np.flatnonzero(np.diff(frames) <= min(finest_step(clip), 0.25))
    shift = np.zeros(len(times))
    shift[steps] += 1
    shift[steps + 1] -= 1
    return np.where(times > 0, times + 3 * shift * np.spacing(times.astype(np.float32)), 0.0)
