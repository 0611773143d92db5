"""The layer formula: from the clips' weights and priorities to each clip's share of a channel."""

from dataclasses import dataclass

import numpy as np

from .skeleton import Skeleton, Source
from .stack import INHERIT, LEFT_OUT, Clip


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

    def on(self, channels: list[int]) -> "EffectiveWeights":
        layers = [Layer(x.clips, x.within[..., channels], x.left[:, channels]) for x in self.layers]
        return EffectiveWeights(layers, self.clips[..., channels], self.rest[:, channels])


class Ranking:
    """The priority of each clip on each channel, (clips, channels); negative where it has none.

    `gains` multiply the clips' weights, channel by channel.
    """

    def __init__(self, priorities: np.ndarray, gains: np.ndarray | None = None) -> None:
        self.priorities = priorities
        gains = np.ones(priorities.shape, np.float32) if gains is None else gains
        self._levels = []
        for level in np.unique(priorities[priorities >= 0])[::-1]:
            clips = np.flatnonzero((priorities == level).any(axis=1))
            self._levels.append((clips, ((priorities == level) * gains)[clips, None, :]))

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


def rank(clip: Clip, source: Source, skeleton: Skeleton) -> tuple[np.ndarray, np.ndarray]:
    """A clip's priority and bone weight on the skeleton's rotations, and then on its values."""
    parts, part, kind = skeleton.kept(_channel_parts)
    table, gains = np.full((len(parts), 3), INHERIT), np.ones(len(parts), np.float32)
    for name, given in clip.bones.items():
        if name in parts:
            table[parts[name]] = given.rotation, given.location, given.scale
            gains[parts[name]] = given.weight
    keyed = np.concatenate([source.rotations, len(skeleton.rotation_parts) + source.values])
    priorities = np.full(len(part), LEFT_OUT)
    priorities[keyed] = np.where(table == INHERIT, clip.priority, table)[part, kind][keyed]
    return priorities, gains[part]


def _channel_parts(skeleton: Skeleton) -> tuple[dict[str, int], np.ndarray, np.ndarray]:
    """The parts, numbered; each channel's part; whether it is a rotation, a location or neither."""
    names = [*skeleton.rotation_parts, *skeleton.value_parts]
    parts = {name: number for number, name in enumerate(dict.fromkeys(names))}
    kinds = [0] * len(skeleton.rotation_parts) + np.where(skeleton.is_location, 1, 2).tolist()
    return parts, np.array([parts[name] for name in names], int), np.array(kinds, int)
