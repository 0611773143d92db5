"""Skin weights: Blender's Armature modifier as a sparse table, and trimming it to a limit."""

from dataclasses import dataclass

import numpy as np

STILL = -1
"""The joint of the share of a vertex that no bone moves."""

_LEAST_TOTAL = 1e-4  # Blender leaves a vertex in place when its weights sum to no more
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Weights:
    """One entry for each influence."""

    vertex: np.ndarray
    joint: np.ndarray
    weight: np.ndarray

    def where(self, kept: np.ndarray) -> "Weights":
        return Weights(self.vertex[kept], self.joint[kept], self.weight[kept])

    def scaled(self, by_vertex: np.ndarray) -> "Weights":
        return Weights(self.vertex, self.joint, self.weight * by_vertex[self.vertex])

    def renumbered(self, new_joints: np.ndarray) -> "Weights":
        return Weights(self.vertex, new_joints[self.joint], self.weight)

    def totals(self, vertices: int) -> np.ndarray:
        return np.bincount(self.vertex, self.weight, vertices).astype(np.float64)

    def counts(self, vertices: int) -> np.ndarray:
        return np.bincount(self.vertex, minlength=vertices)


def rigid(vertices: int, joint: int) -> Weights:
    return Weights(np.arange(vertices), np.full(vertices, joint), np.ones(vertices))


def joined(*parts: Weights) -> Weights:
    columns = zip(*((part.vertex, part.joint, part.weight) for part in parts), strict=True)
    return Weights(*(np.concatenate(column) for column in columns))


def normalised(raw: Weights, strength: np.ndarray) -> Weights:
    """Weights that sum to 1 as one modifier applies them, at each vertex's `strength` (0 to 1)."""
    totals = raw.totals(len(strength))
    moved = np.where(totals > _LEAST_TOTAL, strength, 0.0)
    shares = raw.scaled(moved / np.maximum(totals, _LEAST_TOTAL))
    both = joined(shares, rigid(len(strength), STILL).scaled(1 - moved))
    return both.where(both.weight > _NEGLIGIBLE)


def chained(first: Weights, then: Weights, vertices: int) -> tuple[Weights, np.ndarray]:
    """One skinning after another, as a single one whose joints are pairs.

    Returns the weights, and for each new joint its (first, then) pair.
    """
    then = then.where(np.argsort(then.vertex, kind="stable"))
    counts = then.counts(vertices)
    repeats = counts[first.vertex]
    left = first.where(np.repeat(np.arange(len(repeats)), repeats))
    right = then.where((np.cumsum(counts) - counts)[left.vertex] + ranks(repeats))
    span = int(then.joint.max()) + 2
    codes, joint = np.unique((left.joint + 1) * span + right.joint + 1, return_inverse=True)
    pairs = np.stack(np.divmod(codes, span), axis=1) - 1
    return Weights(left.vertex, joint, left.weight * right.weight), pairs


def merged(weights: Weights) -> Weights:
    """`weights` with entries for the same vertex and joint added together. No joint is negative."""
    span = int(weights.joint.max()) + 1
    codes, entry = np.unique(weights.vertex * span + weights.joint, return_inverse=True)
    vertex, joint = np.divmod(codes, span)
    return Weights(vertex, joint, np.bincount(entry, weights.weight))


def trimmed(weights: Weights, vertices: int, limit: int | None) -> tuple[Weights, np.ndarray]:
    """Each vertex's strongest `limit` weights, strongest first and summing to 1.

    Also returns the share that each vertex lost.
    """
    weights = weights.where(weights.weight > _NEGLIGIBLE)
    weights = weights.where(np.argsort(weights.vertex - weights.weight / 2, kind="stable"))
    before = weights.totals(vertices)
    if limit is not None:
        weights = weights.where(ranks(weights.counts(vertices)) < limit)
    after = weights.totals(vertices)
    return weights.scaled(1 / after), before - after


def ranks(counts: np.ndarray) -> np.ndarray:
    """0, 1, ... counted afresh within each run of these lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def envelope(
    points: np.ndarray, head: np.ndarray, tail: np.ndarray, radii: tuple[float, float], fade: float
) -> np.ndarray:
    """A bone envelope's pull: 1 inside a tapered capsule, falling to 0 over the distance `fade`."""
    axis = tail - head
    along = np.clip((points - head) @ axis / max(axis @ axis, 1e-30), 0, 1)
    distance = np.linalg.norm(points - head - along[:, None] * axis, axis=1)
    outside = np.maximum(distance - (radii[0] + along * (radii[1] - radii[0])), 0)
    return np.maximum(1 - (outside / max(fade, 1e-15)) ** 2, 0)
