"""What was sampled from Blender, and the products that turn it into nodes' world matrices.

A transform is one matrix that Blender evaluates: an object's or an instance's in the world, or a
bone's in its armature. A product multiplies transforms, their inverses and constant matrices.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate, groupby, pairwise
from typing import Protocol

import numpy as np

from .. import matrices
from ..errors import KilnError
from ..model.scene_graph import ClipRange, Node
from ..threads import shared_out

MOST_MATRICES = 8_000_000
"""Samples times moving things, in one clip."""
IDENTITY = np.eye(4)
"""As a factor it costs nothing."""
_UNMOVED = IDENTITY[None]
_MANY = 1000  # moving transforms, from which threads pay

MatrixProduct = tuple[int | np.ndarray, ...]
"""Factors from left to right: a transform's index, `~index` for its inverse, or a constant."""


@dataclass(eq=False)
class SampledNode(Node):
    product: MatrixProduct = ()
    """Its world matrix."""
    source: int | None = None
    """The transform of the object that it stands for, or whose bone it is. None if it was added."""
    placement: MatrixProduct = ()
    """For a mesh: from the vertices that Blender gives to the world."""
    is_root: bool = False
    """Whether the artist has named it as the bone whose motion is the character's."""
    twin: str = ""
    """See `SceneObject.twin`."""


@dataclass(frozen=True, eq=False)
class Sample:
    transforms: np.ndarray
    """float32 (transforms, 4, 4)"""
    shapes: np.ndarray
    """The value of each shape key that is exported as a morph."""


Sampling = Callable[[np.ndarray], Iterable[Sample]]
"""Gives the sample of each of some frames in turn."""


class Playback(Protocol):
    """The only way back to Blender. A clip plays for a block, in which frames can be read."""

    def transforms(self, clip: ClipRange) -> AbstractContextManager[Sampling]: ...

    def suspects(self) -> set[str]:
        """The labels of the meshes that may bend. Ask once every clip's transforms were read."""

    def changing(self, clip: ClipRange) -> set[str]:
        """Those of the suspects that may bend otherwise from one frame of a clip to the next."""

    def vertices(
        self, clip: ClipRange
    ) -> AbstractContextManager[Callable[[float, Collection[str]], dict[str, np.ndarray]]]: ...


@dataclass(frozen=True, eq=False)
class Poses:
    """All transforms at some frames. Those that never move are held once."""

    frames: np.ndarray
    still: np.ndarray
    columns: dict[int, int]
    """For each transform that moves, its column in `moving`."""
    samples: np.ndarray
    """float32 where they are Blender's own numbers. Products are always float64."""
    shapes: np.ndarray
    rows: np.ndarray | None = None
    """Which of `samples` are meant, if not all. They are not copied, as few columns are read."""

    @property
    def moving(self) -> np.ndarray:
        return self.samples if self.rows is None else self.samples[self.rows]

    def world(self, product: MatrixProduct) -> np.ndarray:
        """A product's value: (frames, 4, 4), or (1, 4, 4) when nothing in it moves."""
        factors = [self._factor(factor) for factor in product if factor is not IDENTITY]
        if (
            len(factors) > 1
            and len(factors[0]) == 1 < len(factors[1])
            and (factors[0] == _UNMOVED).all()
        ):
            del factors[0]  # most rigs stand at the origin
        return reduce(np.matmul, factors) if factors else _UNMOVED.copy()

    def worlds(self, products: Sequence[MatrixProduct]) -> np.ndarray:
        """(products, frames, 4, 4)"""
        result = np.empty((len(products), len(self.frames), 4, 4))
        for own, product in zip(result, products, strict=True):
            own[:] = self.world(product)
        return result

    def moves(self, product: MatrixProduct) -> bool:
        return any(isinstance(f, int) and max(f, ~f) in self.columns for f in product)

    def at(self, rows: np.ndarray) -> "Poses":
        own = np.arange(len(self.frames)) if self.rows is None else self.rows
        return replace(self, frames=self.frames[rows], shapes=self.shapes[rows], rows=own[rows])

    def extended(self, values: np.ndarray) -> "Poses":
        """With more transforms after its own: (frames, transforms, 4, 4)."""
        more = {len(self.still) + n: len(self.columns) + n for n in range(values.shape[1])}
        still, moving = np.concatenate([self.still, values[0]]), np.hstack([self.moving, values])
        return Poses(self.frames, still, self.columns | more, moving, self.shapes)

    def _factor(self, factor: int | np.ndarray) -> np.ndarray:
        if not isinstance(factor, int):
            return factor[None]
        if factor < 0:
            return matrices.inverse(self._factor(~factor))
        if factor in self.columns:
            own = self.samples[:, self.columns[factor]]
            return np.asarray(own if self.rows is None else own[self.rows], np.float64)
        return self.still[factor : factor + 1]


