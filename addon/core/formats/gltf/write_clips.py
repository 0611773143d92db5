"""Clips as animations."""

from collections.abc import Sequence

import numpy as np

from ... import matrices
from ...files import as_text
from ...model.scene_graph import Clip, Model, Node
from .container import GlbWriter, Json, bounds, notes

Parts = dict[str, np.ndarray]
"""`translation`, `rotation` and `scale`, each (nodes, keys, 3 or 4)."""

_ROUNDING = 2e-6  # what float32 leaves on a value that does not change, relative to its size


def split(keys: Sequence[np.ndarray]) -> Parts:
    """Each node's matrices (keys, 4, 4) as glTF has them."""
    parts = matrices.split(np.stack(keys, axis=1))
    turns = parts.rotation[..., [1, 2, 3, 0]]
    turns /= np.linalg.norm(turns, axis=-1, keepdims=True)
    # Not every reader looks for the short way from one key to the next.
    flips = np.where(np.einsum("knq,knq->kn", turns[1:], turns[:-1]) < 0, -1, 1)
    turns[1:] *= np.cumprod(flips, axis=0)[..., None]
    named = {"translation": parts.location, "rotation": turns, "scale": parts.scale}
    return {path: np.array(v.swapaxes(0, 1), np.float32, order="C") for path, v in named.items()}


def write_clips(out: GlbWriter, model: Model, numbers: dict[Node, int], rest: Parts) -> None:
    """Every clip has the same channels. A location or scale that none changes has no channel."""
    clips = model.clips
    nodes = list(clips[0].channels)
    rows = np.array([numbers[node] for node in nodes], int)
    keyed = [split([clip.channels[node] for node in nodes]) if nodes else {} for clip in clips]
    kept = {"rotation": np.ones(len(nodes), bool)}
    for path in ("translation", "scale") if nodes else ():
        resting = rest[path][rows]
        size = np.abs(resting).max(axis=2, keepdims=True) if path == "translation" else resting
        changes = [np.abs(parts[path] - resting) > _ROUNDING * np.abs(size) for parts in keyed]
        kept[path] = np.any([change.any(axis=(1, 2)) for change in changes], axis=0)
    for clip, parts in zip(clips, keyed, strict=True):
        outputs = [
            (number, path, accessor)
            for path, values in parts.items()
            for number, accessor in zip(
                rows[kept[path]].tolist(), out.accessors(values[kept[path]]), strict=True
            )
        ]
        for node, number in numbers.items():
            tracks = [morph.track for morph in node.geometry.morphs] if node.geometry else []
            if clip.shapes.keys() & tracks:
                still = np.tile(model.rest_shapes[tracks, None], len(clip.times))
                weights = np.stack(list(map(clip.shapes.get, tracks, still)), axis=1)
                outputs.append((number, "weights", out.accessor(weights.astype("f4").ravel())))
        if outputs:
            out.add(
                "animations", {"name": as_text(clip.source.name)} | _animation(out, clip, outputs)
            )


def _animation(out: GlbWriter, clip: Clip, outputs: list[tuple[int, str, int]]) -> Json:
    seconds, source = clip.times.astype(np.float32), clip.source
    times = out.accessor(seconds, **bounds(seconds))
    return {
        "samplers": [{"input": times, "output": accessor} for _, _, accessor in outputs],
        "channels": [
            {"sampler": sampler, "target": {"node": node, "path": path}}
            for sampler, (node, path, _) in enumerate(outputs)
        ],
    } | notes(
        **{"action" if source.is_action else "timeline": source.name},
        frames=[source.first, source.last],
        tolerance=clip.tolerance,
        json=clip.extras,
    )
