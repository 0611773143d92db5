"""An evaluated mesh as geometry."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Context, Mesh, Object

from ...core.export.presets import Preset
from ...core.model.geometry import Geometry, Layer, Morph, corner_layer
from ...core.report import Report, counted, listed
from .. import arrays
from ..colours import LIT, UNLIT_FACES, paint_name, read_display
from ..materials.shading import WETNESS, shown_attribute
from ..state import assigned
from .overrides import shapes_held

_MASKS = WETNESS, "Sky Light"
"""Attributes that the player reads, which are no colours to draw."""
_UNLIT = "Unlit"


class _Corners:
    def __init__(self, mesh: Mesh) -> None:
        self.vertex_count = len(mesh.vertices)
        self.vertices = arrays.corner_vertices(mesh)
        self.of_triangles = arrays.triangle_corners(mesh)

    def layer(self, name: str, values: np.ndarray, domain: str = "CORNER") -> Layer:
        values = _finite(values)
        if domain == "POINT":
            return Layer(name, values)
        return corner_layer(name, values, self.vertices, self.of_triangles, self.vertex_count)


def read_geometry(mesh: Mesh, name: str, preset: Preset, report: Report) -> Geometry | None:
    """None for a mesh with no faces."""
    if not len(mesh.polygons):
        return None
    corners = _Corners(mesh)
    positions = arrays.positions(mesh)
    if not np.isfinite(positions).all():
        cause = "some of its vertices are not at finite places, and were put at its origin"
        report.warn(name, cause, "Find the modifier or script that makes them, or delete them")
    triangles = corners.vertices[corners.of_triangles]
    _warn_of_loose_parts(mesh, corners, name, report)
    uvs, colours = _uv_maps(mesh), _colour_sets(mesh, corners)
    # The paint under a bake is in the bake, so nothing is lost with it.
    kept = {_UNLIT, *[paint_name(mesh)] * bool(preset.colour_sets and LIT in mesh.attributes)}
    for layers, limit, noun in (
        (uvs, preset.uv_sets, "UV map"),
        (colours, preset.colour_sets, "colour attribute"),
    ):
        excess = [] if limit is None else layers[limit:]
        if lost := [layer.name for layer in excess if layer.name not in kept]:
            reads = f"{preset.title} reads {counted(limit or 0, noun)}"
            remedy = "Remove what the game does not need, or choose another preset"
            report.warn(name, f"{reads}, so {listed(lost)} is left out", remedy)
    return Geometry(
        name,
        _finite(positions),
        triangles,
        _slots(mesh, len(triangles)),
        _normals(mesh, corners),
        [corners.layer(uv.name, arrays.read(uv.uv, "vector", 2)) for uv in uvs[: preset.uv_sets]],
        colours[: preset.colour_sets],
    )


def _finite(values: np.ndarray) -> np.ndarray:
    return values if np.isfinite(values).all() else np.nan_to_num(values, posinf=0, neginf=0)


def _normals(mesh: Mesh, corners: _Corners) -> Layer:
    if mesh.normals_domain == "POINT" and not mesh.has_custom_normals:
        return corners.layer("", arrays.read(mesh.vertex_normals, "vector", 3), "POINT")
    return corners.layer("", arrays.read(mesh.corner_normals, "vector", 3))


def _slots(mesh: Mesh, triangles: int) -> np.ndarray:
    attribute = mesh.attributes.get("material_index")
    if attribute is None or attribute.domain != "FACE" or len(mesh.materials) < 2:
        return np.zeros(triangles, np.int32)
    of_faces = arrays.read(attribute.data, "value", 1, np.int32).clip(0, len(mesh.materials) - 1)
    return of_faces[arrays.read(mesh.loop_triangle_polygons, "value", 1, np.int32)]


def _uv_maps(mesh: Mesh) -> list[Any]:
    """The map that renders use comes first."""
    maps = [uv for uv in mesh.uv_layers if not uv.name.startswith(".")]
    return sorted(maps, key=lambda uv: not uv.active_render)


def _colour_sets(mesh: Mesh, corners: _Corners) -> list[Layer]:
    """The one to draw comes first: the bake, or else the paint."""
    shown = shown_attribute(mesh)
    sets = [c for c in mesh.color_attributes if not c.name.startswith(".")]
    drawable = [c.name for c in sets if c.name not in _MASKS or c.name == shown]
    first = [name for name in (LIT, shown or paint_name(mesh)) if name in drawable] or drawable[:1]
    sets.sort(key=lambda c: [c.name != name for name in first])
    layers = [corners.layer(c.name, read_display(c), c.domain) for c in sets]
    for name, title in (*zip(_MASKS, _MASKS, strict=True), (UNLIT_FACES, _UNLIT)):
        mask = mesh.attributes.get(name)
        if mask and mask.data_type in ("FLOAT", "BOOLEAN") and mask.domain != "EDGE":
            kind = np.float32 if mask.data_type == "FLOAT" else bool
            values = arrays.read(mask.data, "value", dtype=kind).astype(np.float32)
            if mask.domain == "FACE":
                values = values.repeat(arrays.read(mesh.polygons, "loop_total", dtype=np.int32))
            if values.any() and (title != _UNLIT or LIT in mesh.attributes):
                grey = np.column_stack([values] * 3 + [np.ones_like(values)])
                layers.append(corners.layer(title, grey, mask.domain))
    if layers and layers[0].name in _MASKS and layers[0].name != shown:
        layers.insert(0, Layer("White", np.ones((corners.vertex_count, 4), np.float32)))
    return layers


def _warn_of_loose_parts(mesh: Mesh, corners: _Corners, name: str, report: Report) -> None:
    corner_edges = arrays.read(mesh.attributes[".corner_edge"].data, "value", 1, np.int32)
    for used, count in ((corners.vertices, corners.vertex_count), (corner_edges, len(mesh.edges))):
        in_a_face = np.zeros(count, bool)
        in_a_face[used] = True
        if not in_a_face.all():
            cause = "its loose edges and vertices are left out, as the file holds only triangles"
            report.warn(name, cause, "Give them faces, or remove them with Delete Loose")


def with_morphs(
    context: Context,
    obj: Object,
    geometry: Geometry,
    track_of: Callable[[Any, str], int],
    report: Report,
) -> Geometry:
    """`geometry` with no shape key mixed in, and each key as a morph, through the modifiers."""
    key = obj.data.shape_keys
    blocks = [block for block in key.key_blocks if block != key.reference_key]

    def shape() -> tuple[np.ndarray, Layer] | None:
        mesh = obj.evaluated_get(context.evaluated_depsgraph_get()).data
        counts = len(mesh.vertices), len(mesh.loop_triangles)
        if counts != (len(geometry.positions), len(geometry.triangles)):
            return None
        return _finite(arrays.positions(mesh)), _normals(mesh, _Corners(mesh))

    with shapes_held([key]), ExitStack() as stack:
        for block in blocks:
            # The range is opened first and closed last, so that it never clamps the value.
            stack.callback(setattr, block, "value", block.value)
            stack.enter_context(assigned(block, "slider_min", min(block.slider_min, 0)))
            stack.enter_context(assigned(block, "slider_max", max(block.slider_max, 1)))
            stack.enter_context(assigned(block, "mute", False))
            block.value = 0
        shapes = [shape()]
        for block in blocks:
            with assigned(block, "value", 1):
                shapes.append(shape())
    if not all(shapes):
        cause = "its modifiers give each shape key another topology, so they cannot be morphs"
        report.warn(obj.name, cause, "Apply or remove the modifiers that merge or cut")
        return geometry
    base, *targets = filter(None, shapes)
    morphs = [
        Morph(block.name, *target, track_of(key, block.name))
        for block, target in zip(blocks, targets, strict=True)
    ]
    return replace(geometry, positions=base[0], normals=base[1], morphs=morphs)


def can_morph(obj: Object) -> bool:
    key = obj.data.shape_keys if obj.type == "MESH" else None
    return bool(
        key and key.use_relative and len(key.key_blocks) > 1 and not obj.show_only_shape_key
    )
