"""The state in which an export or a check reads the scene."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import bpy
from bpy.types import Context

from ...core.export.options import ExportOptions
from ...core.export.presets import rules_for
from ...core.progress import Steps, portion
from ...core.report import Report
from ...live.blend import preview
from ...live.light import dynamic
from ...scene.export import clips, dependencies
from ...scene.export.instances import chosen_objects
from ...scene.export.overrides import scene_kept, shapes_held
from ...scene.state import go_to
from ..blend import stacks

T = TypeVar("T")


@contextmanager
def at_first_frame(context: Context) -> Iterator[None]:
    """Stand at the scene's first frame, in its light. Afterwards the scene is exactly as it was."""
    with scene_kept(context):
        go_to(context.scene, context.scene.frame_start)
        with dynamic.suspended():
            yield


@contextmanager
def shapes_as_exported(options: ExportOptions) -> Iterator[set[Any]]:
    """Yields the shape keys whose animation is being held back."""
    with shapes_held([] if options.morphs else bpy.data.shape_keys) as animated:
        yield animated


def cast(context: Context, options: ExportOptions) -> clips.Cast:
    """Whatever could play an Action in this export, each with the Actions in its clip stack."""
    chosen = chosen_objects(context, options)
    owners = dependencies.action_owners(context, chosen, shapes=options.morphs)
    return {
        owner: stacks.sources(owner) if getattr(owner, "pose", None) else [] for owner in owners
    }


def chosen_clips(context: Context, options: ExportOptions, report: Report) -> list[clips.SceneClip]:
    rules = rules_for(options)
    if options.clips == "ACTIONS" and not rules.animated:
        cause = "it reads no animation from Collada, so the file has no clip"
        report.warn(rules.title, cause, "Upload animations as BVH")
    if options.clips == "NONE" or not rules.animated:
        return []
    if options.clips == "SCENE":
        found = [clips.timeline(context.scene)]
    else:
        found = clips.action_clips(context.scene, cast(context, options), options.actions, report)
    if not found:
        cause = "no Action animates the exported objects, so the file has no clip"
        report.warn("Clips", cause, "Set Clips to Timeline for motion from drivers or constraints")
    for clip in found:
        clips.check_length(clip.range)
    return found


@contextmanager
def playing(context: Context, clip: clips.SceneClip) -> Iterator[None]:
    """Play one clip, from the same state whichever clip came before it."""
    with ExitStack() as stack:
        stack.callback(go_to, context.scene, context.scene.frame_start)
        for rig in preview.previewed_rigs(context.scene):
            if rig in clip.players:
                stack.enter_context(preview.suspended(rig))
        stack.enter_context(clips.playing(clip))
        yield


def nth(steps: Steps[T], number: int, count: int) -> Steps[T]:
    """Run `steps` as one of so many equal parts of a job."""
    return portion(steps, number / count, (number + 1) / count)
