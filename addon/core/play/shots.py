"""Everything that one picture depends on."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..errors import KilnError, suggest
from ..model.scene_graph import Camera
from . import cameras
from .cameras import Viewpoint
from .options import PlayOptions
from .stage import Pose, Stage

_NEAREST_FOG_METRES, _NO_FOG = 100.0, 1e20


@dataclass(frozen=True)
class Shot:
    pose: Pose
    viewpoint: Viewpoint
    size: tuple[int, int]
    options: PlayOptions
    raw: bool = False
    """Keep a buffer's own numbers, instead of making a picture of them."""


def viewpoints(
    stage: Stage, poses: Iterable[Pose], aspect: float, options: PlayOptions
) -> Callable[[Pose], Viewpoint]:
    """The file's first camera in any pose; or else one fixed view that frames all of `poses`."""
    for node, number in stage.index.items():
        if camera := node.camera:
            return partial(_through, camera, number, aspect)
    palettes = [stage.bind_palette()] if options.view == "BIND" else map(stage.palette, poses)
    points = np.concatenate([stage.corners(palette).reshape(-1, 3) for palette in palettes])
    fixed = cameras.framing(points, stage.upright, aspect)
    return lambda _: fixed


def _through(camera: Camera, node: int, aspect: float, pose: Pose) -> Viewpoint:
    return cameras.through(camera, pose.worlds[node], aspect)


def marker_place(stage: Stage, pose: Pose, options: PlayOptions) -> np.ndarray:
    place = np.array(options.marker_at, float)
    if options.marker == "NONE" or not options.marker_on:
        return place
    named = {node.name: number for node, number in stage.index.items()}
    if options.marker_on not in named:
        cause = f"the file has no object or bone '{options.marker_on}' to follow"
        raise KilnError("Marker", cause, suggest(options.marker_on, named))
    return place + pose.worlds[named[options.marker_on], :3, 3]


def fog_distance(stage: Stage, options: PlayOptions) -> float:
    """By default the camera's far limit, unless that was drawn tightly around a small model."""
    far = next((node.camera.far for node in stage.model.nodes if node.camera), _NO_FOG)
    return options.fog or float(np.clip(far, _NEAREST_FOG_METRES / stage.model.metres, _NO_FOG))
