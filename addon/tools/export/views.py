"""Debug views: the viewport shows the weights that an export would write. No data is changed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ...core.errors import KilnError
from ...core.export import weight_colours
from ...core.export.influence_limit import LimitedSkin
from ...core.export.options import ExportOptions
from ...core.progress import Steps
from ...core.report import Report, counted
from ...scene.export.overlay import Overlay
from .choosing import saved_format
from .plan import gathered, planned, start_build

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
) -> Steps[dict[str, LimitedSkin]]:
    """Each skinned mesh's joints and weights as an export would write them, by label."""
    options = replace(options, bake_materials=False)
    with planned(context, options, saved_format(context.scene).preset(options), Report()) as plan:
        gatherer = yield from gathered(context, replace(plan, clips={}), Report())
        # Weights are fitted to the clips only when there are too many of them.
        counts = [item.binding.weights.counts(1).max() for item in gatherer.items if item.binding]
        over = plan.preset.weights and max(counts, default=0) > plan.preset.weights
        build = start_build(context, plan, gatherer, report)
        return (yield from build.skins([*plan.clips] if over else []))


def show_view(context: Context, view: str, options: ExportOptions) -> Steps[Report]:
    report = Report()
    skins = yield from exported_skins(context, options, report)
    if not skins:
        cause = "no exported mesh is skinned"
        raise KilnError("Debug view", cause, "Parent one to an armature with weights")
    hide_view()
    shown.view = view
    for label, own in skins.items():
        shown.colours[label] = weight_colours.vertex_colours(view, own.skin.weights, own.lost)
    shown.overlay = Overlay(shown.colours)
    meshes = counted(len(skins), "mesh", "meshes")
    bones = counted(len({joint for own in skins.values() for joint in own.skin.joints}), "bone")
    most = max(int(own.skin.weights.counts(1).max()) for own in skins.values())
    report.summary = f"{meshes} on {bones}, at most {most} on a vertex"
    return report


def hide_view(*_: object) -> None:
    if shown.overlay:
        shown.overlay.close()
    shown.view, shown.colours, shown.overlay = "", {}, None
