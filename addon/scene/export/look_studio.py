"""A scene of its own in which Cycles bakes one material of a copy of a mesh."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Image, Material, NodeTree, Object
from mathutils import Matrix
from mathutils.bvhtree import BVHTree

from ...core.errors import KilnError
from ...core.model.geometry import Geometry
from ...core.transforms import transform_points
from .. import arrays
from ..colours import layer_of
from ..compat.shaders import set_uses_nodes
from ..materials import RUNTIME_VIEW
from ..materials.graph import material_output
from ..materials.signals import Placement
from ..nodes import add, out
from .look_layers import at_corners, uv_sets

_NAME = "Gamekiln Bake"
_MARGIN = 4  # pixels around each island
_FAINTEST = 1e-3  # a surface keeps its colour where it is clear, or filtering would darken its edge
_PASSING = ("MIX_SHADER", "ADD_SHADER", "GROUP", "GROUP_INPUT", "REROUTE", "BSDF_TRANSPARENT")


@contextmanager
def studio(context: Context, obj: Object, size: int) -> Iterator["Studio"]:
    """`obj` and its mesh are copies, which are removed with all else that is made."""
    scene: Any = bpy.data.scenes.new(_NAME)
    made: list[Any] = [obj, obj.data, scene]
    try:
        if not hasattr(scene, "cycles"):
            cause = "it needs Cycles, which is switched off"
            raise KilnError("Bake Materials", cause, "Enable Cycles under Preferences > Add-ons")
        scene.render.engine, scene.frame_current = "CYCLES", context.scene.frame_current
        scene.cycles.samples, scene.cycles.use_denoising = 1, False
        scene.collection.objects.link(obj)
        layer, only = scene.view_layers[0], [obj]
        layer.update()
        layer.objects.active = obj
        obj.select_set(True, view_layer=layer)
        selection: Any = {"selected_objects": only, "selected_editable_objects": only}
        with context.temp_override(
            scene=scene, view_layer=layer, active_object=obj, object=obj, **selection
        ):
            yield Studio(obj, size, made)
    finally:
        bpy.data.batch_remove(made)


class Studio:
    """Set it up in one of the two ways, then bake."""

    def __init__(self, obj: Object, size: int, made: list[Any]) -> None:
        self._obj, self._mesh, self._size, self._made = obj, obj.data, size, made
        obj.shape_key_clear()

    def set_up_mesh(self, geometry: Geometry, slot: int) -> np.ndarray:
        """Returns where the slot's triangles will lie in the images, (triangles, 3, 2)."""
        mesh, own = self._mesh, geometry.slots == slot
        faces = arrays.read(mesh.loop_triangle_polygons, "value", dtype=np.int32)[own]
        corners = _corners_of(mesh, faces, geometry.triangles[own])
        arrays.write(mesh.attributes["position"].data, "vector", geometry.positions)
        mesh.update()
        self._choose(np.isin(np.arange(len(mesh.polygons)), faces))
        if not mesh.uv_layers:
            mesh.uv_layers.new(do_init=False)
        mesh.uv_layers.active = max(mesh.uv_layers, key=lambda uv: uv.active_render)
        if not _are_usable(arrays.read(mesh.uv_layers.active.uv, "vector", 2)[corners]):
            self._unwrap()
        return arrays.read(mesh.uv_layers.active.uv, "vector", 2)[corners]

    def set_up_tile(self, geometry: Geometry, slot: int, place: Placement) -> None:
        """One repeat of the images, as large as it is on the mesh: a Bump's slopes depend on it."""
        layers, own = uv_sets(geometry), geometry.slots == slot
        layer = next((item for item in layers if item.name == place.uv_map), layers[0])
        world = transform_points(arrays.matrix(self._obj.matrix_world), geometry.positions)
        repeats = _areas(place.moved(at_corners(geometry, layer)[own])).sum()
        side = np.sqrt(_areas(world[geometry.triangles[own]]).sum() / (repeats or 1)) or 1
        mesh, square = self._mesh, np.array([(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)])
        self._obj.matrix_world = Matrix()
        mesh.clear_geometry()
        mesh.from_pydata((square * side).tolist(), [], [(0, 1, 2, 3)])
        unmoved = square @ np.linalg.pinv(np.reshape((*place.matrix, 0, 0, 1), (3, 3))).T
        for name, uvs in ((place.uv_map or "UVMap", unmoved), (_NAME, square)):
            arrays.write(mesh.uv_layers.new(name=name).uv, "vector", uvs[:, :2])
        mesh.uv_layers[0].active_render, mesh.uv_layers.active_index = True, 1
        self._choose(np.ones(1))

    def _choose(self, faces: np.ndarray) -> None:
        """The other faces stay, for the sake of the normals, and are baked to a single pixel."""
        idle = self._kept(bpy.data.materials.new(_NAME))
        set_uses_nodes(idle, True)
        self._aim(idle, _NAME, 1)
        self._mesh.materials.clear()
        for _ in range(2):
            self._mesh.materials.append(idle)
        slots = layer_of(self._mesh, "material_index", "INT", "FACE")
        arrays.write(slots.data, "value", faces, np.int32)

    def bake(self, source: Material, kind: str, name: str, paint: str) -> Image:
        """`NORMAL`, or times the alpha: `EMISSION`, `COLOUR` divided by the attribute `paint`, or
        `FINISH`, which is 1, roughness and metallic."""
        material = self._mesh.materials[1] = self._kept(source.copy())
        tree = material.node_tree
        surface = material_output(tree)["Surface"].socket
        for node in [*tree.nodes]:
            if RUNTIME_VIEW in node or (node.type == "OUTPUT_MATERIAL" and node != surface.node):
                tree.nodes.remove(node)
        surface.node.target = "ALL"
        for link in [link for link in tree.links if link.to_node == surface.node]:
            if link.to_socket != surface:
                tree.links.remove(link)
        if kind != "NORMAL":
            self._make_glow(tree, kind, paint)
        image = self._aim(material, name, self._size)
        with redirect_stdout(io.StringIO()):  # Blender asks to have the image saved
            wanted: Any = "NORMAL" if kind == "NORMAL" else "EMIT"
            bpy.ops.object.bake(type=wanted, margin=_MARGIN, margin_type="EXTEND", use_clear=False)
        pixels = arrays.pixels(image)
        reached = pixels[..., 3] > 0
        if reached.any():  # smaller copies of the image mix what lies between islands into them
            pixels[~reached] = np.median(pixels[reached][::16], axis=0)
        image.pixels.foreach_set(pixels.ravel())
        return image

    def _kept(self, block: Any) -> Any:
        self._made.append(block)
        return block

    def _aim(self, material: Any, name: str, size: int) -> Any:
        """Make a new image the target of a bake."""
        new = bpy.data.images.new(name, size, size, alpha=True, float_buffer=True, is_data=True)
        image, nodes = self._kept(new), material.node_tree.nodes
        image.generated_color = 0, 0, 0, 0
        nodes.active = add(material.node_tree, "ShaderNodeTexImage", image=image, select=True)
        return image

    def _unwrap(self) -> None:
        """A new UV map. The material goes on reading the old ones."""
        mesh = self._mesh
        name = mesh.attributes.new(_NAME, "FLOAT2", "CORNER").name
        mesh.uv_layers.active = mesh.uv_layers[name]
        self._obj.active_material_index = 1
        bpy.context.scene.tool_settings.mesh_select_mode = False, False, True
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            with bpy.context.temp_override(edit_object=self._obj):
                bpy.ops.mesh.reveal()
                bpy.ops.mesh.select_all(action="DESELECT")
                bpy.ops.object.material_slot_select()
                bpy.ops.uv.smart_project(
                    margin_method="FRACTION",
                    island_margin=min(_MARGIN / 2 / self._size, 0.01),
                    correct_aspect=False,
                )
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")

    def _make_glow(self, tree: NodeTree, kind: str, paint: str) -> None:
        """Put an Emission in the place of each shader, so that Mix Shaders mix what we want."""
        for node in [*tree.nodes]:
            if node.type == "GROUP" and node.node_tree and _has_shaders(node):
                node.node_tree = self._kept(node.node_tree.copy())
                self._make_glow(node.node_tree, kind, paint)
        for link in [link for link in tree.links if link.to_socket.type == "SHADER"]:
            node, socket = link.from_node, link.from_socket
            if link.is_muted or (socket.type == "SHADER" and (node.mute or node.type in _PASSING)):
                continue
            tree.links.new(_glow(tree, socket, kind, paint), link.to_socket)


