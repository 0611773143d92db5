"""Block types: how each number in a world is shaped and coloured."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..errors import KilnError

AIR, STONE, SOIL, GRASS, SAND, SNOW, WATER, BRICK, GLASS = range(9)
SMOOTH, RIGID, SEE_THROUGH, LEVEL = "SMOOTH", "RIGID", "SEE_THROUGH", "WATER"
PLAIN_PAINT = "Voxel Paint"
MOST_WEIGHTS = 12  # three to a colour attribute; with the others that fills Assimp's eight sets
_MOST_COMPARED = 4  # for more numbers than this, a table is quicker than comparing with each


@dataclass(frozen=True)
class Finish:
    """The surface of a block, apart from its colour."""

    roughness: float = 0.9
    metallic: float = 0.0
    opacity: float = 1.0
    emission: float = 0.0
    ior: float = 1.5


@dataclass(frozen=True)
class BlockType:
    number: int
    name: str
    colour: tuple[float, float, float]
    """Linear RGB."""
    shape: str = SMOOTH
    top: int = AIR
    """The type that its upward faces take, or 0."""
    rock: bool = False
    """Rock gets wet where it encloses the air, and shows strata."""
    finish: Finish = Finish()

    @property
    def opaque(self) -> bool:
        return self.shape in (SMOOTH, RIGID)

    def shares_material(self, other: "BlockType") -> bool:
        return other.name == self.name


DEFAULT_TYPES = (
    BlockType(STONE, "Stone", (0.34, 0.29, 0.24), rock=True, finish=Finish(0.8)),
    BlockType(SOIL, "Soil", (0.19, 0.11, 0.055), top=GRASS, finish=Finish(1.0)),
    BlockType(GRASS, "Grass", (0.13, 0.27, 0.045)),
    BlockType(SAND, "Sand", (0.68, 0.55, 0.31)),
    BlockType(SNOW, "Snow", (0.82, 0.86, 0.9), finish=Finish(0.55)),
    BlockType(WATER, "Water", (0.03, 0.2, 0.33), LEVEL, finish=Finish(0.08, opacity=0.75)),
    BlockType(BRICK, "Brick", (0.42, 0.12, 0.07), RIGID),
    BlockType(GLASS, "Glass", (0.65, 0.8, 0.85), SEE_THROUGH, finish=Finish(0.05, opacity=0.25)),
)


class Palette:
    """The block types that one world can show, with look-up tables by block number."""

    def __init__(
        self,
        types: Sequence[BlockType],
        *,
        painted: bool = False,
        colours_at: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.types = tuple(types)
        self.painted = painted
        """The colours are an artist's own, so they are neither faded nor mottled."""
        self.colours_at = colours_at
        """Gives the linear RGB of blocks (n, 3) of the first type, if each has its own."""
        names = list(dict.fromkeys(kind.name for kind in types))
        self.materials = [next(kind for kind in types if kind.name == name) for name in names]
        """The first type of each material, in the order of the mesh's slots."""
        self.slot = self.table(lambda kind: names.index(kind.name), np.int32)
        self.sheets = np.array([0 if k.opaque else n + 1 for n, k in enumerate(self.materials)])
        """The sheet of each slot, as the mesher numbers them."""
        self.top = self.table(lambda kind: kind.top or kind.number, np.uint8)
        self.smooth = self.table(lambda kind: kind.shape == SMOOTH, bool)
        self.rock = self.table(lambda kind: kind.rock, bool)
        self.colour = np.ones((256, 4), np.float32)
        for kind in types:
            self.colour[kind.number, :3] = kind.colour
        fading = [] if painted else [kind for kind in types if kind.shape == SMOOTH]
        self.weighted = fading[:MOST_WEIGHTS] if len(fading) > 1 else []
        """The types that have blend weights, in the order of their channels."""

    @classmethod
    def choose(cls, types: Sequence[BlockType], numbers: Iterable[int]) -> "Palette":
        """The types with these numbers and their tops. A number with no type is plain stone."""
        known: dict[int, BlockType] = {}
        for kind in types:
            if known.setdefault(kind.number, kind) is not kind:
                cause = f"its number, {kind.number}, is also that of '{known[kind.number].name}'"
                raise KilnError(f"Block type '{kind.name}'", cause, "Give each type its own number")
        wanted = set(numbers)
        wanted |= {known[number].top for number in wanted & known.keys()}
        chosen: list[BlockType] = []
        for number in sorted(wanted - {AIR}):
            kind = known.get(number) or replace(DEFAULT_TYPES[0], number=number, name="")
            if not kind.name or any(kind.name == other.name for other in chosen):
                kind = replace(kind, name=f"{kind.name or 'Block'} {number}")
            chosen.append(kind if kind.top in wanted else replace(kind, top=AIR))
        return cls(chosen)

    def table(self, value: Callable[[BlockType], object], dtype: type) -> np.ndarray:
        table: np.ndarray = np.zeros(256, dtype)
        table[[kind.number for kind in self.types]] = [value(kind) for kind in self.types]
        return table

    def where(self, blocks: np.ndarray, test: Callable[[BlockType], bool]) -> np.ndarray:
        """Which of `blocks` have a type that passes `test`."""
        numbers = [kind.number for kind in self.types if test(kind)]
        others = [kind.number for kind in self.types if not test(kind)]
        if not numbers:
            return np.zeros(blocks.shape, bool)
        if len(numbers) <= min(len(others), _MOST_COMPARED):
            return reduce(operator.ior, (blocks == number for number in numbers))
        if len(others) < _MOST_COMPARED:
            return reduce(operator.iand, (blocks != number for number in (AIR, *others)))
        # Several times as fast as indexing, which first widens every byte to an index.
        marked = blocks.tobytes().translate(self.table(test, bool).tobytes())
        return np.frombuffer(marked, bool).reshape(blocks.shape)
