"""Meshes, with their skin weights and morph targets."""

from functools import cache

import numpy as np

from ... import transforms
from ...colour import to_linear
from ...model.geometry import Geometry, Layer
from ...model.materials import Material
from ...model.scene_graph import Node, Skin
from ...model.weights import Weights, ranks
from .container import INDICES, VERTICES, GlbWriter, Json, as_indices, bounds, notes
from .vertices import Primitive, primitives
from .write_looks import DEFAULT_MATERIAL, Materials, is_unlit


class Meshes:
    """Writes each array once, however many meshes differ only in their materials."""

    def __init__(self, out: GlbWriter, rest_shapes: np.ndarray) -> None:
        self._out, self._rest_shapes, self._materials = out, rest_shapes, Materials(out)
        self._primitives, self._mesh = cache(primitives), cache(self._write_mesh)
        self._shape, self._weights = cache(self._write_shape), cache(self._write_weights)
        self._colours = cache(self._write_colours)

    def of_node(self, node: Node) -> int:
        """Each skin gets a mesh of its own, as Assimp keeps the joints in the mesh."""
        return self._mesh(node.geometry, tuple(node.materials), node.skin, is_unlit(node))

    def _write_mesh(
        self,
        geometry: Geometry,
        materials: tuple[Material | None, ...],
        skin: Skin[Node] | None,
        unlit: bool,
    ) -> int:
        parts = []
        for slot, primitive in self._primitives(geometry).items():
            material = dict(enumerate(materials)).get(slot) or DEFAULT_MATERIAL
            shape = self._shape(geometry, primitive)
            attributes = shape["attributes"] | self._colour_sets(geometry, primitive, material)
            if skin:
                attributes |= self._weights(skin.weights, len(geometry.positions), primitive)
            uv_sets = tuple(layer.name for layer in geometry.uvs)
            index = self._materials.index(material, uv_sets, unlit)
            parts.append(shape | {"attributes": attributes, "material": index})
        # Assimp looks for a morph's channel by the name of a node or of a mesh.
        mesh: Json = {"name": f"{geometry.name}-mesh", "primitives": parts} | notes(
            name=geometry.name,
            uvs=[layer.name for layer in geometry.uvs],
            colours=[layer.name for layer in geometry.colours],
        )
        if geometry.morphs:
            mesh["weights"] = [float(self._rest_shapes[morph.track]) for morph in geometry.morphs]
            mesh["extras"]["targetNames"] = [morph.name for morph in geometry.morphs]
        return self._out.add("meshes", mesh)

    def _write_shape(self, geometry: Geometry, primitive: Primitive) -> Json:
        out = self._out

        def shape(positions: np.ndarray, normals: Layer) -> tuple[np.ndarray, np.ndarray]:
            points = np.ascontiguousarray(primitive.of_vertices(positions), np.float32)
            return points, _unit(primitive.of_layer(normals, normals.values))

        points, normals = shape(geometry.positions, geometry.normals)
        attributes = {
            "POSITION": out.accessor(points, VERTICES, **bounds(points)),
            "NORMAL": out.accessor(normals, VERTICES),
        }
        for number, layer in enumerate(geometry.uvs):
            uvs = np.array(primitive.of_layer(layer, layer.values), np.float32)
            uvs[:, 1] = 1 - uvs[:, 1]
            attributes[f"TEXCOORD_{number}"] = out.accessor(uvs, VERTICES)
        indices = out.accessor(as_indices(primitive.indices, primitive.count), INDICES)
        written: Json = {"attributes": attributes, "indices": indices}
        for morph in geometry.morphs:
            moved, turned = shape(morph.positions, morph.normals)
            moves, turns = moved - points, turned - normals
            turns[np.abs(turns) < 1e-5] = 0  # rounding would fill a sparse array
            target = {"POSITION": out.sparse(moves, **bounds(moves)), "NORMAL": out.sparse(turns)}
            written.setdefault("targets", []).append(target)
        if primitive.origins is not None:  # by which Verify finds each vertex in Blender
            origins = as_indices(primitive.origins, len(geometry.positions))
            written |= notes(origins=out.accessor(origins))
        return written

    def _colour_sets(self, geometry: Geometry, primitive: Primitive, material: Material) -> Json:
        """Every reader multiplies by the alpha of `COLOR_0`, so an opaque copy may go first."""
        sets = [self._colours(primitive, layer, False) for layer in geometry.colours]
        ignores_alpha = material.alpha_mode != "OPAQUE" and not material.vertex_alpha
        if sets and ignores_alpha and geometry.colours[0].values[:, 3].min() < 1:
            sets.insert(0, self._colours(primitive, geometry.colours[0], True))
        return {f"COLOR_{number}": accessor for number, accessor in enumerate(sets)}

    def _write_colours(self, primitive: Primitive, layer: Layer, opaque: bool) -> int:
        steps = (layer.values.clip(0, 1) * 0xFFFF + 0.5).astype(np.uint16)
        linear = _linear_steps().take(steps)
        linear[:, 3] = 0xFFFF if opaque else steps[:, 3]
        return self._out.accessor(primitive.of_layer(layer, linear), VERTICES, normalized=True)

    def _write_weights(self, weights: Weights, vertices: int, primitive: Primitive) -> Json:
        counts = weights.counts(vertices)
        fours, place = -(-int(counts.max()) // 4), ranks(counts)
        where = (place >> 2, weights.vertex, place & 3)
        joints = np.zeros(
            (fours, vertices, 4), np.uint8 if weights.joint.max() < 256 else np.uint16
        )
        shares = np.zeros(joints.shape, np.float32)
        joints[where], shares[where] = weights.joint, weights.weight
        return {
            f"{name}_{number}": self._out.accessor(primitive.of_vertices(values), VERTICES)
            for name, sets in (("JOINTS", joints), ("WEIGHTS", shares))
            for number, values in enumerate(sets)
        }


@cache
def _linear_steps() -> np.ndarray:
    return np.rint(to_linear(np.linspace(0, 1, 1 << 16)) * 0xFFFF).astype(np.uint16)


def _unit(normals: np.ndarray) -> np.ndarray:
    """glTF allows no other length, even on a loose vertex or a face with no area."""
    normals = np.array(normals, np.float32)
    wrong = np.flatnonzero(np.abs(np.einsum("ij,ij->i", normals, normals) - 1) > 1e-4)
    mended = transforms.unit(normals[wrong].astype(np.float64))
    normals[wrong] = np.where(mended.any(axis=1, keepdims=True), mended, (0, 1, 0))
    return normals
