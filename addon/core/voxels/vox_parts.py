"""Splitting a MagicaVoxel scene into parts that are objects of their own."""

from dataclasses import dataclass, field

from ..errors import KilnError
from . import vox_graph
from .vox_file import Node, VoxFile
from .vox_graph import Placement

MOST_PARTS, MOST_FRAMES = 2_000, 1_000


@dataclass
class Part:
    """Its origin is its pivot. The first part, with no key, is the file itself."""

    key: str = ""
    """The path of names that leads to it."""
    name: str = ""
    parent: str = ""
    places: list[Placement | None] = field(default_factory=lambda: [Placement()])
    """Where it is in its parent on each frame, or None while another model stands in for it."""
    instances: list[tuple[int, Placement]] = field(default_factory=list)
    """The models that are joined into its mesh."""


def split(file: VoxFile, frame: int, *, named: bool, animated: bool) -> list[Part]:
    """A part for each node that is `named` or `animated`, parents first, at `frame` if still."""
    instances = vox_graph.instances(file, frame)  # it refuses a graph that is damaged or too large
    if not (named or animated):
        return [Part(instances=instances)]
    frames = range(vox_graph.last_frame(file) + 1) if animated else [frame]
    if len(frames) > MOST_FRAMES:
        cause = f"its animation is past the limit of {MOST_FRAMES:,} frames"
        raise KilnError(file.name, cause, "Turn off Animation, and choose one Frame")
    parts = {"": Part()}

    def add(parent: Part, name: str, places: list[Placement | None]) -> Part:
        if len(parts) > MOST_PARTS:
            cause = f"it is past the limit of {MOST_PARTS:,} parts"
            raise KilnError(file.name, cause, "Turn off Named Parts and Animation")
        key = f"{parent.key}/{name}"
        while key in parts:
            key += "+"
        parts[key] = Part(key, name, parent.key, places if len(set(places)) > 1 else places[:1])
        return parts[key]

    nodes = file.nodes or {0: _flipbook(file)}
    pending = [(0, parts[""], Placement())]
    while pending:
        index, part, outer = pending.pop()
        if vox_graph.is_hidden(file, node := nodes[index]):
            continue
        samples = [vox_graph.sample(file, node, at) for at in (frames if node.frames[1:] else [0])]
        places = [outer.after(own) if own else outer for _, own in samples]
        name = node.properties.get("_name", "")
        if (named and name) or len(set(places)) > 1:
            part, places = add(part, name or "Part", [*places]), [Placement()]
        pending += [(child, part, places[0]) for child in reversed(node.children)]
        models = [model for model, _ in samples if model is not None]
        if len(set(models)) == 1:
            part.instances.append((models[0], places[0]))
            continue
        for model in dict.fromkeys(models):
            shown = [Placement() if model == other else None for other in models]
            pose = add(part, f"{part.name} Frame {models.index(model)}".strip(), shown)
            pose.instances.append((model, places[0]))
    return list(parts.values())


def names(file: VoxFile) -> list[str]:
    shown = (node for node in file.nodes.values() if not vox_graph.is_hidden(file, node))
    return [name for node in shown if (name := node.properties.get("_name"))]


def _flipbook(file: VoxFile) -> Node:
    """The models of a file with no scene graph are the frames of an animation."""
    numbers = range(len(file.models))
    return Node({}, frames=tuple({"_f": str(n)} for n in numbers), models=tuple(numbers))
