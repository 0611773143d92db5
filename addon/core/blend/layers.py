"""The layer formula: from the clips' weights and priorities to each clip's share of a channel."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layer:
    """The clips of one priority."""

    clips: np.ndarray
    """(m,) their positions in the stack, in play order."""
    within: np.ndarray
    """(m, frames, channels) weights, divided by their sum where it exceeds 1."""
    left: np.ndarray
    """(frames, channels) what the layers above left over."""


@dataclass(frozen=True)
class EffectiveWeights:
    layers: list[Layer]
    """From the highest priority down."""
    clips: np.ndarray
    """(clips, frames, channels)"""
    rest: np.ndarray
    """(frames, channels) the rest pose's share. With the clips' own it sums to 1."""

    def with_rest(self) -> np.ndarray:
        return np.concatenate([self.clips, self.rest[None]])


class Ranking:
    """The priority of each clip on each channel, (clips, channels); negative where it has none."""

    def __init__(self, priorities: np.ndarray) -> None:
        self.priorities = priorities
        self._levels = []
        for level in np.unique(priorities[priorities >= 0])[::-1]:
            clips = np.flatnonzero((priorities == level).any(axis=1))
            self._levels.append((clips, (priorities[clips] == level)[:, None, :]))

    def resolve(self, weights: np.ndarray) -> EffectiveWeights:
        """`weights` is (clips, frames). What an eased fade overshoots 0 or 1 by is passed on."""
        left = np.ones((weights.shape[1], self.priorities.shape[1]), weights.dtype)
        total = np.zeros((len(weights), *left.shape), weights.dtype)
        layers = []
        for clips, member in self._levels:
            given = weights[clips, :, None] * member
            crowd = np.maximum(np.clip(given, 0, 1).sum(axis=0), 1)
            within = given / crowd
            layers.append(Layer(clips, within, left))
            total[clips] += within * left
            left = left * (1 - given.sum(axis=0) / crowd)
        return EffectiveWeights(layers, total, left)
