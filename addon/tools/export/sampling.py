"""From the scene to a document: survey it, sample its clips, and choose their keys."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

import numpy as np
from bpy.types import Context

from ...core.export import influence_limit, keys, separate_skeletons, single_skeleton, warnings
from ...core.export.channels import KeyedClip, animate, key_clip
from ...core.export.hierarchy import build_nodes
from ...core.export.interpolation_error import InterpolationError, Probes
from ...core.export.options import ExportOptions
from ...core.export.presets import Preset
from ...core.export.samples import ClipSamples, Poses, steady_value
from ...core.model.scene_graph import Model, Node
from ...core.progress import Steps, portion
from ...core.report import Report, listed
from ...scene.export import dependencies
from ...scene.export.clips import SceneClip
from ...scene.export.gather import Gatherer, warn_of_broken_movers
from ...scene.export.overrides import meshes_idle, unwatched
from ...scene.state import frames_per_second, go_to
from . import session
from .session import nth

_MOST_SAMPLES_A_FRAME = 48  # on average; noise would otherwise be chased down to the finest step


def discover(context: Context, survey: Gatherer, clips: Sequence[SceneClip]) -> Steps[None]:
    """Go through the clips for objects and instances that the first frame does not show."""
    scene = context.scene
    scatterers = {obj for obj in scene.objects if dependencies.scatters(obj)}
    survey.movers.instancers |= scatterers
    for number, clip in enumerate(clips):
        blinks = dependencies.may_blink(scene, clip.action)
        if not (blinks or scatterers):
            continue
        frames = range(clip.range.first, clip.range.last + 1)
        with session.playing(context, clip), survey.movers.watching():
            for step, frame in enumerate(frames):
                go_to(scene, frame)
                if blinks or not step or survey.movers.updated & scatterers:
                    survey.look()
                yield (number + step / len(frames)) / len(clips)


@dataclass(frozen=True)
class Layout:
    nodes: list[Node]
    rest: Poses
    takes: list[ClipSamples]


class Sampler:
    def __init__(
        self,
        context: Context,
        survey: Gatherer,
        options: ExportOptions,
        rules: Preset,
        report: Report,
    ) -> None:
        self._context, self._survey = context, survey
        self._options, self._rules, self._report = options, rules, report
        self.trims: dict[str, influence_limit.LimitedSkin] = {}
        """Each skinned mesh's final weights, by label."""

    def document(self, clips: Sequence[SceneClip]) -> Steps[Model]:
        layout = yield from portion(self.lay_out(clips), 0, 0.6)
        nodes, keyed = layout.nodes, []
        if self._rules.one_skeleton:
            nodes = self._folded(layout)
        if self._rules.separate_skeletons:
            separate_skeletons.unhook_props(nodes)
        probes = Probes(nodes if clips else [])
        for number, (clip, take) in enumerate(zip(clips, layout.takes, strict=True)):
            steps = nth(self._key(clip, take, nodes, probes), number, len(clips))
            keyed.append((yield from portion(steps, 0.6, 1)))
        broken = sorted({mover for take in layout.takes for mover in take.broken})
        warn_of_broken_movers([self._survey.movers.names[mover] for mover in broken], self._report)
        return self._assembled(nodes, layout.rest, keyed)

    def lay_out(self, clips: Sequence[SceneClip]) -> Steps[Layout]:
        """Sample each clip once, and build the nodes and skins that can carry it."""
        resting = self._survey.rest()
        at_rest, takes = (
            ClipSamples("", resting),
            [ClipSamples(clip.range.name, resting) for clip in clips],
        )
        at_rest.add(0, resting)
        with self._quickly() if clips else nullcontext():
            for number, (clip, take) in enumerate(zip(clips, takes, strict=True)):
                with session.playing(self._context, clip):
                    frames = keys.first_frames(clip.range)
                    yield from nth(self._sample(take, frames), number, len(clips))
        poses = [take.poses() for take in takes]
        nodes = build_nodes(self._survey.items, at_rest.poses(), poses, self._options)
        warnings.warn_of_mirroring(nodes, poses, self._report)
        warnings.warn_of_flat_skins(self._survey.items, poses, self._report)
        limit, tolerance = self._rules.weights, self._options.tolerance
        for node in nodes:
            if node.skin and node.geometry:
                trim = influence_limit.trim(
                    node.skin, node.geometry.positions, limit, poses, tolerance
                )
                warnings.warn_of_trimming(node.name, trim, limit, self._report)
                node.skin, self.trims[node.label] = trim.skin, trim
                if trim.refitted:  # its weights are no longer those of the mesh's other instances
                    node.geometry = replace(node.geometry)
        return Layout(nodes, at_rest.poses(), takes)

    @contextmanager
    def _quickly(self) -> Iterator[None]:
        idle = unwatched(dependencies.idle_candidates(self._context.scene))
        with meshes_idle(idle), self._survey.movers.watching():
            yield

    def _folded(self, layout: Layout) -> list[Node]:
        nodes, rest, takes = layout.nodes, layout.rest, [take.poses() for take in layout.takes]

        def leaves_rest(node: Node) -> bool:
            return steady_value(node.recipe, [rest, *takes], 0.0) is None

        if moving := [n.name for n in nodes if (n.camera or n.lamp) and leaves_rest(n)]:
            cause = f"{self._rules.title} plays only bones, so cameras and lamps stand still"
            self._report.warn(listed(moving), cause, "Move them in the game")
        animated = any(n.skin or n.geometry.morphs or leaves_rest(n) for n in nodes if n.geometry)
        return single_skeleton.fold(nodes, rest, takes if animated else [])

    def _assembled(self, nodes: list[Node], rest: Poses, keyed: list[KeyedClip]) -> Model:
        scene, rules = self._context.scene, self._rules
        named = self._options.clips == "ACTIONS"
        animation = animate(
            nodes, rest, keyed, all_joints=rules.one_skeleton, keep_still_clips=named
        )
        warnings.warn_of_shear(list(animation.sheared), self._report)
        if rules.one_skeleton:
            helpers = [node for pair in animation.sheared.values() for node in pair if node.joint]
            single_skeleton.weigh_helpers(animation.nodes, helpers, rules.weights)
        if rules.separate_skeletons:
            separate_skeletons.list_every_joint(animation.nodes)
        return Model(
            scene.name,
            animation.nodes,
            animation.clips,
            rest.shapes[0],
            scene.unit_settings.scale_length,
            self._options.up_axis,
            rules.interpolation,
        )

    def _sample(self, take: ClipSamples, frames: np.ndarray) -> Steps[None]:
        for step, frame in enumerate(frames.tolist()):
            go_to(self._context.scene, frame)
            take.add(frame, self._survey.movers.sample(afresh=not step))
            yield step / len(frames)

    def _key(
        self, clip: SceneClip, take: ClipSamples, nodes: list[Node], probes: Probes
    ) -> Steps[KeyedClip]:
        def motion_of(poses: Poses) -> InterpolationError:
            return InterpolationError(nodes, probes, poses, self._rules.interpolation)

        options, source = self._options, clip.range
        motion = motion_of(take.poses())
        refiner = keys.Refiner(source, motion, options.tolerance)
        if len(refiner.wanted) and not options.every_frame:
            del motion
            most, done = _MOST_SAMPLES_A_FRAME * (source.last - source.first) + 2000, 0.0
            with self._quickly(), session.playing(self._context, clip):
                while 0 < len(refiner.wanted) <= most - len(take):
                    yield from portion(self._sample(take, refiner.wanted), done, done + 0.1)
                    refiner.look(motion_of(take.around(refiner.wanted)))
                    done += 0.1
            if len(refiner.wanted):
                cause = "it moves too restlessly between frames to follow within the tolerance"
                self._report.warn(
                    f"Clip {source.name}", cause, "Raise the tolerance, or smooth the motion"
                )
            motion = motion_of(take.poses())
        fps = frames_per_second(self._context.scene)
        keyed = key_clip(source, take.poses(), motion, options.tolerance, fps, options.every_frame)
        if keyed.error > keyed.tolerance:
            cause = f"it strays by {keyed.error:.3g}, over the tolerance of {keyed.tolerance:.3g}"
            remedy = "Turn off Key Every Frame" if options.every_frame else "Raise the tolerance"
            self._report.warn(f"Clip {source.name}", cause, remedy)
        return keyed
