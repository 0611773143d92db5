"""What an object was made from, in brief, to tell when its mesh is out of date."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ...core.options import declared
from ...core.voxels.blocks import Palette
from ...scene.voxels import source_file, source_mesh
from ...settings import voxels as settings
from .sources import Source

if TYPE_CHECKING:
    from bpy.types import Object, Scene

_CAUSES = {
    "settings": "its settings have changed",
    "types": "its block types have changed",
    "file": "its file has changed",
    "mesh": "the mesh it was made from has changed",
    "edits": "its edits have changed",
}


def write(scene: Scene, root: Object, palette: Palette) -> None:
    source = Source.of(root)
    numbers = [] if palette.painted else [kind.number for kind in palette.types]
    facts = {"numbers": numbers, "block_size": source.options.block_size}
    root.gamekiln_blocks.stamp = json.dumps(_checksums(scene, source, numbers) | facts)


def read(root: Object) -> dict[str, Any]:
    """Empty for an object from version 0.1."""
    return json.loads(root.gamekiln_blocks.stamp or "{}")


def changes(scene: Scene, root: Object) -> list[str]:
    """Why the mesh is not what Regenerate would make. A source that is gone raises."""
    if not (stamp := read(root)):
        return []
    now = _checksums(scene, Source.of(root), stamp["numbers"])
    return [cause for name, cause in _CAUSES.items() if stamp[name] != now[name]]


def _checksums(scene: Scene, source: Source, numbers: Iterable[int]) -> dict[str, int]:
    # Options at their defaults are left out, so that a release which adds one changes no stamp.
    known = declared(source.options)
    looks = [
        (item.number, item.material and item.material.name, item.image and item.image.name)
        for item in scene.gamekiln_block_types
        if item.number in numbers and (item.material or item.image)
    ]
    facts = {
        "settings": sorted(o for o in vars(source.options).items() if o[1] != known[o[0]].default),
        "types": ([kind for kind in settings.block_types(scene) if kind.number in numbers], looks),
        "file": source.path and source_file.fingerprint(source.path),
        "mesh": source.mesh and source_mesh.fingerprint(source.mesh),
        "edits": source.edits,
    }
    return {name: zlib.crc32(repr(fact).encode()) for name, fact in facts.items()}
