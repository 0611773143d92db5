"""Each source of blocks, taken as far as finished arrays. Nothing here changes the scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import KilnError
from ...core.progress import Steps, portion
from ...core.report import Report, counted, listed
from ...core.voxels import build, caves, edits, npy_file, vox_file, vox_graph, vox_parts
from ...core.voxels.blocks import PLAIN_PAINT, BlockType, Palette
from ...core.voxels.box import Box
from ...core.voxels.edits import EditedWorld
from ...core.voxels.options import CaveOptions, ImportOptions
from ...core.voxels.solids import UnfillableError, solid_world
from ...core.voxels.survey import Survey
from ...core.voxels.terrain import terrain_world
from ...core.voxels.vox_parts import Part
from ...core.voxels.vox_world import vox_worlds
from ...core.voxels.world import World, array_world, check_faces, count_faces
from ...scene import state
from ...scene.voxels import source_file
from ...scene.voxels.source_mesh import read_source_mesh
from ...settings import voxels as settings
from ...settings.properties import read_options

if TYPE_CHECKING:
    from bpy.types import Context, Object

_SLAB_BLOCKS = 2**22


@dataclass(frozen=True)
class Source:
    """All that an object is made from, apart from the scene's block types."""

    kind: str
    options: Any
    path: Path | None = None
    mesh: Object | None = None
    edits: str = ""

    @classmethod
    def of(cls, root: Object) -> Source:
        saved = root.gamekiln_blocks
        group, kind = settings.OPTIONS[saved.source]
        source = cls(saved.source, read_options(kind, getattr(saved, group)), edits=saved.edits)
        if saved.source == settings.FILE:
            return replace(source, path=source_file.find(saved.filepath, saved.last_read))
        if saved.source != settings.MESH:
            return source
        if saved.original is None or saved.original.type != "MESH":
            raise KilnError(f"'{root.name}'", "the mesh it was made from is gone", "Choose another")
        return replace(source, mesh=saved.original)


@dataclass
class Result:
    source: Source
    blocks: EditedWorld
    pieces: list[build.Piece] = field(default_factory=list)
    parts: list[tuple[Part, list[build.Piece]]] = field(default_factory=list)
    """Those of a .vox file that are objects of their own."""
    marker: np.ndarray | None = None
    """Where a player can stand, in blocks from the anchor."""
    remark: str = ""
    """A sentence for the report's summary."""

    @property
    def all_pieces(self) -> list[build.Piece]:
        return [*self.pieces, *(piece for _, pieces in self.parts for piece in pieces)]


def make(context: Context, source: Source, report: Report) -> Steps[Result]:
    share = 0.3 if source.mesh else 0
    worlds, remark = yield from portion(read(context, source, report), 0, share)
    result, options = Result(source, worlds[0][1], remark=remark), source.options
    air = Survey(Box.at(options.origin, options.size)) if source.kind == settings.CAVES else None

    def note_air(slab: Box, blocks: np.ndarray, box: Box) -> None:
        if air:
            air.add(slab, blocks == 0 if options.show == "WALLS" else blocks != 0, box)

    ends = np.linspace(share, 1, len(worlds) + 1).tolist()
    for (part, blocks), start, stop in zip(worlds, ends, ends[1:], strict=False):
        pieces = yield from portion(build.build(blocks.world, options, note_air), start, stop)
        if part.key:
            result.parts.append((part, pieces))
            blocks.forget()
        else:
            result.pieces = pieces
    if air:
        _describe_caves(result, air, options, report)
    if not result.all_pieces and not source.edits:
        _nothing_made(source, report)
    return result


def read(
    context: Context, source: Source, report: Report
) -> Steps[tuple[list[tuple[Part, EditedWorld]], str]]:
    """The blocks of each part, the whole object's first; and a remark for the summary."""
    types, options, made = (
        settings.block_types(context.scene),
        source.options,
        edits.parse(source.edits),
    )
    added, parts, remark = edits.types_of(made), [Part()], ""
    if source.mesh:
        made = [edit.resized(options.block_size) for edit in made]
        worlds = [(yield from _mesh_world(context, source.mesh, options, added))]
    elif source.path is None:
        generate: Any = caves.cave_world if source.kind == settings.CAVES else terrain_world
        worlds = [generate(options, types)]
    elif source.path.suffix.lower() == ".vox":
        file = vox_file.read(source.path)
        parts = vox_parts.split(
            file, options.frame, named=options.parts, animated=options.animation
        )
        worlds, remark = vox_worlds(file, parts, options, added, report), _vox_remark(file, options)
    elif source.path.suffix.lower() == ".npy":
        worlds = [_npy_world(source.path, types, report)]
    else:
        raise KilnError(source.path, "this is not a voxel file", "Choose a .vox or a .npy file")
    if not worlds[0].palette.painted:
        numbers = added | {kind.number for kind in worlds[0].palette.types}
        worlds = [replace(worlds[0], palette=Palette.choose(types, numbers))]
    if lost := {edit.part for edit in made} - {part.key for part in parts}:
        cause = f"edits are kept but not shown for parts that it lacks now: {listed(sorted(lost))}"
        report.warn(worlds[0].name, cause, "Turn on Named Parts, or press Clear Edits")
    return [
        (part, EditedWorld(world, [edit for edit in made if edit.part == part.key]))
        for part, world in zip(parts, worlds, strict=True)
    ], remark


