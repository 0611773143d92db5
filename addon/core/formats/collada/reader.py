"""Reads back what it takes to play a file that we wrote. Shares no data with the writer."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import KilnError
from ...model.scene_graph import ClipRange
from ...playback.file_model import FileClip, FileMesh, FileModel, FileSkin
from .names import PROFILE

_OURS = f"{{*}}extra/{{*}}technique[@profile='{PROFILE}']"


def read_model(path: Path) -> FileModel:
    remedy = "Export it again"
    try:
        root = ElementTree.parse(path).getroot()
    except OSError as error:
        raise KilnError(path, f"the file cannot be read ({error.strerror})", remedy) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise KilnError(path, f"the file is cut off or is not XML ({error})", remedy) from None
    if root.findtext("{*}asset/{*}contributor/{*}authoring_tool") != "Gamekiln":
        raise KilnError(path, "this is not a Collada file that Gamekiln wrote", remedy)
    try:
        return _Reader(root).model()
    except (KeyError, ValueError, IndexError) as error:
        raise KilnError(path, f"the Collada in it is damaged ({error})", remedy) from None


def _child(element: Element, path: str) -> Element:
    found = element.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    if found is None:
        raise KeyError(f"no {path}")
    return found


def _numbers(element: Element, dtype: type = np.float64) -> np.ndarray:
    text = (element.text or "").replace("\n", " ")
    if not text or text.isspace():
        raise ValueError("an array is empty")
    values: np.ndarray = np.loadtxt([text], dtype, comments=None, ndmin=1)
    if len(values) != int(element.get("count", len(values))) or not np.isfinite(values).all():
        raise ValueError("an array does not hold the numbers it counts")
    return values


class _Reader:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.by_id = {item.attrib["id"]: item for item in root.iter() if "id" in item.attrib}
        self.nodes: list[Element] = []
        self.parents: list[int] = []
        self.positions: dict[Element, np.ndarray] = {}
        scene = self._target(_child(root, "scene/instance_visual_scene"), "url")
        pending = [(node, -1) for node in scene.findall("{*}node")]
        while pending:
            node, parent = pending.pop()
            pending += [(child, len(self.nodes)) for child in node.findall("{*}node")]
            self.nodes.append(node)
            self.parents.append(parent)
        self.numbers = {node.attrib["id"]: number for number, node in enumerate(self.nodes)}

    def model(self) -> FileModel:
        meshes = {}
        for number, node in enumerate(self.nodes):
            for tag in ("instance_geometry", "instance_controller"):
                for instance in node.findall(f"{{*}}{tag}"):
                    label = node.findtext(f"{_OURS}/{{*}}object") or node.attrib["id"]
                    meshes[label] = self._mesh(number, self._target(instance, "url"))
        clips = self.root.findall("{*}library_animation_clips/{*}animation_clip")
        return FileModel(
            self.parents,
            np.array([_numbers(_child(node, "matrix")).reshape(4, 4) for node in self.nodes]),
            meshes,
            [self._clip(clip) for clip in clips],
            float(_child(self.root, "asset/unit").attrib["meter"]),
            (_child(self.root, "asset/up_axis").text or "Y")[0],
        )

    def _target(self, element: Element, attribute: str = "source") -> Element:
        return self.by_id[element.attrib[attribute].removeprefix("#")]

    def _input(self, element: Element, semantic: str) -> Element:
        return self._target(_child(element, f"input[@semantic='{semantic}']"))

    def _floats(self, element: Element, semantic: str) -> np.ndarray:
        return _numbers(_child(self._input(element, semantic), "float_array"))

    def _words(self, element: Element, semantic: str) -> list[str]:
        return (self._input(element, semantic)[0].text or "").split()

    def _positions(self, geometry: Element) -> np.ndarray:
        if geometry not in self.positions:
            vertices = _child(geometry, "mesh/vertices")
            self.positions[geometry] = self._floats(vertices, "POSITION").reshape(-1, 3)
        return self.positions[geometry]

    def _mesh(self, node: int, shape: Element) -> FileMesh:
        skin, morphs = shape.find("{*}skin"), {}
        if skin is not None:
            shape = self._target(skin)
        morph = shape.find("{*}morph")
        positions = self._positions(shape if morph is None else self._target(morph))
        if morph is not None:
            targets = _child(morph, "targets")
            weights = self._input(targets, "MORPH_WEIGHT").attrib["id"]
            names, values = (
                self._words(targets, "MORPH_TARGET"),
                self._floats(targets, "MORPH_WEIGHT"),
            )
            for number, (name, value) in enumerate(zip(names, values, strict=True)):
                morphs[f"{weights}({number})"] = (
                    value,
                    self._positions(self.by_id[name]) - positions,
                )
        return FileMesh(
            node, positions, None if skin is None else self._skin(skin, positions), morphs
        )

    def _skin(self, skin: Element, positions: np.ndarray) -> FileSkin:
        joints, table = _child(skin, "joints"), _child(skin, "vertex_weights")
        nodes = np.array([self.numbers[name] for name in self._words(joints, "JOINT")])
        binds = self._floats(joints, "INV_BIND_MATRIX").reshape(len(nodes), 4, 4)
        vertex = np.repeat(np.arange(len(positions)), _numbers(_child(table, "vcount"), np.int64))
        joint, index = _numbers(_child(table, "v"), np.int64).reshape(len(vertex), 2).T
        if not 0 <= joint.min() <= joint.max() < len(nodes):
            raise ValueError("a weight names no joint")
        offsets = binds @ _numbers(_child(skin, "bind_shape_matrix")).reshape(4, 4)
        return FileSkin(nodes, offsets, vertex, joint, self._floats(table, "WEIGHT")[index])

    def _clip(self, clip: Element) -> FileClip:
        notes = {item.tag.split("}")[-1]: item.text or "" for item in clip.findall(f"{_OURS}/*")}
        first, last = map(int, notes["frames"].split())
        is_action = "action" in notes
        source = ClipRange(notes["action" if is_action else "timeline"], first, last, is_action)
        channels = self._target(_child(clip, "instance_animation"), "url").findall("{*}channel")
        samplers = {channel.attrib["target"]: self._target(channel) for channel in channels}
        (clock,) = {self._input(sampler, "INPUT") for sampler in samplers.values()}
        times = _numbers(_child(clock, "float_array")).astype(np.float32).astype(np.float64)
        if len(times) < 2 or times[0] != 0 or (np.diff(times) <= 0).any():
            raise ValueError("key times do not rise from zero")
        nodes, keys, weights = [], [], {}
        for target, sampler in samplers.items():
            values = self._floats(sampler, "OUTPUT")
            if target.endswith("/transform"):
                nodes.append(self.numbers[target.removesuffix("/transform")])
                keys.append(values.reshape(len(times), 4, 4))
            else:
                weights[target] = values.reshape(len(times))
        stacked = np.array(keys).reshape(len(nodes), len(times), 4, 4).swapaxes(0, 1)
        playback, tolerance = notes["playback"].upper(), float(notes["tolerance"])
        return FileClip(source, playback, tolerance, times, np.array(nodes, int), stacked, weights)
