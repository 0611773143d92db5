"""Playing a written file beside Blender, vertex by vertex."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ...core.errors import KilnError
from ...core.export.interpolation_error import AUTOMATIC
from ...core.export.options import ExportOptions
from ...core.export.presets import rules_for
from ...core.formats.collada.reader import FileClip, FileModel, read_model
from ...core.model.scene_graph import ClipRange
from ...core.playback.player import Player
from ...core.progress import Steps
from ...core.report import Report, counted, listed
from ...core.transforms import transform_points
from ...scene import arrays
from ...scene.export import clips, dependencies
from ...scene.export.instances import Instance, chosen_objects, shown_instances
from ...scene.export.overrides import rest_position
from ...scene.export.skins import deformers
from ...scene.export.transforms import HIDDEN_SCALE
from ...scene.state import frames_per_second, go_to
from . import session

THOROUGH = 20_000_000
"""How many vertices Verify compares in a clip, at most, before it starts to skip frames."""

_MESH_COST = 2_000  # looking at one more mesh takes as long as this many vertices
_FEWEST_FRAMES = 4
_ROUNDING = 4e-6  # of the largest coordinate: Blender and the file both compute in float32


@dataclass(frozen=True)
class Fault:
    error: float
    cause: str
    remedy: str


@dataclass
class Comparison:
    error: float = 0.0
    """The farthest that any vertex was from Blender's."""
    poses: int = 0
    faults: dict[str, Fault] = field(default_factory=dict)
    """The worst of each object that does not play as in Blender."""

    def fail(self, name: str, fault: Fault) -> None:
        if name not in self.faults or fault.error > self.faults[name].error:
            self.faults[name] = fault

    def warn(self, report: Report) -> None:
        for name, fault in self.faults.items():
            report.warn(name, fault.cause, fault.remedy)


def verify_collada(context: Context, paths: list[Path], options: ExportOptions) -> Steps[Report]:
    """Compare files that Gamekiln wrote with the scene as it is now."""
    comparison = Comparison()
    models = [read_model(path) for path in paths]
    with session.at_first_frame(context), session.shapes_as_exported(options):
        for number, model in enumerate(models):
            steps = compare(context, model, options, comparison)
            yield from session.nth(steps, number, len(models))
    report = Report(verdict(comparison, listed([path.name for path in paths], 2)))
    report.figures = figures(comparison)
    comparison.warn(report)
    return report


def verdict(comparison: Comparison, subject: str) -> str:
    if comparison.faults:
        return f"{subject} differs from Blender on {counted(len(comparison.faults), 'object')}"
    poses = counted(comparison.poses, "pose")
    return f"{subject} matches Blender within {comparison.error:.2g} over {poses}"


def figures(comparison: Comparison) -> dict[str, Any]:
    return {
        "verified": not comparison.faults,
        "verified_error": comparison.error,
        "verified_poses": comparison.poses,
    }


