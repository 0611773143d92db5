"""Finding the face that the mouse points at."""

from collections.abc import Callable
from dataclasses import dataclass

from bpy.types import Context, Object, Region
from mathutils import Vector

_MOST_HITS = 32


@dataclass(frozen=True)
class Hit:
    obj: Object
    place: Vector
    normal: Vector
    direction: Vector
    """That of the ray."""


def aim(
    context: Context, region: Region, mouse: tuple[int, int], wanted: Callable[[Object], bool]
) -> Hit | None:
    """The first face of a `wanted` object under the mouse. Other objects are looked through."""
    from bpy_extras import view3d_utils

    direction = view3d_utils.region_2d_to_vector_3d(region, region.data, mouse)
    start = view3d_utils.region_2d_to_origin_3d(region, region.data, mouse)
    depsgraph = context.evaluated_depsgraph_get()
    for _ in range(_MOST_HITS):
        found, place, normal, _, obj, _ = context.scene.ray_cast(depsgraph, start, direction)
        if not found or obj is None:
            break
        if wanted(obj):
            return Hit(obj, place, normal, direction)
        start = place + direction * (1e-4 * (1 + place.length))
    return None
