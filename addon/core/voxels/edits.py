"""What the brush did, as a list that is laid over a world's own blocks whenever they are made."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..errors import KilnError
from . import chunks, light, relaxation
from .blocks import AIR, LEVEL, Palette
from .box import Box, Cell, cell
from .mesher import MARGIN
from .options import MeshOptions
from .world import World

MOST_ACROSS = 256
_MOST_DISTANCE = 2**31
_KEPT_BLOCKS, _KEPT_BOXES = 2**26, 16
_SMALL, _SPARE = 2**21, 16  # a small box is sampled with a margin, for the strokes that follow


@dataclass(frozen=True)
class Edit:
    """One dab. A .blend stores these fields by position, so new ones go at the end."""

    action: str
    shape: str
    centre: tuple[float, ...]
    """In blocks."""
    axes: tuple[float, ...]
    """A 3 x 3 matrix that takes the brush's axes, one radius long, to blocks."""
    block_type: int
    block_size: float
    """That of the object when the dab was made."""
    part: str = ""
    """The key of the .vox part that it belongs to."""

    @cached_property
    def box(self) -> Box:
        axes = np.reshape(self.axes, (3, 3))
        reach = np.linalg.norm(axes, 1 if self.shape == "BOX" else 2, axis=1) + 1e-4
        middle = np.subtract(self.centre, 0.5)
        return Box(cell(np.ceil(middle - reach)), cell(np.floor(middle + reach) + 1))

    def check(self) -> None:
        if max(map(abs, self.centre)) > _MOST_DISTANCE:
            raise KilnError("Centre", "it lies too far from the object", "Choose a nearer place")
        if max(self.box.shape) > MOST_ACROSS:
            cause = f"the brush is past the limit of {MOST_ACROSS} blocks across"
            raise KilnError("Radius", cause, "Make it smaller")

    def holds(self, blocks: Iterable[np.ndarray], spare: float = 0) -> np.ndarray:
        """Whether the centres of these blocks are in the brush, or about `spare` blocks from it."""
        inverse = np.linalg.inv(np.reshape(self.axes, (3, 3)))
        x, y, z = (row + (0.5 - middle) for row, middle in zip(blocks, self.centre, strict=True))
        u, v, w = (np.square(a * x + b * y + c * z) for a, b, c in inverse)
        limit = (1 + 1e-6 + spare * np.abs(inverse).sum(axis=1).max()) ** 2
        return (np.maximum(np.maximum(u, v), w) if self.shape == "BOX" else u + v + w) <= limit

    def apply(self, blocks: np.ndarray, box: Box, palette: Palette) -> None:
        """Adding fills air and water, and painting changes all else."""
        if not (part := self.box & box).volume:
            return
        view, taken = blocks[part.within(box)], self.holds(np.ix_(*part.axes()))
        if self.action != "REMOVE":
            solid = palette.where(view, lambda kind: kind.shape != LEVEL)
            taken &= solid if self.action == "PAINT" else ~solid
        view[taken] = AIR if self.action == "REMOVE" else self.block_type

    def resized(self, block_size: float) -> "Edit":
        """The same place in scene units, for blocks of another size."""
        centre, axes = (
            np.multiply(v, self.block_size / block_size) for v in (self.centre, self.axes)
        )
        edit = replace(self, centre=tuple(centre), axes=tuple(axes), block_size=block_size)
        edit.check()
        return edit

    def line(self) -> str:
        return json.dumps(astuple(self)) + "\n"


def parse(text: str) -> list[Edit]:
    return [_parsed(line) for line in text.splitlines()]


@lru_cache(maxsize=2**14)
def _parsed(line: str) -> Edit:
    try:
        action, shape, centre, axes, *rest = json.loads(line)
        return Edit(action, shape, tuple(centre), tuple(axes), *rest)
    except (ValueError, TypeError):
        raise KilnError("Block edits", "their record is damaged", "Press Clear Edits") from None


def types_of(edits: Sequence[Edit]) -> set[int]:
    return {edit.block_type for edit in edits if edit.action != "REMOVE"}