def _has_shaders(group: Any) -> bool:
    return any(socket.type == "SHADER" for socket in group.outputs)


def _glow(tree: NodeTree, shader: Any, kind: str, paint: str) -> Any:
    def given(key: str, otherwise: Any) -> Any:
        inputs = shader.node.inputs if shader.type == "SHADER" else ()
        socket = next((item for item in inputs if item.identifier == key), None)
        if socket is None:
            return otherwise
        links = (link.from_socket for link in socket.links if not link.is_muted)
        return next(links, socket.default_value)

    def node(name: str, *values: Any, **settings: object) -> Any:
        return out(add(tree, f"ShaderNode{name}", dict(enumerate(values)), **settings))

    black = 0, 0, 0, 1
    if shader.type != "SHADER" or shader.node.type == "EMISSION":
        base, glow, strength = black, given("Color", shader), given("Strength", 1)
    else:
        base = given("Base Color", given("Color", black))
        glow, strength = given("Emission Color", black), given("Emission Strength", 0)
    weight = node("Clamp", given("Alpha", 1), _FAINTEST, 1)
    if kind == "EMISSION":
        return node("Emission", glow, node("Math", strength, weight, operation="MULTIPLY"))
    if kind == "FINISH":
        finish = node("CombineXYZ", 1, given("Roughness", 1), given("Metallic", 0))
        return node("Emission", finish, weight)
    if paint:
        painted = node("VertexColor", layer_name=paint)
        base = node("MixRGB", 1, base, painted, blend_type="DIVIDE")
    return node("Emission", base, weight)


