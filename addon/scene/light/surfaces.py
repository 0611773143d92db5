"""A mesh as the points that get lit."""

import numpy as np
from bpy.types import Attribute, Mesh, Object

from ...core import transforms
from ...core.light.options import LightOptions
from ...core.light.surface import Surface
from .. import arrays, colours

# float32 holds a millimetre up to about here.
_ANCHOR_GRID = 4096.0


def anchor_of(objects: list[Object]) -> np.ndarray:
    """A point near the objects to measure from: the world's origin, unless they are far from it."""
    middle = np.mean([obj.matrix_world.translation for obj in objects], axis=0, dtype=np.float64)
    return np.round(np.nan_to_num(middle) / _ANCHOR_GRID) * _ANCHOR_GRID


def from_anchor(matrix_world: arrays.Matrix, anchor: np.ndarray) -> np.ndarray:
    matrix = arrays.matrix(matrix_world)
    matrix[:3, 3] -= anchor
    return matrix.astype(np.float32)


def read_surface(
    mesh: Mesh, matrix: np.ndarray, paint: str, options: LightOptions, *, faces: bool = False
) -> Surface:
    """With `faces` it has its triangles."""
    layer = mesh.color_attributes.get(paint)
    unlit = _unlit_corners(mesh)
    per_corner = _wants_corners(mesh, layer, unlit, options)
    vertices = arrays.corner_vertices(mesh) if per_corner else None
    if unlit is not None and not per_corner:
        unlit = _at_vertices(mesh, unlit[:, None])[:, 0] > 0.99
    positions = _finite(placed(arrays.positions(mesh), matrix))
    triangles = (
        read_triangles(mesh, matrix, corners=per_corner) if faces else np.empty((0, 3), "i4")
    )
    return Surface(
        positions=positions if vertices is None else positions.take(vertices, axis=0),
        normals=_finite(_turned(_normals(mesh, per_corner), matrix)),
        paint=_paint(mesh, layer, vertices) if layer else None,
        unlit=unlit,
        vertices=vertices,
        triangles=triangles,
        bent_normals=mesh.has_custom_normals,
    )


def placed(positions: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    if (matrix == np.eye(4)).all():
        return positions
    return transforms.transform_points(matrix, positions)


def read_triangles(mesh: Mesh, matrix: np.ndarray, *, corners: bool = False) -> np.ndarray:
    """Vertices or corners (t, 3), in the order that still faces outward under `matrix`."""
    # Read as signed numbers, they take fifty times as long.
    triangles = arrays.read(mesh.loop_triangles, "loops", 3, np.uint32).view(np.int32)
    if not corners:
        triangles = arrays.corner_vertices(mesh)[triangles]
    return triangles[:, ::-1] if mirrors(matrix) else triangles


def mirrors(matrix: np.ndarray) -> bool:
    return bool(np.linalg.det(matrix[:3, :3]) < 0)


def _finite(vectors: np.ndarray) -> np.ndarray:
    """A broken modifier or import can leave NaN in a mesh, and that must not reach its colours."""
    return vectors if np.isfinite(vectors).all() else np.nan_to_num(vectors, posinf=0, neginf=0)


def _wants_corners(
    mesh: Mesh, paint: Attribute | None, unlit: np.ndarray | None, options: LightOptions
) -> bool:
    if not len(mesh.loops) or options.domain != "AUTO" or options.refine:
        return bool(len(mesh.loops)) and (options.domain == "CORNER" or options.refine)
    painted_corners = paint is not None and paint.domain == "CORNER"
    return mesh.normals_domain != "POINT" or painted_corners or unlit is not None


def _normals(mesh: Mesh, per_corner: bool) -> np.ndarray:
    if per_corner:
        return arrays.read(mesh.corner_normals, "vector", 3)
    normals = arrays.read(mesh.vertex_normals, "vector", 3)
    if mesh.has_custom_normals and len(mesh.loops):  # Blender 4.2's vertex normals ignore them
        custom = _at_vertices(mesh, arrays.read(mesh.corner_normals, "vector", 3))
        return np.where(custom.any(axis=1, keepdims=True), transforms.unit(custom), normals)
    return normals


def _turned(normals: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    if (matrix[:3, :3] == np.eye(3)).all():
        return normals
    # Scale drops out of a normal, and must not overflow on its way.
    return transforms.transform_normals(matrix / (np.abs(matrix[:3, :3]).max() or 1), normals)


def _paint(mesh: Mesh, layer: Attribute, vertices: np.ndarray | None) -> np.ndarray:
    paint = colours.read_display(layer)
    if layer.domain == "POINT":
        return paint if vertices is None else paint.take(vertices, axis=0)
    return _at_vertices(mesh, paint, loose=1) if vertices is None else paint


def _unlit_corners(mesh: Mesh) -> np.ndarray | None:
    flags = mesh.attributes.get(colours.UNLIT_FACES)
    if flags is None or (flags.domain, flags.data_type) != ("FACE", "BOOLEAN"):
        return None
    unlit = arrays.read(flags.data, "value", dtype=bool)
    if not unlit.any():
        return None
    return np.repeat(unlit, arrays.read(mesh.polygons, "loop_total", dtype=np.int32))


def _at_vertices(mesh: Mesh, values: np.ndarray, loose: float = 0) -> np.ndarray:
    """The mean over each vertex's corners of `values` (corners, width)."""
    vertices, count = arrays.corner_vertices(mesh), len(mesh.vertices)
    sums = np.stack([np.bincount(vertices, channel, count) for channel in values.T], axis=1)
    corners = np.bincount(vertices, minlength=count)[:, None]
    return np.where(corners > 0, sums / np.maximum(corners, 1), loose).astype(np.float32)
