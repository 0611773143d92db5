"""What a model has to draw, and where it all stands in a pose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..lights import AMBIENT, DIRECTIONAL
from ..model.geometry import Geometry
from ..model.scene_graph import Lamp, Model, Node
from .cameras import box_corners, facing, upright
from .lighting import (
    DEFAULT_AMBIENT,
    LIT,
    WETNESS,
    Lighting,
    colour_set,
    lamp_rows,
    lighting_of,
    paint_of,
)

_DEFAULT_SUN = Lamp("", DIRECTIONAL, (1.0, 0.97, 0.92), 2.2, 0, 0, 0, 0)
_TOWARD_DEFAULT_SUN = (-0.45, -0.6, 0.75)


@dataclass(frozen=True)
class Pose:
    worlds: np.ndarray
    """Each node's matrix, in the file's own axes and units."""
    shapes: np.ndarray
    """Morph weights, by track."""


@dataclass(frozen=True, eq=False)
class Mesh:
    node: Node
    """The first of its instances."""
    geometry: Geometry
    lighting: Lighting
    base: int
    """Where its matrices start in the palette: one for each joint, or one for each instance."""
    instances: int

    @property
    def lost_paint(self) -> bool:
        """Whether the file holds its colours only with light baked into them."""
        named = self.lighting.paint
        return bool(named and not colour_set(self.geometry, named))

    @property
    def is_dynamic(self) -> bool:
        return self.lighting.mode == "DYNAMIC" and not self.lost_paint

    @property
    def is_baked(self) -> bool:
        return colour_set(self.geometry, LIT) is not None

    @property
    def is_wet(self) -> bool:
        return colour_set(self.geometry, WETNESS) is not None

    @property
    def paint(self) -> str:
        layer = paint_of(self.geometry, self.lighting.paint)
        return layer.name if layer else ""


class Stage:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.upright = upright(model.up_axis)
        self.index = {node: number for number, node in enumerate(model.nodes)}
        self.lamps = [node for node in model.nodes if node.lamp]
        self.meshes: list[Mesh] = []
        joints: list[Node] = []
        offsets, boxes, owners = [np.empty((0, 4, 4))], [np.empty((0, 8, 3))], []
        self._rest = _rest_worlds(model)
        for geometry, nodes in _instances(self._rest):
            first = nodes[0]
            self.meshes.append(Mesh(first, geometry, lighting_of(first), len(joints), len(nodes)))
            used, corners = _boxes(first, geometry)
            for node in nodes:
                owners += (len(joints) + used).tolist()
                boxes.append(corners)
                joints += node.skin.joints if node.skin else [node]
                offsets.append(node.skin.offsets if node.skin else np.eye(4)[None])
        self._joints = np.array([self.index[joint] for joint in joints], int)
        self._offsets, self._boxes = np.concatenate(offsets), np.concatenate(boxes)
        self._owners = np.array(owners, int)
        self._first_boxes = np.searchsorted(owners, [mesh.base for mesh in self.meshes])

    def palette(self, pose: Pose) -> np.ndarray:
        return pose.worlds[self._joints] @ self._offsets

    def bind_palette(self) -> np.ndarray:
        """Skins as they were bound, and other meshes at rest."""
        palette = np.array([*self._rest.values()])[self._joints]
        for mesh in self.meshes:
            if skin := mesh.node.skin:
                palette[mesh.base : mesh.base + len(skin.joints)] = skin.bind_shape
        return palette

    def corners(self, palette: np.ndarray) -> np.ndarray:
        """Points (boxes, 8, 3) around everything that is drawn: a box for each joint's vertices."""
        matrices = palette[self._owners]
        return self._boxes @ matrices[:, :3, :3].transpose(0, 2, 1) + matrices[:, None, :3, 3]

    def centres(self, corners: np.ndarray) -> np.ndarray:
        """The middle of each mesh."""
        counts = np.diff(self._first_boxes, append=len(corners))
        return np.add.reduceat(corners.mean(axis=1), self._first_boxes) / counts[:, None]

    def vertex_lamps(self, pose: Pose, lighting: Lighting) -> np.ndarray:
        """The rows of the lamps that light a Dynamic mesh."""
        nodes = [n for n in self.lamps if not lighting.use_list or n.name in lighting.lamps]
        return self._rows(pose, nodes, linear=lighting.model == "LINEAR")

    def pixel_lamps(self, pose: Pose) -> np.ndarray:
        """The rows of the deferred look's lamps. A file with none gets a sun."""
        rows = self._rows(pose, self.lamps, linear=True)
        if self.lamps:
            return rows
        world = facing(self.upright @ _TOWARD_DEFAULT_SUN, self.upright[:, 2])
        return np.r_[rows, lamp_rows([_DEFAULT_SUN], world[None], linear=True)]

    def _rows(self, pose: Pose, nodes: Sequence[Node], *, linear: bool) -> np.ndarray:
        lamps = [node.lamp for node in nodes if node.lamp]
        worlds = pose.worlds[[self.index[node] for node in nodes]]
        if not any(node.lamp and node.lamp.kind == AMBIENT for node in self.lamps):
            lamps, worlds = [*lamps, DEFAULT_AMBIENT], np.r_[worlds, np.eye(4)[None]]
        return lamp_rows(lamps, worlds, linear=linear)


def _rest_worlds(model: Model) -> dict[Node, np.ndarray]:
    worlds: dict[Node, np.ndarray] = {}
    for node in model.nodes:
        worlds[node] = worlds[node.parent] @ node.matrix if node.parent else node.matrix
    return worlds


def _instances(rest: dict[Node, np.ndarray]) -> list[tuple[Geometry, list[Node]]]:
    """The nodes to draw, in groups that one call can draw. Glass is sorted, so it stays apart."""
    groups: dict[object, tuple[Geometry, list[Node]]] = {}
    for node, world in rest.items():
        is_stand_in = node.extras.get("lod") or node.extras.get("collision")
        if is_stand_in or not node.geometry or not len(node.geometry.triangles):
            continue
        is_alone = node.skin or any(m and m.alpha_mode == "BLEND" for m in node.materials)
        key = node.geometry, lighting_of(node), np.linalg.det(world) < 0, *node.materials
        groups.setdefault(node if is_alone else key, (node.geometry, []))[1].append(node)
    return list(groups.values())


def _boxes(node: Node, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The joints that are some vertex's strongest, and a box around each one's vertices."""
    points = geometry.positions
    if not node.skin:
        return np.zeros(1, int), box_corners(points.min(axis=0), points.max(axis=0))[None]
    weights = node.skin.weights
    strongest = weights.where(np.diff(weights.vertex, prepend=-1) > 0)
    strongest = strongest.where(np.argsort(strongest.joint, kind="stable"))
    used, starts = np.unique(strongest.joint, return_index=True)
    own = points[strongest.vertex]
    return used, box_corners(np.minimum.reduceat(own, starts), np.maximum.reduceat(own, starts))
