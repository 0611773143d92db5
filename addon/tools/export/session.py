"""The state in which an export or a check reads the scene."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from ...core.collada.options import ExportOptions
from ...scene.export import clips, reach
from ...scene.export.borrowing import go_to, scene_kept, shapes_held
from ...scene.export.sightings import chosen_objects
from ..blend import preview, stacks
from ..light import live


@contextmanager
def at_first_frame(context: Any) -> Iterator[None]:
    """Stand at the scene's first frame, in its light. Afterwards the scene is exactly as it was."""
    with scene_kept(context):
        go_to(context.scene, context.scene.frame_start)
        with live.suspended():
            yield


@contextmanager
def shapes_as_exported(options: ExportOptions) -> Iterator[set[Any]]:
    """Yields the shape keys whose animation is being held back."""
    with shapes_held([] if options.export_morphs else bpy.data.shape_keys) as animated:
        yield animated


def cast(context: Any, options: ExportOptions) -> clips.Cast:
    """Whatever could play an Action in this export, each with the Actions in its clip stack."""
    chosen = chosen_objects(context, options)
    owners = reach.action_owners(context, chosen, shapes=options.export_morphs)
    return {
        owner: stacks.sources(owner) if getattr(owner, "pose", None) else [] for owner in owners
    }


@contextmanager
def playing(context: Any, clip: clips.SceneClip) -> Iterator[None]:
    """Play one clip, from the same state whichever clip came before it."""
    with ExitStack() as stack:
        stack.callback(go_to, context.scene, context.scene.frame_start)
        for rig in preview.previewed_rigs(context.scene):
            if rig in clip.players:
                stack.enter_context(preview.suspended(rig))
        stack.enter_context(clips.playing(clip))
        yield