def _mesh_world(
    context: Context, obj: Object, options: ImportOptions, added: set[int]
) -> Steps[World]:
    with state.out_of_edit_mode(context):
        mesh = read_source_mesh(context, obj, options.block_size, colours=options.keep_colours)
    number, types = options.block_type, settings.block_types(context.scene)
    if mesh.look:
        others = Palette.choose(types, added).types
        number = max(set(range(1, 256)) - {kind.number for kind in others})
        painted = BlockType(number, PLAIN_PAINT, (1, 1, 1), rock=True)
        palette = Palette([painted, *others], painted=True, colours_at=mesh.colours_at)
    else:
        palette = Palette.choose(types, [number])
    world = yield from solid_world(
        f"'{obj.name}'",
        mesh.points,
        mesh.triangles,
        palette,
        number,
        close_holes=options.close_holes,
    )
    return replace(world, name=f"{obj.name} Blocks")


def _npy_world(path: Path, types: Sequence[BlockType], report: Report) -> World:
    blocks = npy_file.read(path)
    present, faces = np.zeros(256, bool), 0
    layers = max(1, _SLAB_BLOCKS // max(1, blocks[:1].size))
    for start in range(0, len(blocks), layers):
        present[blocks[start : start + layers]] = True
        faces += count_faces(blocks[start : start + layers])
        check_faces(path, faces)
    numbers = set(np.flatnonzero(present).tolist()) - {0}
    if not numbers:
        raise KilnError(path, "its array holds no blocks, as 0 is air", "Put 1 where stone is")
    warn_of_unknown(path, numbers, types, report)
    return array_world(path.stem, blocks, Palette.choose(types, numbers))


def warn_of_unknown(
    subject: object, numbers: set[int], types: Sequence[BlockType], report: Report
) -> None:
    if unknown := listed(map(str, sorted(numbers - {kind.number for kind in types})), 8):
        cause = f"no block type has the number {unknown}, so those blocks look like stone"
        report.warn(subject, cause, "Add types for them under Block Types, and regenerate")


def _vox_remark(file: vox_file.VoxFile, options: ImportOptions) -> str:
    """What the file holds that the options leave out."""
    names, frames = vox_parts.names(file), vox_graph.last_frame(file) + 1
    remarks = []
    if len(names) > 1 and not options.parts:
        remarks.append(f"Its named parts ({listed(names, 3)}) are joined; Named Parts splits them")
    if frames > 1 and not options.animation:
        remarks.append(f"This is one of its {frames:,} frames; Animation takes them all")
    return ". ".join(remarks)


def _describe_caves(result: Result, air: Survey, options: CaveOptions, report: Report) -> None:
    figures = air.figures()
    report.figures |= figures
    result.remark = (
        f"{figures['air_share']:.1%} is air, in {counted(int(figures['parts']), 'part')}; "
        f"the largest holds {figures['largest_part_share']:.0%} of it, "
        f"and a player fits in {figures['player_fit_share']:.0%}"
    )
    if place := air.standing_place():
        result.marker = np.subtract(place, options.origin) + np.array([0.5, 0.5, 0])
        if options.marker:
            report.figures["marker"] = list(place)
            result.marker[2] += build.floor_rise(result.blocks.world, options, place)
    elif options.marker:
        cause = "there is no floor with two blocks of headroom for the marker"
        report.warn("Caves", cause, "Make the region or the caves larger")


def _nothing_made(source: Source, report: Report) -> None:
    if source.mesh:
        cause = "it is too thin to hold the centre of any block"
        raise UnfillableError(f"'{source.mesh.name}'", cause, "Use a smaller block size")
    if source.path:
        remedy = "Unhide some, or choose another file"
        raise KilnError(source.path, "it has no visible voxels", remedy)
    if source.kind == settings.CAVES:
        report.warn("Caves", "no cave wall lies in this region", "Try another size, origin or seed")
    else:
        cause = "this region is all air, all water or all rock"
        report.warn("Terrain", cause, "The ground lies around height 0: try another origin or size")