def _corners_of(mesh: Any, faces: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """The face corner of each of the triangles' vertices."""
    sizes = arrays.read(mesh.polygons, "loop_total", dtype=np.int32)
    keys = np.arange(len(sizes)).repeat(sizes) * len(mesh.vertices) + arrays.corner_vertices(mesh)
    order = keys.argsort()
    wanted = faces[:, None].astype(np.int64) * len(mesh.vertices) + triangles
    return order[np.searchsorted(keys, wanted, sorter=order)]


def _areas(corners: np.ndarray) -> np.ndarray:
    """Of triangles in two dimensions or three."""
    edges = np.pad(np.diff(corners, axis=1), ((0, 0), (0, 0), (0, 3 - corners.shape[2])))
    return np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1) / 2


def _are_usable(uvs: np.ndarray) -> bool:
    """Whether triangles (n, 3, 2) lie inside an image, fill a fair part, and do not overlap."""
    areas = _areas(uvs)
    is_inside = bool((np.abs(uvs - 0.5) < 0.501).all())
    if not is_inside or not 0.1 < areas.sum() < 1.01 or np.mean(areas == 0) > 0.01:
        return False
    # With each triangle at a height of its own, a ray from above must meet no other first.
    heights = np.linspace(0, 1, len(uvs)).repeat(3)
    points = np.column_stack([uvs.reshape(-1, 2), heights]).tolist()
    tree = BVHTree.FromPolygons(points, np.arange(len(points)).reshape(-1, 3).tolist())
    some = np.flatnonzero(areas)[:: 1 + len(uvs) // 4000].tolist()
    hits = (tree.ray_cast((*uvs[n].mean(axis=0), 2), (0, 0, -1))[2] for n in some)
    return all(hit in (None, own) for hit, own in zip(hits, some, strict=True))
