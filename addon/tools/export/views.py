"""Debug views: the viewport shows the weights that an export would write. No data is changed."""

from dataclasses import dataclass, field

import numpy as np
from bpy.types import Context

from ...core.errors import KilnError
from ...core.export import weight_colours
from ...core.export.influence_limit import LimitedSkin
from ...core.export.options import ExportOptions
from ...core.export.presets import rules_for
from ...core.progress import Steps
from ...core.report import Report, counted
from ...scene.export.gather import Gatherer
from ...scene.export.instances import chosen_objects
from ...scene.export.overlay import Overlay
from . import sampling, session


@dataclass
class Shown:
    view: str = ""
    """One of `swatches.VIEWS`, or empty."""
    colours: dict[str, np.ndarray] = field(default_factory=dict)
    """Each skinned mesh's vertex colours, by label."""
    overlay: Overlay | None = None


shown = Shown()


def exported_skins(
    context: Context, options: ExportOptions, report: Report
) -> Steps[dict[str, LimitedSkin]]:
    """Each skinned mesh's joints and weights as an export would write them, by label."""
    rules = rules_for(options)
    with session.at_first_frame(context):
        played = session.chosen_clips(context, options, Report())
        with session.shapes_as_exported(options):
            survey = Gatherer(context, chosen_objects(context, options), options, rules, Report())
            survey.look()
            # Weights are fitted to the clips only when there are too many of them.
            counts = [item.binding.weights.counts(1).max() for item in survey.items if item.binding]
            over = rules.weights and max(counts, default=0) > rules.weights
            sampler = sampling.Sampler(context, survey, options, rules, report)
            yield from sampler.lay_out(played if over else [])
    return sampler.trims


def show_view(context: Context, view: str, options: ExportOptions) -> Steps[Report]:
    report = Report()
    skins = yield from exported_skins(context, options, report)
    if not skins:
        cause = "no exported mesh is skinned"
        raise KilnError("Debug view", cause, "Parent one to an armature with weights")
    hide_view()
    shown.view = view
    for label, trim in skins.items():
        shown.colours[label] = weight_colours.vertex_colours(view, trim.skin.weights, trim.lost)
    shown.overlay = Overlay(shown.colours)
    bones = counted(len({joint for trim in skins.values() for joint in trim.skin.joints}), "bone")
    most = max(int(trim.skin.weights.counts(1).max()) for trim in skins.values())
    report.summary = (
        f"{counted(len(skins), 'mesh', 'meshes')} on {bones}, at most {most} on a vertex"
    )
    return report


def hide_view(*_: object) -> None:
    if shown.overlay:
        shown.overlay.close()
    shown.view, shown.colours, shown.overlay = "", {}, None
