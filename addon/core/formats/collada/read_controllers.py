"""`<controller>`: morphs and skins on top of a geometry."""

from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from ...model import weights as skin_weights
from ...model.geometry import Layer, Morph
from ...model.weights import STILL, Weights
from .read_document import DANGLING, UNSUPPORTED, Document, title
from .read_meshes import Shape, read_shape

MOST_DEFORMED = 200_000_000

_LONGEST_CHAIN = 8


@dataclass(frozen=True, eq=False)
class Binding:
    """A skin whose joints are still names. A weight's joint may be `STILL`."""

    element: Element
    names: list[str]
    by_id: bool
    inverse_binds: np.ndarray
    bind_shape: np.ndarray
    weights: Weights


class Controllers:
    """Reads each geometry and controller once."""

    def __init__(self, document: Document, *, surfaces: bool) -> None:
        self._document, self._surfaces = document, surfaces
        self._read: dict[Element, tuple[Shape | None, Binding | None]] = {}
        self.rest_shapes: list[float] = []
        self.tracks: dict[str, list[int | None]] = {}
        """Of a morph's weights, by each address that a channel may give them."""
        self._unused_morphs = _unused_morphs(document)

    def instanced(self, element: Element) -> tuple[Shape | None, Binding | None]:
        return self.read(self._unused_morphs.get(element, element))

    def read(self, element: Element, depth: int = 0) -> tuple[Shape | None, Binding | None]:
        if element not in self._read:
            if element.tag == "geometry":
                shape = read_shape(self._document, element, surfaces=self._surfaces)
                self._read[element] = shape, None
            else:
                self._read[element] = self._controller(element, depth)
        return self._read[element]

    def count_copies(self, shape: Shape, copies: int) -> None:
        """A line of the file can ask for a copy of a whole mesh."""
        size = max(len(shape.geometry.positions), len(shape.geometry.triangles))
        self._document.spend(copies * size, MOST_DEFORMED, "vertices in its skins and morphs")

    def _controller(self, element: Element, depth: int) -> tuple[Shape | None, Binding | None]:
        document = self._document
        inner = next((item for item in element if item.tag in ("skin", "morph")), None)
        if inner is None:
            raise document.error(element, "is neither a skin nor a morph")
        if depth > _LONGEST_CHAIN:
            raise document.error(element, "is built on itself")
        base = document.target(inner, "source", "geometry", "controller")
        if inner.tag == "skin" and base is not None:
            base = self._unused_morphs.get(base, base)
        shape, binding = (None, None) if base is None else self.read(base, depth + 1)
        if shape is None:
            return None, None
        if inner.tag == "morph":
            return self._morphed(shape, inner, element), binding
        if binding:
            document.flaw(UNSUPPORTED, f"the skin under the skin {title(element)}")
        return shape, self._binding(inner, len(shape.geometry.positions))

    def _morphed(self, shape: Shape, morph: Element, controller: Element) -> Shape:
        document, base = self._document, shape.geometry
        targets = document.child(morph, "targets")
        sources = document.sources(targets, morph, "MORPH_TARGET", "MORPH_WEIGHT")
        names, weights = document.words(sources["MORPH_TARGET"]), sources["MORPH_WEIGHT"]
        values = document.table(weights).ravel().tolist()
        if len(names) != len(values):
            raise document.error(morph, f"has {len(names)} targets but {len(values)} weights")
        self.count_copies(shape, len(names) + 1)
        morphs, tracks = list(base.morphs), list[int | None]()
        for name, value in zip(names, values, strict=True):
            found = document.find(name, "geometry")
            other = None if found is None else self.read(found)[0]
            if other is None or len(other.geometry.positions) != len(base.positions):
                document.flaw(UNSUPPORTED if other else DANGLING, f"the morph target {name}")
                tracks.append(None)
                continue
            target, is_relative = other.geometry, morph.get("method") == "RELATIVE"
            fits = not is_relative and np.array_equal(target.triangles, base.triangles)
            normals: Layer = target.normals if fits else base.normals
            positions = target.positions + base.positions if is_relative else target.positions
            morphs.append(Morph(target.name, positions, normals, len(self.rest_shapes)))
            tracks.append(len(self.rest_shapes))
            self.rest_shapes.append(value)
        for item in (weights, *weights):
            self.tracks[item.get("id", "")] = tracks
            self.tracks[f"{controller.get('id')}/{item.get('sid') or item.get('id')}"] = tracks
        return replace(shape, geometry=replace(base, morphs=morphs))

    def _binding(self, skin: Element, vertices: int) -> Binding:
        document = self._document
        sources = document.sources(document.child(skin, "joints"), skin, "JOINT", "INV_BIND_MATRIX")
        names = document.words(sources["JOINT"])
        binds = document.table(sources["INV_BIND_MATRIX"], 16)
        if binds.size != 16 * len(names):
            cause = f"has {len(names)} joints but {binds.size / 16:g} inverse bind matrices"
            raise document.error(skin, cause)
        given = skin.find("bind_shape_matrix")
        bind_shape = np.zeros(0) if given is None else document.floats(given)
        if len(bind_shape) not in (0, 16):
            raise document.error(skin, f"has a bind shape of {len(bind_shape)} numbers, not 16")
        return Binding(
            skin,
            names,
            sources["JOINT"].find("IDREF_array") is not None,
            affine(binds),
            affine(bind_shape)[0] if len(bind_shape) else np.eye(4),
            self._weights(skin, names, vertices),
        )

    def _weights(self, skin: Element, joints: list[str], vertices: int) -> Weights:
        document = self._document
        table = document.child(skin, "vertex_weights")
        sources = document.sources(table, skin, "JOINT", "WEIGHT")
        offsets = {
            i.get("semantic"): document.whole(i, "offset", 0) for i in table.findall("input")
        }
        counts, pairs = (
            np.zeros(0, np.int32) if item is None else document.integers(item)
            for item in (table.find("vcount"), table.find("v"))
        )
        stride, values = max(offsets.values()) + 1, document.table(sources["WEIGHT"]).ravel()
        if counts.min(initial=0) < 0 or int(counts.sum(dtype=np.int64)) * stride != len(pairs):
            raise document.error(table, "has a <v> of another length than its <vcount> says")
        if len(counts) > vertices or (document.own and len(counts) < vertices):
            raise document.error(table, f"weighs {len(counts):,} vertices of {vertices:,}")
        joint, index = (pairs[offsets[name] :: stride].astype(int) for name in ("JOINT", "WEIGHT"))
        names = document.words(sources["JOINT"])
        if ((joint < STILL) | (joint >= len(names)) | (index < 0) | (index >= len(values))).any():
            raise document.error(table, "names a joint or a weight that the skin lacks")
        if names != joints:
            places = {name: place for place, name in enumerate(joints)}
            joint = np.array([*(places.get(name, STILL) for name in names), STILL])[joint]
        raw = Weights(np.repeat(np.arange(len(counts)), counts), joint, values[index])
        return _whole(raw.where(raw.weight > 0), vertices)


