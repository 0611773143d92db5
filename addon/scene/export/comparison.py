"""One pose of a file beside the scene as it stands, vertex by vertex."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.export.interpolation_error import AUTOMATIC
from ...core.export.options import ExportOptions
from ...core.export.presets import Preset
from ...core.export.root_motion import carried
from ...core.model.scene_graph import Clip, Model, Node
from ...core.playback.player import Player
from ...core.report import Report, length, listed
from ...core.transforms import transform_points
from .. import arrays
from ..state import frames_per_second
from . import deformation
from .dependencies import shape_keys
from .instances import Instance, shown_instances
from .look_watch import LookWatch
from .transforms import HIDDEN_SCALE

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
    metres: float = 1.0
    """The length of a scene unit."""
    poses: int = 0
    faults: dict[str, Fault] = field(default_factory=dict)
    """The worst of each object that does not play as in Blender."""
    look: LookWatch = field(default_factory=LookWatch)

    def fail(self, name: str, fault: Fault) -> None:
        if name not in self.faults or fault.error > self.faults[name].error:
            self.faults[name] = fault

    def warn(self, report: Report) -> None:
        for name, fault in self.faults.items():
            report.warn(name, fault.cause, fault.remedy)
        self.look.warn(report)


class PoseCheck:
    def __init__(
        self,
        context: Context,
        model: Model,
        chosen: set[Object] | None,
        options: ExportOptions,
        preset: Preset,
        comparison: Comparison,
        only: Collection[str] | None,
    ) -> None:
        self.meshes = {k: node for k, node in model.meshes().items() if only is None or k in only}
        self._interpolation = model.interpolation
        self._context, self._comparison, self._only = context, comparison, only
        self._chosen, self._options, self._preset = chosen, options, preset
        self._player = Player(model, context.scene.unit_settings.scale_length)
        self._travel: dict[str, np.ndarray] = {}
        self._used: dict[tuple[str, int], np.ndarray | None] = {}

    def pose(self, clip: Clip | None, seconds: float, where: str) -> None:
        """Compare the scene as it stands with the file at `seconds`."""
        self._comparison.poses += 1
        kind = self._interpolation if clip else "SLERP"
        for playback in ("SLERP", "MATRIX") if kind == "BOTH" else (kind,):
            self._player.seek(clip, seconds, playback)
            self._travel = _lost_motion(clip, seconds * frames_per_second(self._context.scene))
            unseen = dict(self.meshes)
            for instance in shown_instances(self._context.evaluated_depsgraph_get(), self._chosen):
                wanted = self._only is None or instance.label in self._only
                if wanted and instance.entry.object.type == "MESH":
                    self._mesh(instance, clip.tolerance if clip else 0.0, where)
                    unseen.pop(instance.label, None)
            for label, mesh in unseen.items():
                size = _diagonal(self._player.vertices(mesh))
                if size > 1000 * HIDDEN_SCALE * _diagonal(_positions(mesh)) + (
                    clip.tolerance if clip else 0
                ):
                    cause = f"the file shows it {where}, but Blender does not"
                    self._comparison.fail(label, Fault(size, cause, "Export the scene again"))

    def _mesh(self, instance: Instance, tolerance: float, where: str) -> None:
        data, mesh = instance.entry.object.data, self.meshes.get(instance.label)
        name = instance.source.name
        if mesh is None and not len(data.polygons):
            return
        if mesh is None or len(_positions(mesh)) != len(data.vertices):
            written = len(_positions(mesh)) if mesh else 0
            counts = f"{len(data.vertices):,} vertices {where}, the file {written:,}"
            cause = f"changing topology cannot be exported: Blender has {counts}"
            remedy = "Apply or remove the modifier that changes it; if you edited it, export again"
            self._comparison.fail(name, Fault(np.inf, cause, remedy))
            return
        if self._comparison.poses % 4 in (0, 1) and deformation.may_deform(instance.source):
            self._comparison.look.see(instance.label, name, data)
        expected = transform_points(
            arrays.matrix(instance.entry.matrix_world), arrays.positions(data)
        )
        played = self._player.vertices(mesh)
        if instance.label in self._travel:
            played = transform_points(self._travel[instance.label], played)
        slip = played - expected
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
        allowed = max(tolerance, self._options.tolerance or AUTOMATIC * _diagonal(expected))
        if error > allowed + _ROUNDING * np.abs(expected).max():
            remedy = remedy_for(instance.source, self._options, self._preset)
            cause = off_by(error, where, allowed, self._comparison.metres)
            self._comparison.fail(name, Fault(error, cause, remedy))

    def _vertices_of_faces(self, label: str, data: Any) -> np.ndarray | None:
        """A mask, or None where that is all of them."""
        key = label, len(data.loops)
        if key not in self._used:
            used = np.zeros(len(data.vertices), bool)
            used[arrays.corner_vertices(data)] = True
            self._used[key] = None if used.all() else used
        return self._used[key]


def _lost_motion(clip: Clip | None, frames: float) -> dict[str, np.ndarray]:
    """For each mesh of a clip that plays in place, the travel that was taken out by this time."""
    found: dict[str, np.ndarray] = {}
    for lost in clip.extras.get("root_motion", ()) if clip else ():
        step = lost["path"][min(round(2 * frames), len(lost["path"]) - 1)]
        found |= dict.fromkeys(
            lost["meshes"], carried(np.array([step]), np.array(lost["pivot"]))[0]
        )
    return found


def _positions(node: Node) -> np.ndarray:
    assert node.geometry
    return node.geometry.positions


def _diagonal(points: np.ndarray) -> float:
    return float(np.linalg.norm([np.ptp(axis) for axis in points.T]))


def remedy_for(obj: Object, options: ExportOptions, preset: Preset) -> str:
    causes = listed(deformation.likely_causes(obj), 3)
    if not causes:
        return "See the other warnings; if you have edited it, export again"
    if preset.avatar:
        return f"Do without its {causes}"
    more = "Raise Extra Joints or Weights" if options.extra_joints else "Set Extra Joints to 64"
    more += ", or export as .glb" * bool(shape_keys(obj) and not options.morphs)
    return f"It comes from its {causes}. {more}; if it looks right as it is, raise Tolerance"


def off_by(error: float, where: str, allowed: float, metres: float) -> str:
    limit = length(allowed, metres)
    return f"the file is off by {length(error, metres)} {where}, over the tolerance of {limit}"
