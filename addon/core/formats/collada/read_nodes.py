"""The visual scene as nodes, with every `<instance_node>` copied out."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from ...model.scene_graph import Node, Skin
from ...model.weights import STILL, Weights
from ...progress import Steps
from . import read_numbers
from .read_cameras_lamps import read_camera, read_lamp
from .read_controllers import Binding, Controllers
from .read_document import DANGLING, UNSUPPORTED, Document, own_notes, techniques, title
from .read_materials import Materials
from .read_transforms import Transform, product, read_stack

MOST_NODES = 100_000
DEEPEST = 1_000

_INSTANCES = {
    "instance_geometry": "geometry",
    "instance_controller": "controller",
    "instance_camera": "camera",
    "instance_light": "light",
}


@dataclass(eq=False)
class _Scope:
    """The scene, or one `<instance_node>`: a name means the nearest copy of its node."""

    outer: "_Scope | None" = None
    names: dict[tuple[str, str], Node] = field(default_factory=dict)

    def add(self, attribute: str, name: str, node: Node) -> None:
        scope: _Scope | None = self
        while scope and scope.names.setdefault((attribute, name), node) is node:
            scope = scope.outer

    def find(self, attribute: str, name: str) -> Node | None:
        scope: _Scope | None = self
        while scope and (attribute, name) not in scope.names:
            scope = scope.outer
        return scope.names[attribute, name] if scope else None


class Scene:
    def __init__(
        self, document: Document, element: Element, metres: float, *, surfaces: bool
    ) -> None:
        self._document, self._element, self._metres = document, element, metres
        self._materials = Materials(document) if surfaces else None
        self.controllers = Controllers(document, surfaces=surfaces)
        self.nodes: list[Node] = []
        self.copies: dict[Element, list[Node]] = {}
        """The nodes that each `<node>` became."""
        self.stacks: dict[Element, list[Transform]] = {}
        self._inner: dict[Element, list[tuple[Element, bool]]] = {}
        self._children: dict[Node | None, list[Node]] = {}
        self._sids: dict[Node, str] = {}
        self._below: dict[Node, dict[str, Node]] = {}
        self._labels: dict[str, int] = {}
        self._still: Node | None = None

    def read(self) -> Steps[None]:
        self._check_size()
        placed = []
        pending: list[tuple[Element, Node | None, _Scope]] = [(self._element, None, _Scope())]
        while pending:
            element, node, scope = pending.pop()
            if element is not self._element:
                node = self._node(element, node, scope)
                placed.append((element, node, scope))
            for child, is_instance in reversed(self._inner[element]):
                pending.append((child, node, _Scope(scope) if is_instance else scope))
        for number, (element, node, scope) in enumerate(placed):
            if instances := [item for item in element if item.tag in _INSTANCES]:
                self._attach(instances, node, scope)
                yield number / len(placed)

    def _check_size(self) -> None:
        """Counts without copying, as a few lines of instances can stand for billions of nodes."""
        document, sizes = self._document, dict[Element, tuple[int, int]]()
        pending = [(self._element, False)]
        while pending:
            element, entered = pending.pop()
            if entered:
                below = [sizes[child] for child, _ in self._inner[element]]
                own = max(sum(item.tag in _INSTANCES for item in element), element.tag == "node")
                count = own + sum(count for count, _ in below)
                depth = max((depth + 1 for _, depth in below), default=0)
                document.limit(count, MOST_NODES, "nodes and instances")
                document.limit(depth, DEEPEST, "levels of nodes")
                sizes[element] = count, depth
            elif element not in self._inner:
                document.limit(len(self._inner), MOST_NODES, "nodes and instances")
                self._inner[element] = self._nodes_in(element)
                pending += [(element, True), *((item, False) for item, _ in self._inner[element])]
            elif element not in sizes:
                raise document.error(element, "holds an instance of itself")

    def _nodes_in(self, element: Element) -> list[tuple[Element, bool]]:
        found = []
        for item in element:
            if item.tag == "node":
                found.append((item, False))
            elif item.tag == "instance_node":
                if (target := self._document.target(item, "url", "node")) is not None:
                    found.append((target, True))
            elif item.tag == "asset" and element.tag == "node" and item.find("unit") is not None:
                self._document.note(UNSUPPORTED, f"the unit of the node {title(element)}")
        return found

    def _node(self, element: Element, parent: Node | None, scope: _Scope) -> Node:
        document, notes = self._document, own_notes(element)
        if element not in self.stacks:
            self.stacks[element] = read_stack(document, element)
        copies, is_joint = self.copies.setdefault(element, []), element.get("type") == "JOINT"
        node = Node(
            title(element),
            parent,
            joint=is_joint,
            bone=is_joint,
            bone_length=self._bone_length(element, notes) if is_joint else 0.0,
            label=notes.get("object", ""),
            matrix=copies[0].matrix if copies else product(self.stacks[element], {})[0],
            extras=document.extras(element, notes),
        )
        copies.append(node)
        self.nodes.append(node)
        self._children.setdefault(parent, []).append(node)
        self._sids[node] = element.get("sid", "")
        for attribute in ("id", "sid", "name"):
            if name := element.get(attribute):
                scope.add(attribute, name, node)
        return node

    def _bone_length(self, element: Element, notes: dict[str, str]) -> float:
        tips = [i.text or "" for t in techniques(element, "blender") for i in t if "tip_" in i.tag]
        parts = read_numbers.floats(notes.get("length", " ".join(tips)).encode())
        return float(np.linalg.norm(np.nan_to_num(parts)))

    def _attach(self, instances: list[Element], node: Node, scope: _Scope) -> None:
        """A node carries one thing. Any more get children of their own."""
        document, label = self._document, node.label or node.name
        for instance in instances:
            kind = _INSTANCES[instance.tag]
            kinds = (kind, "geometry") if kind == "controller" else (kind,)
            target = document.target(instance, "url", *kinds)
            if target is None:
                continue
            carrier = node
            if node.geometry or node.camera or node.lamp:
                carrier = Node(instance.get("name") or title(target), node)
                self.nodes.append(carrier)
            if kind == "camera":
                carrier.camera = read_camera(document, target, self._metres)
            elif kind == "light":
                distance = max(_distance(node), 1 / self._metres)
                carrier.lamp = read_lamp(document, target, self._metres, distance)
            else:
                self._mesh(carrier, instance, target, scope)
                count = self._labels[label] = self._labels.get(label, 0) + 1
                carrier.label = label if count == 1 else f"{label} ({count})"

    def _mesh(self, node: Node, instance: Element, target: Element, scope: _Scope) -> None:
        shape, binding = self.controllers.instanced(target)
        if shape is None:
            return
        node.geometry = shape.geometry
        if self._materials:
            node.materials = self._materials.bound(instance, shape)
        if binding:
            self.controllers.count_copies(shape, 1)
            node.skin = self._skin(binding, instance, scope)

    def _skin(self, binding: Binding, instance: Element, scope: _Scope) -> Skin[Node]:
        urls = [(item.text or "").strip() for item in instance.findall("skeleton")]
        roots = [root for url in urls if (root := scope.find("id", url.removeprefix("#")))]
        order = ("id", "sid", "name") if binding.by_id or roots else ("sid", "id", "name")
        joints, kept = list[Node](), list[int]()
        for number, name in enumerate(binding.names):
            under = (self._under(root).get(name) for root in roots if not binding.by_id)
            anywhere = (scope.find(attribute, name) for attribute in order)
            if joint := next(filter(None, under), None) or next(filter(None, anywhere), None):
                joints.append(joint)
                kept.append(number)
            else:
                self._document.flaw(DANGLING, f"joint {name}")
        weights, binds = binding.weights, binding.inverse_binds[kept]
        if len(kept) < len(binding.names) or not kept or (weights.joint == STILL).any():
            # What no joint moves stays in its bind shape: it follows a joint that never moves.
            places = np.full(len(binding.names) + 1, len(kept))
            places[kept] = np.arange(len(kept))
            weights = Weights(weights.vertex, places[weights.joint], weights.weight)
            joints, binds = [*joints, self._still_joint()], np.concatenate([binds, [np.eye(4)]])
        return Skin(joints, binds @ binding.bind_shape, weights, binding.bind_shape)

    def _still_joint(self) -> Node:
        if self._still is None:
            self._still = Node("Still", joint=True)
            self.nodes.append(self._still)
        return self._still

    def _under(self, root: Node) -> dict[str, Node]:
        """The nodes from `root` down, by sid."""
        if root not in self._below:
            found = [root]
            for node in found:
                found += self._children.get(node, [])
            self._below[root] = {self._sids[node]: node for node in reversed(found)}
        return self._below[root]


def _distance(node: Node) -> float:
    """From the origin."""
    point = node.matrix[:, 3]
    while node.parent:
        node = node.parent
        point = node.matrix @ point
    return float(np.linalg.norm(point[:3]))
