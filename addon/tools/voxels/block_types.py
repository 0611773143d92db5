"""Editing the scene's list of block types."""

from bpy.types import Scene

from ...core.errors import KilnError
from ...core.voxels.blocks import DEFAULT_TYPES, BlockType
from ...settings import voxels as settings


def reset(scene: Scene) -> None:
    """Make the list a copy of the built-in types."""
    scene.gamekiln_block_types.clear()
    for kind in DEFAULT_TYPES:
        settings.add_block_type(scene, kind)
    scene.gamekiln_block_type_index = 0


def add(scene: Scene) -> None:
    """Add a type with the first number that is free."""
    if not scene.gamekiln_block_types:
        reset(scene)
    free = set(range(1, 256)) - {item.number for item in scene.gamekiln_block_types}
    if not free:
        raise KilnError("Block Types", "all 255 numbers are taken", "Remove a type")
    settings.add_block_type(scene, BlockType(min(free), f"Block {min(free)}", (0.5, 0.5, 0.5)))
    scene.gamekiln_block_type_index = len(scene.gamekiln_block_types) - 1


def remove(scene: Scene) -> None:
    """Remove the type on show."""
    index = scene.gamekiln_block_type_index
    scene.gamekiln_block_types.remove(index)
    scene.gamekiln_block_type_index = max(0, min(index, len(scene.gamekiln_block_types) - 1))
