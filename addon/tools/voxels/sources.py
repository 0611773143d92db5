"""Each source of blocks, taken as far as finished arrays. Nothing here changes the scene."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.errors import KilnError
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...core.voxels import build, caves, npy_file, smoothing, vox_file
from ...core.voxels.blocks import PLAIN_PAINT, BlockType, Palette
from ...core.voxels.box import Box, Cell
from ...core.voxels.options import CaveOptions, ImportOptions, MeshOptions, TerrainOptions
from ...core.voxels.solids import UnfillableError, solid_world
from ...core.voxels.survey import Survey
from ...core.voxels.terrain import terrain_world
from ...core.voxels.vox_world import vox_world
from ...core.voxels.world import World, array_world, check_faces, count_faces
from ...scene import state
from ...scene.voxels.source_mesh import read_source_mesh
from ...settings import voxels as settings

if TYPE_CHECKING:
    from bpy.types import Context, Object

_SLAB_BLOCKS = 2**22


@dataclass
class Result:
    source: str
    name: str
    options: MeshOptions
    palette: Palette
    anchor: Cell
    pieces: list[build.Piece]
    marker: np.ndarray | None = None
    """Where a player can stand, in blocks from the anchor."""
    filepath: str = ""
    source_object: Any = None
    remark: str = ""
    """A sentence for the report's summary."""


def from_file(
    context: Context, path: Path, options: ImportOptions, report: Report
) -> Steps[Result]:
    suffix = path.suffix.lower()
    if suffix == ".vox":
        world = vox_world(vox_file.read(path), options, report)
    elif suffix == ".npy":
        world = _npy_world(path, settings.block_types(context.scene), report)
    else:
        raise KilnError(path, "this is not a voxel file", "Choose a .vox or a .npy file")
    result = yield from _meshed(settings.FILE, world, options)
    if not result.pieces:
        raise KilnError(path, "it has no visible voxels", "Unhide some, or choose another file")
    result.filepath = str(path)
    return result


def from_mesh(context: Context, obj: Object, options: ImportOptions) -> Steps[Result]:
    subject = f"Mesh '{obj.name}'"
    with state.out_of_edit_mode(context):
        mesh = read_source_mesh(context, obj, options.block_size, colours=options.keep_colours)
    number = options.block_type
    if mesh.samplers:
        painted = BlockType(number, PLAIN_PAINT, (1, 1, 1), rock=True)
        palette = Palette([painted], painted=True, colours_at=mesh.colours_at)
    else:
        palette = Palette.choose(settings.block_types(context.scene), [number])
    filling = solid_world(
        subject, mesh.points, mesh.triangles, palette, number, close_holes=options.close_holes
    )
    world = yield from portion(filling, 0, 0.3)
    result = yield from portion(_meshed(settings.MESH, world, options), 0.3, 1)
    if not result.pieces:
        cause = "it is too thin to hold the centre of any block"
        raise UnfillableError(subject, cause, "Use a smaller block size")
    result.name, result.source_object = f"{obj.name} Blocks", obj
    return result


def from_caves(context: Context, options: CaveOptions, report: Report) -> Steps[Result]:
    world = caves.cave_world(options, settings.block_types(context.scene))
    air = Survey(Box.at(options.origin, options.size))

    def note_air(tile: Box, blocks: np.ndarray, box: Box) -> None:
        air.add(tile, blocks == 0 if options.show == "WALLS" else blocks != 0, box)

    result = yield from _meshed(settings.CAVES, world, options, note_air)
    figures = air.figures()
    report.figures |= figures
    result.remark = (
        f"{figures['air_share']:.1%} is air, in {counted(int(figures['parts']), 'part')}; "
        f"the largest holds {figures['largest_part_share']:.0%} of it, "
        f"and a player fits in {figures['player_fit_share']:.0%}"
    )
    if options.marker:
        result.marker = _marker(air, options, report)
    if not result.pieces:
        report.warn("Caves", "no cave wall lies in this region", "Try another size, origin or seed")
    return result


def from_terrain(context: Context, options: TerrainOptions, report: Report) -> Steps[Result]:
    world = terrain_world(options, settings.block_types(context.scene))
    result = yield from _meshed(settings.TERRAIN, world, options)
    if not result.pieces:
        cause = "this region is all air, all water or all rock"
        report.warn("Terrain", cause, "The ground lies around height 0: try another origin or size")
    return result


def _meshed(
    source: str, world: World, options: MeshOptions, watch: build.Watcher | None = None
) -> Steps[Result]:
    pieces = yield from build.build(world, options, watch)
    return Result(source, world.name, options, world.palette, world.anchor, pieces)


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
    if unknown := sorted(numbers - {kind.number for kind in types}):
        listed = ", ".join(map(str, unknown[:8])) + (", ..." if len(unknown) > 8 else "")
        cause = f"no block type has the number {listed}, so those blocks look like stone"
        report.warn(path, cause, "Add types for them under Block Types, and regenerate")
    return array_world(path.stem, blocks, Palette.choose(types, numbers))


def _marker(air: Survey, options: CaveOptions, report: Report) -> np.ndarray | None:
    place = air.standing_place()
    if place is None:
        cause = "there is no floor with two blocks of headroom for the marker"
        report.warn("Caves", cause, "Make the region or the caves larger")
        return None
    report.figures["marker"] = list(place)
    x, y = place[0] + np.array([0, 1]), place[1] + np.array([0, 1])
    rise = 0 if options.blocky else smoothing.height_noise(x[:, None], y, options.roughness).mean()
    return np.subtract(place, options.origin) + np.array([0.5, 0.5, rise])
