"""What the mesher needs from any source of blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import KilnError
from .blocks import Palette
from .box import Box, Cell

MOST_ACROSS = 4096
MOST_BLOCKS = 2**28
MOST_FACES = 16_000_000
SKY_REACH = 64

Sampler = Callable[[Box], np.ndarray]


@dataclass(frozen=True)
class World:
    name: str
    sample: Sampler
    """The block numbers in any box, uint8 and indexed [x, y, z]; also outside `regions`."""
    regions: Sequence[Box]
    """What is meshed. A face belongs to the region that holds its block."""
    palette: Palette
    anchor: Cell = (0, 0, 0)
    """The lattice corner that mesh coordinates are measured from."""
    sky_reach: int = SKY_REACH
    """A ray that rises this many blocks has reached the sky. 0 for a world with no sky."""
    even: bool = False
    """It is one region that is much the same throughout, so a part of it foretells the rest."""
    craggy: bool = False
    """It has no gentle slopes."""
    endless: bool = False
    """There are blocks outside its regions too."""
    ground: Callable[[Box], list[np.ndarray]] | None = None
    """The heights that the source rounded to blocks, at a box's lattice corners, for each layer."""
    shows: Callable[[np.ndarray], np.ndarray] | None = None
    """Which of some blocks (n, 3) are meshed, where that is not all that lie in the regions."""


def check_size(subject: object, shape: Sequence[int], remedy: str) -> None:
    x, y, z = map(int, shape)
    if max(x, y, z) > MOST_ACROSS or x * y * z > MOST_BLOCKS:
        cause = (
            f"{x:,} x {y:,} x {z:,} blocks is past the limit of {MOST_ACROSS:,} along an axis"
            f" and {MOST_BLOCKS:,} in all"
        )
        raise KilnError(subject, cause, remedy)


def check_faces(subject: object, faces: int) -> None:
    if faces > MOST_FACES:
        cause = f"the mesh would have more than the limit of {MOST_FACES:,} faces"
        raise KilnError(subject, cause, "Make it in smaller parts")


def count_faces(blocks: np.ndarray) -> int:
    """How many faces part an array's blocks from its air, without making them."""
    solid = blocks != 0
    return sum(int(np.count_nonzero(np.diff(solid, axis=axis))) for axis in range(3))


def clipped(sample: Sampler, region: Box) -> Sampler:
    """`sample` inside `region`, and zeros around it."""

    def sample_clipped(box: Box) -> np.ndarray:
        blocks = np.zeros(box.shape, np.uint8)
        if (part := box & region).volume:
            blocks[part.within(box)] = sample(part)
        return blocks

    return sample_clipped


def array_world(name: str, blocks: np.ndarray, palette: Palette, origin: Cell = (0, 0, 0)) -> World:
    """An array of block numbers, with air around it."""
    region = Box.at(origin, blocks.shape)
    return World(name, clipped(lambda box: blocks[box.within(region)], region), [region], palette)
