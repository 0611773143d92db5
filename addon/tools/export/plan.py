"""What an export, a check or a debug view takes from the scene, and in which state."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.export.options import ExportOptions
from ...core.export.presets import Preset
from ...core.export.samples import SampledNode
from ...core.model.scene_graph import ClipRange, Model, Node
from ...core.progress import Steps
from ...core.report import Report
from ...live.blend import preview
from ...live.light import dynamic
from ...scene.export import clips, dependencies, overrides
from ...scene.export.clips import ActionOwners, SceneClip
from ...scene.export.gather import Gatherer
from ...scene.export.instances import chosen_objects, stand_ins
from ...scene.state import go_to
from ..blend import stacks

if TYPE_CHECKING:
    from bpy.types import Context, Object


@dataclass(frozen=True)
class ExportPlan:
    options: ExportOptions
    preset: Preset
    objects: set[Object] | None
    """Those in scope, or None for all."""
    owners: ActionOwners
    clips: dict[ClipRange, SceneClip]


@contextmanager
def planned(
    context: Context, options: ExportOptions, preset: Preset, report: Report | None
) -> Iterator[ExportPlan]:
    """Stand at the scene's first frame, in its light. Afterwards the scene is exactly as it was.

    Without a report no clips are chosen: Verify takes them from the file.
    """
    context.view_layer.update()  # a script may just have added or removed objects
    objects = chosen_objects(context, options.scope, options.collection)
    # Verify looks for stand-ins only where the file can hold them.
    hidden = stand_ins(context, objects) if report or preset.holds_stand_ins else []
    objects = objects and objects | {*hidden}
    with overrides.scene_kept(context), overrides.revealed(hidden):
        go_to(context.scene, context.scene.frame_start)
        with dynamic.suspended():
            owners: ActionOwners = {}
            if options.clips == "ACTIONS" or not report:
                for owner in dependencies.action_owners(context, objects):
                    owners[owner] = stacks.sources(owner) if getattr(owner, "pose", None) else []
            chosen = _clips(context, options, preset, owners, report) if report else []
            yield ExportPlan(options, preset, objects, owners, {c.range: c for c in chosen})


def _clips(
    context: Context, options: ExportOptions, preset: Preset, owners: ActionOwners, report: Report
) -> list[SceneClip]:
    if options.clips == "ACTIONS" and not preset.animated:
        cause = "it reads no animation from Collada, so the file has no clip"
        report.warn(preset.title, cause, "Upload animations as BVH")
    if options.clips == "NONE" or not preset.animated:
        return []
    if options.clips == "SCENE":
        found = [clips.timeline(context.scene)]
    else:
        found = clips.action_clips(context.scene, owners, options.actions, report)
    if not found:
        cause = "no Action animates the exported objects, so the file has no clip"
        report.warn("Clips", cause, "Set Clips to Timeline for motion from drivers or constraints")
    for clip in found:
        clips.check_length(clip.range)
    return found


@contextmanager
def playing(context: Context, clip: SceneClip) -> Iterator[None]:
    """Play one clip, from the same state whichever clip came before it."""
    with ExitStack() as stack:
        stack.callback(go_to, context.scene, context.scene.frame_start)
        for rig in preview.previewed_rigs(context.scene):
            if rig in clip.players or clip.action in stacks.sources(rig):
                stack.enter_context(preview.suspended(rig))
        stack.enter_context(clips.playing(clip))
        yield


def gathered(context: Context, plan: ExportPlan, report: Report) -> Steps[Gatherer]:
    """Go through the clips for objects and instances that the first frame does not show."""
    scene, wanted = context.scene, (plan.options.morphs, plan.options.copy_textures)
    gatherer = Gatherer(context, plan.objects, plan.preset, report, *wanted)
    gatherer.gather()
    scatterers = {obj for obj in scene.objects if dependencies.scatters(obj)}
    gatherer.sampler.instancers |= scatterers
    gatherer.faceless = {obj for obj in scatterers if obj.type == "MESH"}
    for number, clip in enumerate(plan.clips.values()):
        blinks = dependencies.may_blink(scene, clip.action)
        if not (blinks or scatterers):
            continue
        frames = range(clip.range.first, clip.range.last + 1)
        with playing(context, clip), gatherer.sampler.watching():
            for step, frame in enumerate(frames):
                go_to(scene, frame)
                if blinks or not step or gatherer.sampler.updated & scatterers:
                    gatherer.gather()
                yield (number + step / len(frames)) / len(plan.clips)
    size = plan.options.bake_size * plan.options.bake_materials
    yield from gatherer.materials.finish(context, gatherer.sources, size)
    return gatherer


def node_sources(model: Model, gatherer: Gatherer) -> dict[Node, tuple[Object, str]]:
    """The object that each node stands for, and its bone or "". Added nodes are left out."""
    objects = {transform: obj for obj, transform in gatherer.sampler.objects.items()}
    objects |= {item.transform: obj for item, obj in gatherer.sources.items()}
    return {
        node: (objects[node.source], node.name * node.bone)
        for node in model.nodes
        if isinstance(node, SampledNode) and node.source is not None
    }
