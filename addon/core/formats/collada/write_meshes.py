"""`<geometry>`, and the morph and skin controllers on top of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ... import matrices
from ...model.geometry import Geometry, Layer
from ...model.scene_graph import Skin
from . import digits
from .markup import Markup
from .names import renamed, xml_name

_TRIANGLES_AT_ONCE = 1 << 16
_Input = tuple[str, str, int | None, Layer]  # semantic, source id, set, values


def slot_symbol(slot: int) -> str:
    return f"slot{slot}"


def write_geometry(out: Markup, geometry: Geometry, name: str) -> None:
    with out.element("geometry", id=name, name=xml_name(geometry.name)):
        _write_mesh(out, geometry, name)
        out.notes(name=renamed(geometry.name))


def _write_mesh(out: Markup, geometry: Geometry, name: str) -> None:
    with out.element("mesh"):
        places = _position_places(geometry.positions)
        positions = out.floats(f"{name}-positions", geometry.positions, "XYZ", places)
        normals = out.floats(f"{name}-normals", geometry.normals.values, "XYZ", 5)
        inputs: list[_Input] = [("NORMAL", normals, None, geometry.normals)]
        for semantic, word, fields, places, layers in (
            ("TEXCOORD", "uv", "ST", 6, geometry.uvs),
            ("COLOR", "colour", "RGBA", 5, geometry.colours),
        ):
            for number, layer in enumerate(layers):
                own = f"{name}-{word}{number}"
                source = out.floats(own, layer.values, fields, places, layer.name)
                inputs.append((semantic, source, number, layer))
        vertices = out.names.claim(f"{name}-vertices")
        with out.element("vertices", id=vertices):
            out.input("POSITION", positions)
        for slot in geometry.used_slots():
            chosen = np.flatnonzero(geometry.slots == slot)
            with out.element("triangles", material=slot_symbol(slot), count=len(chosen)):
                out.input("VERTEX", vertices, offset=0)
                indices = [geometry.triangles]
                for semantic, source, which, layer in inputs:
                    # What has one value for each vertex shares the vertex's index.
                    offset = 0 if layer.index is None else len(indices)
                    indices += [] if layer.index is None else [layer.index]
                    out.input(semantic, source, offset=offset, set=which)
                out.stream("p", _interleaved(indices, chosen))


def _position_places(positions: np.ndarray) -> int:
    """Seven digits of the mesh's size, and more where it is thin: a node may stretch that axis."""
    sizes = [float(np.ptp(axis)) for axis in positions.T]
    widest = max(sizes) or float(np.abs(positions).max())
    thinnest = min((size for size in sizes if size > 1e-6 * widest), default=widest)
    return max(digits.places_for(widest), digits.places_for(thinnest, 6))


def _interleaved(indices: list[np.ndarray], chosen: np.ndarray) -> Iterator[bytes]:
    for start in range(0, len(chosen), _TRIANGLES_AT_ONCE):
        rows = chosen[start : start + _TRIANGLES_AT_ONCE]
        yield b" " * (start > 0)
        yield from digits.integers(np.stack([i.take(rows, axis=0) for i in indices], axis=-1))


def write_morph_targets(out: Markup, geometry: Geometry, name: str) -> list[str]:
    """Each morph as a whole geometry. Returns their ids."""
    targets = []
    for morph in geometry.morphs:
        target = replace(
            geometry, name=morph.name, positions=morph.positions, normals=morph.normals
        )
        targets.append(out.names.claim(f"{name}-{morph.name}"))
        write_geometry(out, target, targets[-1])
    return targets


def write_morph(out: Markup, base: str, targets: list[str], values: np.ndarray) -> tuple[str, str]:
    """Returns the ids of the controller and of its weights, which channels target."""
    name = out.names.claim(f"{base}-morph")
    with (
        out.element("controller", id=name, name=name),
        out.element("morph", source=f"#{base}", method="NORMALIZED"),
    ):
        shapes = out.words(f"{name}-targets", targets, "MORPH_TARGET", "IDREF")
        weights = out.floats(f"{name.replace('.', '_')}-weights", values, ["MORPH_WEIGHT"], None)
        with out.element("targets"):
            out.input("MORPH_TARGET", shapes)
            out.input("MORPH_WEIGHT", weights)
    return name, weights


def write_skin(
    out: Markup, node: str, skin: Skin, joint_ids: list[str], base: str, vertices: int
) -> str:
    name = out.names.claim(f"{node}-skin")
    with out.element("controller", id=name, name=name), out.element("skin", source=f"#{base}"):
        out.numbers("bind_shape_matrix", skin.bind_shape)
        joints = out.words(f"{name}-joints", joint_ids, "JOINT")
        inverse_binds = skin.offsets @ matrices.inverse(skin.bind_shape)
        binds = out.floats(f"{name}-binds", inverse_binds, ["TRANSFORM"], None)
        values, index = _distinct(skin.weights.weight)
        weights = out.floats(f"{name}-weights", values, ["WEIGHT"], 7)
        with out.element("joints"):
            out.input("JOINT", joints)
            out.input("INV_BIND_MATRIX", binds)
        with out.element("vertex_weights", count=vertices):
            out.input("JOINT", joints, offset=0)
            out.input("WEIGHT", weights, offset=1)
            out.stream("vcount", digits.integers(skin.weights.counts(vertices)))
            out.stream("v", digits.integers(np.stack([skin.weights.joint, index], axis=1)))
    return name


def _distinct(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` to seven places, with the inverse. numpy sorts 16 bits far faster."""
    units = np.rint(weights * 1e7).astype(np.int32)
    order = np.lexsort([units.astype(np.uint16), (units >> 16).astype(np.int16)])
    is_new, index = np.diff(units[order], prepend=-1) != 0, np.empty(len(units), np.int32)
    index[order] = np.cumsum(is_new) - 1
    return units[order[is_new]] / 1e7, index
