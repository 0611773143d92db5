"""Reads a .glb file that Gamekiln wrote back into a model, in the units that it had."""

from functools import cache
from pathlib import Path

import numpy as np

from ... import transforms
from ...errors import KilnError
from ...model.geometry import Geometry
from ...model.scene_graph import Clip, ClipRange, Lamp, Model, Node, Skin
from ...model.units import in_units
from .container import GlbReader, Json, notes_of
from .read_looks import read_camera, read_materials
from .read_meshes import read_geometry, read_weights

_UNMOVED = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def read_model(path: Path, *, surfaces: bool = True) -> Model:
    """Without `surfaces`, meshes have only what moves their vertices."""
    remedy = "Export it again"
    try:
        file = GlbReader(path.read_bytes())
        if file.root["asset"].get("generator") != "Gamekiln":
            cause = "this is not a glTF file that Gamekiln wrote"
            raise KilnError(path, cause, "Import it into Blender, and export it with Gamekiln")
        return _Reader(file, surfaces).model()
    except OSError as error:
        raise KilnError(path, f"the file cannot be read ({error.strerror})", remedy) from None
    except (
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        ArithmeticError,
        MemoryError,
    ) as error:
        raise KilnError(path, f"the file is damaged ({error})", remedy) from None


def _matrices(parts: dict[str, np.ndarray]) -> np.ndarray:
    location, turn, scale = (np.asarray(parts[path], np.float64) for path in _UNMOVED)
    return transforms.compose(location, transforms.unit(turn[:, [3, 0, 1, 2]]), scale)


class _Reader:
    def __init__(self, file: GlbReader, surfaces: bool) -> None:
        self._file, self._root, self._surfaces = file, file.root, surfaces
        self._items: list[Json] = file.root["nodes"]
        self._rest = {
            path: np.array([item.get(path, unmoved) for item in self._items], np.float64)
            for path, unmoved in _UNMOVED.items()
        }
        self._materials = read_materials(file)
        self._geometries: dict[int, Geometry] = {}
        self._weights = cache(lambda mesh: read_weights(file, file.root["meshes"][mesh]))
        self._shapes: list[float] = []
        self._nodes: dict[int, Node] = {}

    def model(self) -> Model:
        scene = self._root["scenes"][self._root["scene"]]
        rest = _matrices(self._rest)
        pending: list[tuple[int, Node | None]] = [(number, None) for number in scene["nodes"][::-1]]
        while pending:
            number, parent = pending.pop()
            if number in self._nodes:
                raise ValueError("a node has two parents")
            node = self._nodes[number] = self._node(self._items[number], parent, rest[number])
            pending += [(child, node) for child in self._items[number].get("children", [])[::-1]]
        for number, node in self._nodes.items():
            if "skin" in self._items[number]:
                node.skin = self._skin(self._items[number])
        clips = [self._clip(item) for item in self._root.get("animations", [])]
        own, nodes = notes_of(scene), list(self._nodes.values())
        model = Model(scene["name"], nodes, clips, np.array(self._shapes), 1.0, "Y")
        model.interpolation, model.extras = own["playback"].upper(), own.get("json", {})
        if not own["metres"] > 0:
            raise ValueError("its unit has no length")
        return in_units(model, own["metres"])

    def _node(self, item: Json, parent: Node | None, matrix: np.ndarray) -> Node:
        own = notes_of(item)
        node = Node(own.get("name") or item["name"], parent, "joint" in own, "bone" in own)
        node.matrix, node.bone_length, node.extras = (
            matrix,
            own.get("length", 0.0),
            own.get("json", {}),
        )
        if "mesh" in item:
            mesh = self._root["meshes"][item["mesh"]]
            node.geometry, node.label = self._geometry(mesh), own.get("object", node.name)
            node.materials = [self._materials[part["material"]] for part in mesh["primitives"]]
        if "camera" in item:
            node.camera = read_camera(self._root["cameras"][item["camera"]])
        if lamp := own.get("lamp"):
            node.lamp = Lamp(**lamp | {"colour": tuple(lamp["colour"])})
        return node

    def _geometry(self, mesh: Json) -> Geometry:
        key = mesh["primitives"][0]["attributes"]["POSITION"]  # meshes share their arrays
        if key not in self._geometries:
            geometry = read_geometry(self._file, mesh, len(self._shapes), surfaces=self._surfaces)
            self._geometries[key] = geometry
            self._shapes += [mesh["weights"][number] for number in range(len(geometry.morphs))]
        return self._geometries[key]

    def _skin(self, item: Json) -> Skin[Node]:
        skin, weights = self._root["skins"][item["skin"]], self._weights(item["mesh"])
        joints = [self._nodes[number] for number in skin["joints"]]
        if weights.joint.max() >= len(joints):
            raise ValueError("a weight names no joint")
        binds = self._file.array(skin["inverseBindMatrices"]).reshape(len(joints), 4, 4)
        bind_shape = np.reshape(notes_of(skin)["bind_shape"], (4, 4))
        return Skin(joints, binds.swapaxes(1, 2).astype(np.float64), weights, bind_shape)

    def _clip(self, item: Json) -> Clip:
        (clock,) = {sampler["input"] for sampler in item["samplers"]}
        times = self._file.array(clock)[:, 0].astype(np.float64)
        if len(times) < 2 or times[0] != 0 or (np.diff(times) <= 0).any():
            raise ValueError("key times do not rise from zero")
        keyed: dict[int, dict[str, np.ndarray]] = {}
        shapes: dict[int, np.ndarray] = {}
        for channel in item["channels"]:
            number, path = channel["target"]["node"], channel["target"]["path"]
            values = self._file.array(item["samplers"][channel["sampler"]]["output"])
            values = values.reshape(len(times), -1)
            if path != "weights":
                keyed.setdefault(number, {})[path] = values
            elif geometry := self._nodes[number].geometry:
                shapes.update(
                    zip([morph.track for morph in geometry.morphs], values.T, strict=True)
                )
        channels = {
            self._nodes[number]: _matrices(
                {p: np.tile(rest[number], (len(times), 1)) for p, rest in self._rest.items()}
                | parts
            )
            for number, parts in keyed.items()
        }
        own = notes_of(item)
        (first, last), name = own["frames"], own.get("action") or own["timeline"]
        source = ClipRange(name, first, last, "action" in own)
        return Clip(
            source, times, channels, shapes, own.get("tolerance", 0.0), 0.0, own.get("json", {})
        )
