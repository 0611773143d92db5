"""Putting finished surfaces in the scene, as new objects or in place of earlier ones.

One surface is one object, which keeps the settings. Several are the children of an Empty that does.
Coarser copies and collision meshes are hidden children of the mesh that they stand for.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core.report import Report
from ...core.voxels.build import Piece
from ...core.voxels.options import COLLISION, MeshOptions
from ...core.voxels.patches import weight_names
from ...core.voxels.surface import POSITION, Surface
from ...core.voxels.vox_parts import Part
from ...core.voxels.world import World
from ...scene.voxels import motion, objects, replacement, slots, source_file
from ...scene.voxels.materials import Look, ready_material
from ...scene.voxels.meshes import fill_mesh, new_mesh
from ...settings import voxels as settings
from ...settings.properties import write_options
from .sources import Result

if TYPE_CHECKING:
    from bpy.types import Context, Material, Object, Scene


def piece_key(name: str, part: str = "") -> str:
    return f"{part} {name or 'main'}".lstrip()


def level_key(key: str, level: int) -> str:
    """The key or the name of a mesh's coarser copy or collision mesh."""
    return f"{key}_collision" if level == COLLISION else f"{key}_LOD{level}" if level else key


class Placer:
    """Fills the objects of one root, and remembers which of its earlier parts are not used."""

    def __init__(
        self, scene: Scene, root: Object | None, world: World, options: MeshOptions
    ) -> None:
        self.scene, self.palette, self.options = scene, world.palette, options
        self.unused = {child.gamekiln_blocks.part: child for child in objects.parts_of(root)}
        earlier = [root, *self.unused.values()] if root else []
        self._worn, self._chosen = slots.survey(earlier)
        self.same_slots = False
        """Whether the meshes need the material slots that they had."""
        self.made: list[Object] = []
        """The parts that are on show."""
        # An object's location is float32. What that cannot hold of the anchor goes into the meshes.
        self.home = np.multiply(world.anchor, options.block_size)
        self.remainder = self.home - self.home.astype(np.float32)

    def shift(self, pieces: Sequence[Piece]) -> None:
        for piece in pieces if self.remainder.any() else ():
            for surface in piece.levels.values():
                surface.points[POSITION] += self.remainder

    def fill(self, obj: Object | None, name: str, surface: Surface | None) -> Object:
        if obj and self._refilled(obj, surface):
            return obj
        own = slots.read(obj) if obj and obj.material_slots else slots.Changes(self._chosen)
        obj = objects.with_mesh(obj, new_mesh(name, surface))
        slots.write(obj, self._materials, own)
        return obj

    def add_levels(self, obj: Object, key: str, piece: Piece) -> None:
        for level, surface in piece.levels.items():
            if level:
                name, own_key = level_key(obj.name, level), level_key(key, level)
                copy = self.unused.pop(own_key, None)
                if copy and self._refilled(copy, surface):
                    continue
                copy = objects.with_mesh(copy, new_mesh(name, surface))
                if level != COLLISION:
                    slots.write(copy, self._materials, slots.read(obj))
                objects.adopt_hidden(obj, copy, own_key, name, level)

    def add_piece(self, parent: Object, piece: Piece, part: str = "") -> None:
        key, name = piece_key(piece.name, part), f"{parent.name} {piece.name}".strip()
        child = self.fill(self.unused.pop(key, None), name, piece.surface)
        location = np.multiply(piece.offset, self.options.block_size)
        self.made.append(objects.adopt(parent, child, key, location))
        self.add_levels(child, key, piece)

    def add_part(self, parent: Object, part: Part, pieces: list[Piece], report: Report) -> Object:
        old, single = self.unused.pop(part.key, None), _is_single(pieces)
        obj = old if old and (old.type == "MESH") == single else None
        is_new, size, place = obj is None, self.options.block_size, part.places[0]
        if single:
            obj = self.fill(obj, part.name, pieces[0].surface)
        obj = obj or objects.new_empty(part.name)
        if old and is_new:
            obj.gamekiln_blocks.home, obj.gamekiln_blocks.part = old.gamekiln_blocks.home, part.key
            replacement.replace(old, obj, report)
        elif is_new:
            motion.pose(obj, place)
        location = np.multiply(place.shift if place else (0, 0, 0), size)
        self.made.append(objects.adopt(parent, obj, part.key, location))
        obj.gamekiln_blocks.is_vox_part = True
        motion.animate(obj, part.places, size, self.scene.frame_start)
        self.add_contents(obj, pieces, part.key)
        return obj

    def add_contents(self, obj: Object, pieces: list[Piece], part: str = "") -> None:
        for piece in pieces:
            if obj.type == "MESH":
                self.add_levels(obj, part, piece)
            else:
                self.add_piece(obj, piece, part)

    def _refilled(self, obj: Object, surface: Surface | None) -> bool:
        """Keep the mesh of `obj` if it may be, which spares Blender sorting the scene again."""
        if not (self.same_slots and surface) or obj.data.users > 1 or obj.data.shape_keys:
            return False
        if fits := slots.are_as_made(obj):
            fill_mesh(obj.data, surface)
        return fits

    @cached_property
    def _materials(self) -> dict[str, Material]:
        """The material of each slot, by its block type's name."""
        options, palette = self.options, self.palette
        items = [] if palette.painted else self.scene.gamekiln_block_types
        own = {item.number: item.material for item in items if item.material}
        images = {item.number: item.image for item in items if item.image}
        weights = weight_names(palette, options)
        look = Look(palette, weights, options.sky_light, options.block_size, images)
        return {
            k.name: own.get(k.number) or ready_material(k, look, self._worn)
            for k in palette.materials
        }


