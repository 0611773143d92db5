"""From the scene to a document: survey it, sample its clips, and choose their keys."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...core.collada import folding, keys, limits, trimming
from ...core.collada.channels import KeyedClip, animate, key_clip
from ...core.collada.document import Document, Node
from ...core.collada.hierarchy import build_nodes
from ...core.collada.motion import Motion, Probes
from ...core.collada.names import listed
from ...core.collada.options import ExportOptions
from ...core.collada.presets import Rules
from ...core.collada.takes import Poses, Take
from ...core.progress import Steps, portion
from ...core.report import Report
from ...scene.export import reach
from ...scene.export.borrowing import go_to, meshes_idle, unwatched
from ...scene.export.clips import SceneClip
from ...scene.export.survey import Survey, warn_of_broken_movers
from ...scene.state import frames_per_second
from . import session

_MOST_SAMPLES_A_FRAME = 48  # on average; noise would otherwise be chased down to the finest step


def discover(context: Any, survey: Survey, clips: Sequence[SceneClip]) -> Steps[None]:
    """Go through the clips for objects and instances that the first frame does not show."""
    scene = context.scene
    scatterers = {obj for obj in scene.objects if reach.scatters(obj)}
    survey.movers.instancers |= scatterers
    for number, clip in enumerate(clips):
        blinks = reach.may_blink(scene, clip.action)
        if not (blinks or scatterers):
            continue
        frames = range(clip.range.first, clip.range.last + 1)
        with session.playing(context, clip), survey.movers.watching():
            for step, frame in enumerate(frames):
                go_to(scene, frame)
                if blinks or not step or survey.movers.updated & scatterers:
                    survey.look()
                yield (number + step / len(frames)) / len(clips)


class Sampler:
    def __init__(
        self, context: Any, survey: Survey, options: ExportOptions, rules: Rules, report: Report
    ) -> None:
        self._context, self._survey = context, survey
        self._options, self._rules, self._report = options, rules, report

    def document(self, clips: Sequence[SceneClip]) -> Steps[Document]:
        scene, options, movers = self._context.scene, self._options, self._survey.movers
        resting = self._survey.rest()
        at_rest = Take("", resting)
        at_rest.add(0, resting)
        rest = at_rest.poses()
        takes = [Take(clip.range.name, resting) for clip in clips]
        keyed = []
        with ExitStack() as stack:
            if clips:
                stack.enter_context(meshes_idle(unwatched(reach.idle_candidates(scene))))
                stack.enter_context(movers.watching())
            shares = np.linspace(0, 0.6, len(clips) + 1)
            for clip, take, start, stop in zip(clips, takes, shares, shares[1:], strict=False):
                with session.playing(self._context, clip):
                    yield from portion(
                        self._sample(take, keys.first_frames(clip.range)), start, stop
                    )
            nodes = self._nodes(rest, [take.poses() for take in takes])
            probes = Probes(nodes) if clips else Probes([])
            shares = np.linspace(0.6, 1, len(clips) + 1)
            for clip, take, start, stop in zip(clips, takes, shares, shares[1:], strict=False):
                keyed.append(
                    (yield from portion(self._key(clip, take, nodes, probes), start, stop))
                )
        broken = sorted({mover for take in takes for mover in take.broken})
        warn_of_broken_movers([movers.names[mover] for mover in broken], self._report)
        animation = animate(
            nodes,
            rest,
            keyed,
            all_joints=self._rules.one_skeleton,
            keep_still_clips=options.clips == "ACTIONS",
        )
        limits.warn_of_shear(list(animation.sheared), self._report)
        if self._rules.one_skeleton:
            helpers = [
                helper for pair in animation.sheared.values() for helper in pair if helper.joint
            ]
            folding.weigh_helpers(animation.nodes, helpers, self._rules.weights)
        return Document(
            scene.name,
            animation.nodes,
            animation.clips,
            rest.shapes[0],
            scene.unit_settings.scale_length,
            options.up_axis,
            self._rules.interpolation,
        )

    def _nodes(self, rest: Poses, takes: list[Poses]) -> list[Node]:
        nodes = build_nodes(self._survey.items, rest, takes, self._options)
        for node in nodes:
            if node.skin and node.geometry:
                limit, tolerance = self._rules.weights, self._options.tolerance
                trim = trimming.trim(node.skin, node.geometry.positions, limit, takes, tolerance)
                limits.warn_of_trimming(node.name, trim, limit, self._report)
                node.skin = trim.skin
        if not self._rules.one_skeleton:
            return nodes
        fixtures = [node for node in nodes if node.camera or node.lamp]
        if moving := [n.name for n in fixtures if any(poses.moves(n.recipe) for poses in takes)]:
            cause = f"{self._rules.title} plays only bones, so cameras and lamps stand still"
            self._report.warn(listed(moving), cause, "Move them in the game")
        animated = any(
            node.skin or any(poses.moves(node.recipe) or poses.shapes.size for poses in takes)
            for node in nodes
            if node.geometry
        )
        posed = any(not np.array_equal(poses.still, rest.still) for poses in takes)
        return folding.fold(nodes, rest, takes if animated or posed else [])

    def _sample(self, take: Take, frames: np.ndarray) -> Steps[None]:
        for step, frame in enumerate(frames.tolist()):
            go_to(self._context.scene, frame)
            take.add(frame, self._survey.movers.sample(afresh=not step))
            yield step / len(frames)

    def _key(
        self, clip: SceneClip, take: Take, nodes: list[Node], probes: Probes
    ) -> Steps[KeyedClip]:
        def motion_of(poses: Poses) -> Motion:
            return Motion(nodes, probes, poses, self._rules.interpolation)

        options, source = self._options, clip.range
        motion = motion_of(take.poses())
        refiner = keys.Refiner(source, motion, options.tolerance)
        if len(refiner.wanted) and not options.export_every_frame:
            del motion
            most, done = _MOST_SAMPLES_A_FRAME * (source.last - source.first) + 2000, 0.0
            with session.playing(self._context, clip):
                while 0 < len(refiner.wanted) <= most - len(take):
                    yield from portion(self._sample(take, refiner.wanted), done, done + 0.1)
                    refiner.look(take.poses(), motion_of)
                    done += 0.1
            if len(refiner.wanted):
                cause = "it moves too restlessly between frames to follow within the tolerance"
                self._report.warn(
                    f"Clip {source.name}", cause, "Raise the tolerance, or smooth the motion"
                )
            motion = motion_of(take.poses())
        fps = frames_per_second(self._context.scene)
        keyed = key_clip(
            source, take.poses(), motion, options.tolerance, fps, options.export_every_frame
        )
        if keyed.error > keyed.tolerance:
            cause = f"it strays by {keyed.error:.3g}, over the tolerance of {keyed.tolerance:.3g}"
            remedy = (
                "Turn off Key Every Frame" if options.export_every_frame else "Raise the tolerance"
            )
            self._report.warn(f"Clip {source.name}", cause, remedy)
        return keyed
