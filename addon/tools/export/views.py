"""Debug views: the viewport shows the weights that an export would write. No data is changed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import KilnError
from ...core.export import weight_colours
from ...core.export.build import Build
from ...core.export.fitted_joints import Deviation
from ...core.export.influence_limit import LimitedSkin
from ...core.export.options import ExportOptions
from ...core.progress import Steps, portion
from ...core.report import Report, counted, length
from ...scene.export.look_watch import LookWatch
from ...scene.export.overlay import Overlay
from .choosing import saved_format
from .plan import gathered, planned
from .playback import ScenePlayback

if TYPE_CHECKING:
    from bpy.types import Context


@dataclass
class Shown:
    view: str = ""
    """One of `weight_colours.VIEWS`, or empty."""
    colours: dict[str, np.ndarray] = field(default_factory=dict)
    """Each skinned mesh's vertex colours, by label."""
    overlay: Overlay | None = None


shown = Shown()


def exported_skins(
    context: Context, options: ExportOptions, report: Report
) -> Steps[tuple[dict[str, LimitedSkin], list[Deviation]]]:
    """Each mesh's joints and weights as an export would write them, by label, and what strays."""
    options = replace(options, bake_materials=False)
    with planned(context, options, saved_format(context.scene).preset(options), Report()) as plan:
        gatherer = yield from portion(gathered(context, plan, Report()), 0, 0.1)
        playback = ScenePlayback(context, plan, gatherer, LookWatch())
        build = Build(gatherer.rest_scene(), playback, options, plan.preset, report)
        return (yield from portion(build.skins([*plan.clips]), 0.1, 1)), build.deviations


def show_view(context: Context, view: str, options: ExportOptions) -> Steps[Report]:
    report = Report()
    skins, deviations = yield from exported_skins(context, options, report)
    if not skins and not (deviations and view == "ERROR"):
        cause = "no exported mesh is skinned"
        raise KilnError("Debug view", cause, "Parent one to an armature with weights")
    if view == "ERROR":
        shares = {label: np.zeros_like(own.lost) for label, own in skins.items()}
        shares |= {own.label: own.by_vertex / own.tolerance for own in deviations}
        colours = {label: weight_colours.error_colours(own) for label, own in shares.items()}
        added = counted(sum(own.joints for own in deviations), "added joint")
        error = max((own.error for own in deviations), default=0.0)
        worst = length(error, context.scene.unit_settings.scale_length)
        report.summary = f"With {added}, the worst error is {worst}"
    else:
        colours = {
            label: weight_colours.vertex_colours(view, own.skin.weights, own.lost)
            for label, own in skins.items()
        }
        meshes = counted(len(skins), "mesh", "meshes")
        bones = counted(len({joint for own in skins.values() for joint in own.skin.joints}), "bone")
        most = max(int(own.skin.weights.counts(1).max()) for own in skins.values())
        report.summary = f"{meshes} on {bones}, at most {most} on a vertex"
    hide_view()
    shown.view, shown.colours, shown.overlay = view, colours, Overlay(colours)
    return report


def hide_view(*_: object) -> None:
    if shown.overlay:
        shown.overlay.close()
    shown.view, shown.colours, shown.overlay = "", {}, None
