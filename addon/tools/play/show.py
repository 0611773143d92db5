"""A file that is ready to be played: its model, its images, and its pose at any time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ...core import files
from ...core.blend.runtime import LayerPlayer, has_stacks
from ...core.errors import KilnError, suggest
from ...core.export.weight_colours import joint_colours
from ...core.formats.collada import reader as collada
from ...core.formats.gltf import reader as gltf
from ...core.model.scene_graph import Clip, Model
from ...core.play.options import PlayOptions
from ...core.play.stage import Pose, Stage
from ...core.playback.player import Player
from ...core.report import Report, listed
from ...runtime.renderer import Renderer
from ...scene.play.images import decoded
from ..export.formats import format_of


@dataclass(frozen=True)
class Motion:
    """A clip, the layers, or the rest pose."""

    name: str
    seconds: float
    pose: Callable[[float], Pose]
    clip: Clip | None = None


def _read(path: Path, report: Report) -> Model:
    if path.suffix.lower() in (".dae", ".zae"):
        return collada.read_model(path, report)
    if path.suffix.lower() == ".glb":
        return gltf.read_model(path)
    raise KilnError(path, "the player reads only .dae, .zae and .glb files", "Export one first")


class Show:
    def __init__(self, path: Path, report: Report) -> None:
        self.path, self.model = path, _read(path, report)
        self.stage, self._player = Stage(self.model), Player(self.model)
        if not self.stage.meshes:
            raise KilnError(path, "the file has no triangles to draw", "Export a mesh into it")
        self.has_layers = has_stacks(self.model)
        images = {image: decoded(image) for image in self.model.images()}
        report.inputs += [image.content for image in images if isinstance(image.content, Path)]
        self._pixels = {i.file_name: pixels for i, pixels in images.items() if pixels is not None}
        # The reader has named those that are missing.
        found = [i for i in images if isinstance(i.content, bytes) or i.content.is_file()]
        if damaged := [image.file_name for image in found if images[image] is None]:
            cause = "the texture cannot be read, so it is left out"
            report.warn(listed(damaged), cause, "Save it as PNG or JPEG, and export again")

    def renderer(self) -> Renderer:
        """Only where there is a GPU context."""
        most = max(
            len(mesh.node.skin.joints) if mesh.node.skin else 1 for mesh in self.stage.meshes
        )
        return Renderer(self.stage, self._pixels, joint_colours(most))

    def motion(self, options: PlayOptions) -> Motion:
        if options.layers:
            return self._layers
        named = {clip.source.name: clip for clip in self.model.clips}
        if not options.clip:
            return self.playing(next(iter(self.model.clips), None))
        spelled = format_of(self.path).clip_name
        for same in (str, spelled, files.folded):
            for name, clip in named.items():
                if same(name) == same(options.clip):
                    return self.playing(clip)
        raise KilnError(self.path, f"it has no clip '{options.clip}'", suggest(options.clip, named))

    def playing(self, clip: Clip | None) -> Motion:
        playback = "MATRIX" if self.model.interpolation == "MATRIX" else "SLERP"

        def pose(seconds: float) -> Pose:
            self._player.seek(clip, seconds, playback)
            return self._posed()

        if clip is None:
            return Motion("Rest pose", 0.0, pose)
        return Motion(clip.source.name, float(clip.times[-1]), pose, clip)

    @cached_property
    def _layers(self) -> Motion:
        layers = LayerPlayer(self.model)

        def pose(seconds: float) -> Pose:
            self._player.pose(*layers.pose(seconds))
            return self._posed()

        return Motion("Layers", layers.seconds, pose)

    def _posed(self) -> Pose:
        return Pose(np.array(self._player.worlds), np.array(self._player.shapes))