def _unused_morphs(document: Document) -> dict[Element, Element]:
    """By geometry. Blender writes its shape keys as a morph that nothing refers to."""
    root = document.root
    urls = [item.get("url") for item in root.iter("instance_controller")]
    urls += [item.get("source") for item in root.iterfind("library_controllers/controller/*")]
    used, found = {document.find(url, "controller") for url in urls}, {}
    for controller in root.iterfind("library_controllers/controller[morph]"):
        base = document.find(document.child(controller, "morph").get("source"), "geometry")
        if base is not None and controller not in used:
            found[base] = controller
    return found


def affine(values: np.ndarray) -> np.ndarray:
    """Numbers as (n, 4, 4) matrices, whose last row is not believed."""
    result = values.reshape(-1, 4, 4).copy()
    result[:, 3] = 0, 0, 0, 1
    return result


def _whole(raw: Weights, vertices: int) -> Weights:
    """Weights that sum to 1 on every vertex, the strongest first."""
    totals = raw.totals(vertices)
    weights = raw.scaled(1 / np.where(totals > 0, totals, 1))
    if len(loose := np.flatnonzero(totals == 0)):
        still = Weights(loose, np.full(len(loose), STILL), np.ones(len(loose)))
        weights = skin_weights.joined(weights, still)
    order = weights.vertex - weights.weight / 2
    return weights if (np.diff(order) >= 0).all() else weights.where(order.argsort(kind="stable"))