def compare(
    context: Context,
    model: FileModel,
    options: ExportOptions,
    comparison: Comparison,
    only: Collection[str] | None = None,
    budget: int = THOROUGH,
) -> Steps[None]:
    """Add to `comparison` what differs between `model` and the scene. `only` holds labels."""
    check = _Check(context, model, options, comparison, only)
    cost = sum(len(mesh.positions) + _MESH_COST for mesh in check.meshes.values())
    most = max(budget // max(cost, _MESH_COST), _FEWEST_FRAMES)
    scene, fps = context.scene, frames_per_second(context.scene)
    if not model.clips and (options.clips != "SCENE" or not rules_for(options).animated):
        with rest_position(bpy.data.armatures):
            check.pose(None, 0.0, "at rest")
        return
    played: list[FileClip | None] = [*model.clips] or [None]
    for number, clip in enumerate(played):
        own = _scene_clip(context, clip.source, options) if clip else clips.timeline(scene)
        frames = _frames(own.range, most)
        with session.playing(context, own):
            for step, frame in enumerate(frames):
                go_to(scene, frame)
                where = f"on frame {frame:g}" + f" of {own.range.name}" * own.range.is_action
                check.pose(clip, (frame - own.range.first) / fps, where)
                yield (number + step / len(frames)) / len(played)


def _scene_clip(context: Context, source: ClipRange, options: ExportOptions) -> clips.SceneClip:
    if not source.is_action:
        return clips.SceneClip(source)
    action = bpy.data.actions.get(source.name)
    if action is None:
        raise KilnError(f"Clip {source.name}", "its Action is gone", "Export the scene again")
    return clips.SceneClip(source, action, clips.players_of(action, session.cast(context, options)))


def _frames(clip: ClipRange, most: int) -> list[float]:
    """Every frame and half frame, or `most` of them evenly spread."""
    halves = 2 * (clip.last - clip.first)
    return (
        clip.first + np.unique(np.linspace(0, halves, min(most, halves + 1)).round()) / 2
    ).tolist()


class _Check:
    def __init__(
        self,
        context: Context,
        model: FileModel,
        options: ExportOptions,
        comparison: Comparison,
        only: Collection[str] | None,
    ) -> None:
        self.meshes = {k: mesh for k, mesh in model.meshes.items() if only is None or k in only}
        self._context, self._comparison, self._only = context, comparison, only
        self._chosen, self._tolerance = chosen_objects(context, options), options.tolerance
        self._player = Player(model, context.scene.unit_settings.scale_length)
        self._used: dict[tuple[str, int], np.ndarray | None] = {}

    def pose(self, clip: FileClip | None, seconds: float, where: str) -> None:
        """Compare the scene as it stands with the file at `seconds`."""
        self._comparison.poses += 1
        kind = clip.playback if clip else "SLERP"
        for playback in ("SLERP", "MATRIX") if kind == "BOTH" else (kind,):
            self._player.seek(clip, seconds, playback)
            unseen = dict(self.meshes)
            for instance in shown_instances(self._context.evaluated_depsgraph_get(), self._chosen):
                wanted = self._only is None or instance.label in self._only
                if wanted and instance.entry.object.type == "MESH":
                    self._mesh(instance, clip.tolerance if clip else 0.0, where)
                    unseen.pop(instance.label, None)
            for label, mesh in unseen.items():
                size = _diagonal(self._player.vertices(mesh))
                if size > 1000 * HIDDEN_SCALE * _diagonal(mesh.positions) + (
                    clip.tolerance if clip else 0
                ):
                    cause = f"the file shows it {where}, but Blender does not"
                    self._comparison.fail(label, Fault(size, cause, "Export the scene again"))

    def _mesh(self, instance: Instance, tolerance: float, where: str) -> None:
        data, mesh = instance.entry.object.data, self.meshes.get(instance.label)
        name = instance.source.name
        if mesh is None and not len(data.polygons):
            return
        if mesh is None or len(mesh.positions) != len(data.vertices):
            written = len(mesh.positions) if mesh else 0
            counts = f"{len(data.vertices):,} vertices {where}, the file {written:,}"
            cause = f"changing topology cannot be exported: Blender has {counts}"
            remedy = "Apply or remove the modifier that changes it; if you edited it, export again"
            self._comparison.fail(name, Fault(np.inf, cause, remedy))
            return
        expected = transform_points(
            arrays.matrix(instance.entry.matrix_world), arrays.positions(data)
        )
        slip = self._player.vertices(mesh) - expected
        squares = np.einsum("ij,ij->i", slip, slip)
        used = self._vertices_of_faces(instance.label, data)
        error = float(np.sqrt((squares if used is None else squares[used]).max(initial=0)))
        if not np.isfinite(error):
            cause = f"Blender has no finite place for its vertices {where}"
            self._comparison.fail(
                name, Fault(np.inf, cause, "Correct the key or driver that does it")
            )
            return
        self._comparison.error = max(self._comparison.error, error)
        if error <= tolerance:
            return
        allowed = max(tolerance, self._tolerance or AUTOMATIC * _diagonal(expected))
        if error > allowed + _ROUNDING * np.abs(expected).max():
            cause = f"the file is off by {error:.3g} {where}, over the tolerance of {allowed:.3g}"
            self._comparison.fail(name, Fault(error, cause, _remedy(instance.source)))

    def _vertices_of_faces(self, label: str, data: Any) -> np.ndarray | None:
        """A mask, or None where that is all of them."""
        key = label, len(data.loops)
        if key not in self._used:
            used = np.zeros(len(data.vertices), bool)
            used[arrays.corner_vertices(data)] = True
            self._used[key] = None if used.all() else used
        return self._used[key]


def _diagonal(points: np.ndarray) -> float:
    return float(np.linalg.norm([np.ptp(axis) for axis in points.T]))


def _remedy(obj: Object) -> str:
    if suspects := list(dependencies.suspects(obj)):
        return (
            f"Only bones and object motion can be played. Look at its {listed(suspects, 3)}: "
            "move it before the Armature, apply it, or do its work with bones"
        )
    if any(deformer.use_bone_envelopes for deformer in deformers(obj)):
        return "Envelope weights are fixed at the first frame. Keep the mesh still on its rig"
    return "See the other warnings; if you have edited it, export again"