class ClipSamples:
    """The samples of one clip, gathered in any order."""

    def __init__(self, name: str, rest: Sample) -> None:
        self.name = name
        self.broken: set[int] = set()
        """Transforms that were not finite at some frame. They stand at rest there."""
        self._rest = rest
        self._first = rest.transforms
        self._changes: dict[float, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}
        self._moves = np.zeros(len(rest.transforms), bool)
        self._poses: Poses | None = None
        self._flattens = False
        self._derived: list[Callable[[Poses], np.ndarray]] = []

    def __len__(self) -> int:
        return len(self._changes)

    def add(self, frames: Sequence[float], samples: Sequence[Sample]) -> None:
        transforms = np.array([sample.transforms for sample in samples])
        if not np.isfinite(transforms).all():
            sound = np.isfinite(transforms).all(axis=(2, 3), keepdims=True)
            self.broken.update(np.flatnonzero(~sound.all(axis=0)).tolist())
            resting = np.nan_to_num(self._rest.transforms, posinf=0, neginf=0)
            transforms = np.where(sound, transforms, resting)
            transforms[:, :, 3] = 0, 0, 0, 1
        if not self._changes:
            self._first = transforms[0]
        differs = (transforms != self._first).any(axis=0).reshape(-1, 16).any(axis=1)
        self._moves |= differs
        changed = np.flatnonzero(differs)
        for frame, values, own in zip(frames, transforms[:, changed], samples, strict=True):
            self._changes[frame] = changed, values, own.shapes
        self._poses = None
        if len(self) * np.count_nonzero(self._moves) > MOST_MATRICES:
            cause = f"it needs more than the limit of {MOST_MATRICES:,} sampled transforms"
            raise KilnError(f"Clip {self.name}", cause, "Export fewer frames or fewer objects")

    def derive(self, transforms: Callable[[Poses], np.ndarray]) -> None:
        """Add transforms that Blender does not have, which are worked out from the poses."""
        self._derived.append(transforms)
        self._poses = self._poses and self._poses.extended(transforms(self._poses))

    def poses(self) -> Poses:
        """Everything sampled so far, in order of time."""
        if self._poses is None:
            self._poses = self._gathered(sorted(self._changes))
        return self._poses

    def around(self, frames: np.ndarray) -> Poses:
        """The samples at `frames`, and those next to them."""
        known = np.sort(np.fromiter(self._changes, np.float64))
        rows = np.unique(np.searchsorted(known, frames)[:, None] + (-1, 0, 1))
        # A flat matrix borrows from other samples, which may lie anywhere in the clip.
        return self.poses().at(rows) if self._flattens else self._gathered(known[rows].tolist())

    def _gathered(self, frames: list[float]) -> Poses:
        transforms = np.flatnonzero(self._moves)
        column_of = np.cumsum(self._moves) - 1
        changed, values, shapes = zip(*(self._changes[frame] for frame in frames), strict=True)
        # In memory each transform's samples lie together, as that is how they are read.
        moving = np.empty((len(transforms), len(frames), 4, 4), self._first.dtype).swapaxes(0, 1)
        ends = accumulate(len([*run]) for _, run in groupby(changed, id))  # added together

        def fill(rows: slice) -> None:
            if len(some := changed[rows.start]) < len(transforms):
                moving[rows] = self._first[transforms]
                moving[rows, column_of[some]] = values[rows]
            else:
                moving[rows] = values[rows]

        runs = [slice(*pair) for pair in pairwise([0, *ends])]
        shared_out(fill, runs, threads=1 if len(transforms) < _MANY else 0)
        sound = matrices.inflated(moving)
        self._flattens |= sound is not moving
        poses = Poses(
            np.array(frames, np.float64),
            matrices.inflated(self._first[None].astype(np.float64))[0],
            {transform: column for column, transform in enumerate(transforms.tolist())},
            sound,
            np.nan_to_num(shapes, posinf=0, neginf=0),
        )
        for derived in self._derived:
            poses = poses.extended(derived(poses))
        return poses


def steady_value(
    product: MatrixProduct, everything: Iterable[Poses], noise: float
) -> np.ndarray | None:
    """The one value that `product` has in all of these poses, or None if it changes."""
    values = np.concatenate([poses.world(product) for poses in everything])
    return None if matrices.differs(values, values[0], noise).any() else values[0]


def inverted(product: MatrixProduct) -> MatrixProduct:
    return tuple(~f if isinstance(f, int) else matrices.inverse(f) for f in reversed(product))
