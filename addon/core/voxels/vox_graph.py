"""Walking a MagicaVoxel scene graph: which models are visible on a frame, and where."""

import bisect
from dataclasses import dataclass

from ..errors import KilnError
from .box import Cell, cell
from .vox_file import Node, Properties, VoxFile, damaged

MOST_INSTANCES = 20_000
MOST_DISTANCE = 2**31
_MOST_VISITS = 5 * MOST_INSTANCES


@dataclass(frozen=True)
class Placement:
    """World axis i is `signs[i]` times the model's axis `axes[i]`, plus `shift[i]`."""

    axes: Cell = (0, 1, 2)
    signs: Cell = (1, 1, 1)
    shift: Cell = (0, 0, 0)

    def turn(self, vector: Cell) -> Cell:
        return cell(sign * vector[axis] for axis, sign in zip(self.axes, self.signs, strict=True))

    def apply(self, point: Cell) -> Cell:
        return cell(a + b for a, b in zip(self.turn(point), self.shift, strict=True))

    def after(self, inner: "Placement") -> "Placement":
        axes = cell(inner.axes[axis] for axis in self.axes)
        return Placement(axes, self.turn(inner.signs), self.apply(inner.shift))


def instances(file: VoxFile, frame: int) -> list[tuple[int, Placement]]:
    """The model and the placement of each visible instance, in the file's order."""
    if not file.nodes:  # the models of such a file are the frames of an animation
        return [(min(frame, len(file.models) - 1), Placement())]
    _check_graph(file)
    sampled = {index: sample(file, node, frame) for index, node in file.nodes.items()}
    found, pending = [], [(0, Placement())]
    for _ in range(_MOST_VISITS):
        index, outer = pending.pop()
        node, (model, own) = file.nodes[index], sampled[index]
        if not is_hidden(file, node):
            placement = outer.after(own) if own else outer
            pending += [(child, placement) for child in reversed(node.children)]
            if model is not None:
                found.append((model, placement))
        if len(found) > MOST_INSTANCES or len(pending) > _MOST_VISITS:
            break
        if not pending:
            return found
    cause = f"its scene graph is past the limit of {MOST_INSTANCES:,} instances"
    raise KilnError(file.name, cause, "Join models, or split the scene")


def last_frame(file: VoxFile) -> int:
    if not file.nodes:
        return len(file.models) - 1
    keys = (key for node in file.nodes.values() for key in node.frames)
    return max((_integers(file, key, "_f", (0,))[0] for key in keys), default=0)


def is_hidden(file: VoxFile, node: Node) -> bool:
    return any(
        own.get("_hidden") == "1" for own in (node.properties, file.layers.get(node.layer, {}))
    )


def _check_graph(file: VoxFile) -> None:
    """Refuse a graph that loops or names a missing node, hidden parts included."""
    on_path: dict[int, bool] = {}
    pending = [(0, True)]
    while pending:
        index, entering = pending.pop()
        if not entering:
            on_path[index] = False
        elif index not in file.nodes:
            raise damaged(file.name, f"its scene graph lacks node {index}")
        elif on_path.get(index):
            raise damaged(file.name, f"its scene graph loops at node {index}")
        elif index not in on_path:
            on_path[index] = True
            pending.append((index, False))
            pending += [(child, True) for child in file.nodes[index].children]


def sample(file: VoxFile, node: Node, frame: int) -> tuple[int | None, Placement | None]:
    """A shape's model or a transform's placement. Only translation moves between keys."""
    if not node.frames:
        return None, None
    keys = sorted((_integers(file, key, "_f", (0,))[0], i) for i, key in enumerate(node.frames))
    first, last = keys[0][0], keys[-1][0]
    if node.properties.get("_loop") == "1":
        frame = first + (frame - first) % (last - first + 1)
    place = max(bisect.bisect(keys, (frame, len(keys))) - 1, 0)
    (start, before), (stop, after) = keys[place], keys[min(place + 1, len(keys) - 1)]
    if node.models:
        model = node.models[before]
        if not 0 <= model < len(file.models):
            raise damaged(file.name, f"its scene graph names a missing model, {model}")
        return model, None
    part = (frame - start) / (stop - start) if start < frame < stop else 0
    here, there = (_integers(file, node.frames[key], "_t", (0, 0, 0)) for key in (before, after))
    shift = cell(a + (b - a) * part for a, b in zip(here, there, strict=True))
    return None, Placement(*_rotation(file, node.frames[before]), shift)


def _rotation(file: VoxFile, key: Properties) -> tuple[Cell, Cell]:
    (bits,) = _integers(file, key, "_r", (4,))
    first, second = bits & 3, bits >> 2 & 3
    if first == second or 3 in (first, second):
        raise damaged(file.name, f"{bits} is not a rotation")
    return (first, second, 3 - first - second), cell(1 - 2 * (bits >> n & 1) for n in (4, 5, 6))


def _integers(
    file: VoxFile, properties: Properties, key: str, default: tuple[int, ...]
) -> tuple[int, ...]:
    if key not in properties:
        return default
    try:
        values = tuple(int(word) for word in properties[key].split())
    except ValueError:
        values = ()
    if len(values) != len(default) or max(map(abs, values)) > MOST_DISTANCE:
        raise damaged(file.name, f"{properties[key][:40]!r} is not a valid value of {key}")
    return values
