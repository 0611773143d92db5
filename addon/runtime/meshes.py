"""A stage's meshes and materials on the GPU."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..core import colour
from ..core.model.materials import Material
from ..core.model.scene_graph import Skin
from ..core.play import mipmaps
from ..core.play.stage import Mesh, Stage
from ..core.play.vertices import Vertices
from . import device
from .mesh_shaders import ROLES, WRAPS

Pixels = Mapping[str, np.ndarray]
"""Images by file name: display values (height, width, 4), bottom row first."""

_PLAIN = Material("", diffuse=(1.0, 1.0, 1.0))


@dataclass(frozen=True, eq=False)
class Surface:
    """A material as a shader's inputs."""

    material: Material
    defines: frozenset[str]
    inputs: dict[str, Any]
    glows: dict[bool, tuple[float, ...]]
    """The input `glow`, by whether the look is deferred."""


@dataclass(frozen=True, eq=False)
class Part:
    """The triangles of one mesh that have one material."""

    number: int
    """The mesh's, in the stage."""
    mesh: Mesh
    surface: Surface
    buffers: list[Any]
    """Its shape comes first."""
    triangles: Any


class Meshes:
    def __init__(self, stage: Stage, pixels: Pixels, hues: np.ndarray) -> None:
        """`hues` has a colour for each joint index of the largest skin."""
        self._pixels, self._blank = pixels, device.texture(np.ones((1, 1, 4)), "RGBA8")
        self._atlas, surface_of = cache(self._upload_image), cache(self._surface)
        self._shapes = stage.model.rest_shapes
        self._morphing: list[tuple[Vertices, list[list[Any]]]] = []
        # Row 0 is for rigid meshes. Rows hold the joint, its weight, and the row of its hue.
        self._weights = [np.array([[0.0, 1, 0, 0]])]
        self.parts: list[Part] = []
        uploaded: dict[Any, list[tuple[Material, list[Any], Any]]] = {}
        for number, mesh in enumerate(stage.meshes):
            key = mesh.geometry, mesh.node.skin, mesh.paint, *mesh.node.materials
            if key not in uploaded:
                uploaded[key] = self._upload_mesh(mesh)
            self.parts += [
                Part(number, mesh, surface_of(material), buffers, triangles)
                for material, buffers, triangles in uploaded[key]
            ]
        self.tables = {
            "weights": device.table(np.concatenate(self._weights)),
            "hues": device.table(np.pad(np.r_[[(0.5, 0.5, 0.5)], hues], ((0, 0), (0, 1)))),
        }
        self._batches: dict[Any, Any] = {}

    def morph(self, shapes: np.ndarray) -> None:
        if np.array_equal(shapes, self._shapes):
            return
        self._shapes, self._batches = shapes.copy(), {}
        for vertices, users in self._morphing:
            shape = device.vertex_buffer(vertices.shape(shapes))
            for buffers in users:
                buffers[0] = shape

    def batch(self, part: Part) -> Any:
        key = id(part.triangles)
        if key not in self._batches:
            self._batches[key] = device.batch(part.buffers, part.triangles)
        return self._batches[key]

    def _upload_mesh(self, mesh: Mesh) -> list[tuple[Material, list[Any], Any]]:
        vertices, materials = Vertices(mesh.geometry), dict(enumerate(mesh.node.materials))
        shape = device.vertex_buffer(vertices.shape(self._shapes))
        influences = self._influences(vertices, mesh.node.skin)
        look = device.vertex_buffer(vertices.colours(mesh.paint) | {"influences": influences})

        @cache
        def mapping(*names: str) -> Any:
            uvs = np.concatenate([vertices.uvs(name) for name in names], axis=1)
            return device.vertex_buffer({"uvs": uvs[:, :4], "more_uvs": uvs[:, 4:]})

        parts = []
        for slot in mesh.geometry.used_slots():
            material = materials.get(slot) or _PLAIN
            textures = material.textures
            uvs = mapping(*(textures[role].uv_set if role in textures else "" for role in ROLES))
            parts.append(
                (material, [shape, look, uvs], device.index_buffer(vertices.triangles(slot)))
            )
        if mesh.geometry.morphs:
            self._morphing.append((vertices, [buffers for _, buffers, _ in parts]))
        return parts

    def _influences(self, vertices: Vertices, skin: Skin | None) -> np.ndarray:
        if skin is None:
            return np.tile([0, 1], (len(vertices), 1))
        start, weights = sum(map(len, self._weights)), skin.weights
        self._weights.append(np.c_[weights.joint, weights.weight, weights.joint + 1, weights.joint])
        return vertices.influences(skin, start)

    def _surface(self, material: Material) -> Surface:
        defines = {material.alpha_mode, *["VERTEX_ALPHA"] * material.vertex_alpha} - {
            "BLEND",
            "OPAQUE",
        }
        shown = colour.to_display(np.array([material.diffuse, material.emission])).tolist()
        inputs: dict[str, Any] = {"base": (*shown[0], material.opacity)}
        for role in ROLES:
            texture = material.textures.get(role)
            inputs[f"{role}_image"], inputs[f"{role}_size"] = self._blank, (1, 1, 0, 0)
            if texture and texture.image.file_name in self._pixels:
                inputs[f"{role}_image"], size = self._atlas(texture.image.file_name, texture.wrap)
                inputs[f"{role}_size"] = (
                    *size,
                    WRAPS.index(texture.wrap) + 4 * (not texture.smooth),
                )
                defines.add(role.upper())
        cutoff = material.alpha_cutoff or 0.0
        glows = {False: (*shown[1], cutoff), True: (*material.emission, cutoff)}
        return Surface(material, frozenset(defines), inputs, glows)

    def _upload_image(self, image: str, wrap: str) -> tuple[Any, tuple[int, int, int]]:
        levels, size = mipmaps.atlas(self._pixels[image], wrap)
        return device.texture(levels, "RGBA8"), size