class EditedWorld:
    """A world with edits. It keeps the blocks that it made last, which makes a stroke quick."""

    def __init__(self, source: World, edits: Sequence[Edit]) -> None:
        self._source = source
        self._edits: list[Edit] = []
        self._kept: dict[Box, np.ndarray] = {}
        self._beyond: list[Edit] = []
        self._more: dict[Box, Box] = {}
        """For each chunk, the part that edits outside the source's first region have reached."""
        for edit in edits:
            self._note(edit)

    @property
    def world(self) -> World:
        source = self._source
        shows = self._shows if self._beyond and source.endless else None
        regions = [*source.regions, *self._more.values()]
        return replace(source, sample=self._sample, regions=regions, shows=shows)

    def add(self, edit: Edit, options: MeshOptions, start: Cell) -> set[Box]:
        """Make an edit. Returns the chunks, on the grid through `start`, whose faces it changes."""
        before = self._sample(edit.box).copy()
        after = before.copy()
        edit.apply(after, edit.box, self._source.palette)
        if np.array_equal(before, after):
            return set()
        self._note(edit)
        for box, blocks in self._kept.items():
            edit.apply(blocks, box, self._source.palette)
        near, edges = edit.box.grown(MARGIN), 0
        if options.relaxed:
            near, edges = near.grown(relaxation.SIGHT), relaxation.rounds(self._source)
        around = near.grown(edges).tiles(chunks.SIZE, start)
        touched = {chunk for chunk in around if chunk.steps_to(near) <= edges}
        if options.sky_light:
            touched |= chunks.near(light.relit(before, after, edit.box, self.world), MARGIN, start)
        return touched

    def forget(self) -> None:
        self._kept.clear()

    def _note(self, edit: Edit) -> None:
        self._edits.append(edit)
        wide, regions = edit.box.grown(1), self._source.regions
        if (self._source.endless or edit.action == "ADD") and not (regions and wide in regions[0]):
            self._beyond.append(edit)
            for chunk in wide.tiles(chunks.SIZE):
                self._more[chunk] = self._more.get(chunk, wide & chunk) | (wide & chunk)

    def _shows(self, cells: np.ndarray) -> np.ndarray:
        """An endless world is shown in its region, and outside that only where it was edited."""
        region = self._source.regions[0]
        shown = ((cells >= region.low) & (cells < region.high)).all(axis=1)
        around = Box(cell(cells.min(axis=0)), cell(cells.max(axis=0) + 1)).grown(1)
        for edit in self._beyond:
            if (edit.box & around).volume:
                near = ((cells + 1 >= edit.box.low) & (cells <= edit.box.high)).all(axis=1)
                shown[near] |= edit.holds(cells[near].T, spare=1)
        return shown

    def _sample(self, box: Box) -> np.ndarray:
        """A box that is mostly kept is put together, so that only the rest of it is made."""
        best = max(self._kept, key=lambda wide: (box & wide).volume, default=box)
        if best not in self._kept or 2 * (box & best).volume < box.volume:
            best = self._make(box)
        blocks = self._kept[best] = self._kept.pop(best)  # what was used longest ago goes first
        if box in best:
            return blocks[box.within(best)]
        joined = np.empty(box.shape, np.uint8)
        joined[(box & best).within(box)] = blocks[(box & best).within(best)]
        for part in box.without(best):
            joined[part.within(box)] = self._sample(part)
        return joined

    def _make(self, box: Box) -> Box:
        wide = box.grown(_SPARE) if box.volume < _SMALL and self._edits else box
        if wide.volume > _KEPT_BLOCKS // 4:
            self.forget()  # of a large world, only the last slab is kept
        while self._kept and (
            len(self._kept) >= _KEPT_BOXES
            or sum(old.volume for old in self._kept) + wide.volume > _KEPT_BLOCKS
        ):
            del self._kept[next(iter(self._kept))]
        self._kept[wide] = self._source.sample(wide)
        for edit in self._edits:
            edit.apply(self._kept[wide], wide, self._source.palette)
        return wide