def place(
    context: Context, result: Result, report: Report, root: Object | None = None
) -> list[Object]:
    """Make or renew the objects of `result`. Returns those on show, the root first."""
    world, options = result.blocks.world, result.source.options
    placer = Placer(context.scene, root, world, options)
    placer.shift(result.pieces)
    # With no faces a mesh stays a mesh, and so keeps its modifiers for the next try.
    was_mesh = root is not None and root.type == "MESH"
    single = _is_single(result.pieces) if result.all_pieces else was_mesh
    old, root = root, root if was_mesh == single else None
    if single:
        root = placer.fill(root, world.name, result.pieces[0].surface if result.pieces else None)
    root = root or objects.new_empty(world.name)
    if old is None:
        active = context.collection
        linked = active.library or active.override_library
        (context.scene.collection if linked else active).objects.link(root)
    elif root != old:
        root.gamekiln_blocks.home = old.gamekiln_blocks.home
        replacement.replace(old, root, report)
    _keep_settings(root, result, placer.home)
    placer.add_contents(root, result.pieces)
    parents = {"": root}
    for part, pieces in result.parts:
        parents[part.key] = placer.add_part(parents[part.parent], part, pieces, report)
    root.gamekiln_blocks.has_entrance = result.marker is not None
    if result.marker is not None:
        floor = result.marker * options.block_size + placer.remainder
        root.gamekiln_blocks.entrance = floor + np.array([0, 0, options.block_size])
        if options.marker:
            marker = placer.unused.pop(objects.MARKER, None) or objects.new_marker(
                options.block_size
            )
            marker.location = floor
            placer.made.append(objects.adopt(root, marker, objects.MARKER, floor))
    replacement.retire(list(placer.unused.values()), root, report)
    return [root, *placer.made]


def _is_single(pieces: list[Piece]) -> bool:
    return [piece.name for piece in pieces] == [""]


def _keep_settings(root: Object, result: Result, home: np.ndarray) -> None:
    saved, source = root.gamekiln_blocks, result.source
    if root.location[:] == saved.home[:]:
        root.location = home
    saved.home, saved.source, saved.edits = home, source.kind, source.edits
    saved.original = source.mesh
    if source.path:
        saved.filepath, saved.last_read = source_file.remembered(source.path), str(source.path)
    write_options(source.options, getattr(saved, settings.OPTIONS[source.kind][0]))
