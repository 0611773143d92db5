"""From a scene at rest and its clips to the model, in a few passes."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.scene_graph import ClipRange, Extras, Model
from ..progress import Steps, nth, portion
from ..report import Report, length, listed
from . import keys, root_motion, separate_skeletons, single_skeleton, warnings
from .channels import KeyedClip, animate, key_clip
from .fitted_joints import FIT_SHARE, Deviation, JointFitter
from .hierarchy import Hierarchy, file_axes
from .influence_limit import LimitedSkin, limit_influences
from .interpolation_error import ErrorEstimator
from .options import ExportOptions
from .presets import Preset
from .probes import Probes
from .rest_scene import RestScene
from .samples import ClipSamples, Playback, Poses, Sample, SampledNode, Sampling, steady_value

_BLOCK_SECONDS = 0.02
_MOST_SAMPLES_A_FRAME = 48  # on average; noise would otherwise be chased down to the finest step


class Build:
    def __init__(
        self,
        scene: RestScene,
        playback: Playback,
        options: ExportOptions,
        preset: Preset,
        report: Report,
    ) -> None:
        self._scene, self._playback = scene, playback
        self._options, self._preset, self._report = options, preset, report
        self._resting = ClipSamples("", scene.sample)
        self._resting.add([0], [scene.sample])
        self._samples: dict[ClipRange, ClipSamples] = {}
        self._nodes: list[SampledNode] = []
        self.deviations: list[Deviation] = []
        """Of the meshes that were measured to bend otherwise than a plain skin."""
        self.speeds: dict[ClipRange, dict[str, float]] = {}
        """How fast each clip's fastest character travels and turns."""
        self._lost_motion: dict[ClipRange, list[Extras]] = {}

    @property
    def _rest(self) -> Poses:
        return self._resting.poses()

    def model(self, clips: Sequence[ClipRange]) -> Steps[Model]:
        yield from portion(self.skins(clips), 0, 0.8)
        self._handle_root_motion()
        self._arrange_skeletons()
        keyed = yield from portion(self._choose_keys(), 0.8, 1)
        model = self._assemble(keyed)
        for clip in model.clips:
            if clip.source in self._lost_motion:
                clip.extras["root_motion"] = self._lost_motion[clip.source]
        return model

    def skins(self, clips: Sequence[ClipRange]) -> Steps[dict[str, LimitedSkin]]:
        """The first passes, as far as each skinned mesh's final weights, by label."""
        yield from portion(self._sample_clips(clips), 0, 0.25)
        self._make_nodes()
        scene = self._nodes, self._resting, self._samples, self._playback
        fitter = JointFitter(*scene, self._options, self._preset)
        self.deviations = yield from portion(fitter.run(), 0.25, 1)
        return self._limit_influences()

    def _clip_poses(self) -> list[Poses]:
        return [samples.poses() for samples in self._samples.values()]

    def _sample_clips(self, clips: Sequence[ClipRange]) -> Steps[None]:
        for number, clip in enumerate(clips):
            samples = self._samples[clip] = ClipSamples(clip.name, self._scene.sample)
            with self._playback.transforms(clip) as sample:
                yield from nth(_add(samples, sample, keys.first_frames(clip)), number, len(clips))

    def _make_nodes(self) -> None:
        objects, poses = self._scene.objects, self._clip_poses()
        self._nodes = Hierarchy(objects, self._rest, poses, self._options).build()
        if not (
            self._options.game_skeleton or self._options.deform_only or self._preset.one_skeleton
        ):
            warnings.warn_of_control_rigs(objects, self._report)
        warnings.warn_of_mirroring(self._nodes, self._rest, poses, self._report)
        warnings.warn_of_flat_skins(objects, poses, self._report)

    def _limit_influences(self) -> dict[str, LimitedSkin]:
        limit, tolerance, poses = self._preset.weights, self._options.tolerance, self._clip_poses()
        skins = {}
        for node in self._nodes:
            if node.skin and node.geometry:
                points = node.geometry.positions
                limited = limit_influences(node.skin, points, limit, poses, tolerance)
                warnings.warn_of_trimming(node.name, limited, limit, self._report)
                node.skin, skins[node.label] = limited.skin, limited
                if limited.refitted:  # its weights are no longer those of its other instances
                    node.geometry = replace(node.geometry)
        return skins

    def _handle_root_motion(self) -> None:
        mode, axes = self._options.root_motion, file_axes(self._options)
        nodes = self._nodes if self._samples else []
        found = root_motion.characters(nodes, self._rest, axes, objects=mode != "KEEP")
        for clip, samples in self._samples.items():
            figures = [{"speed": 0.0, "turn": 0.0}]
            for character in found:
                character.measure(clip, samples.poses())
                if motion := character.motions.get(clip):
                    figures.append(motion.figures(samples.poses(), self._scene.fps))
            self.speeds[clip] = max(figures, key=lambda own: (own["speed"], abs(own["turn"])))
        travelling = [character for character in found if character.motions and mode != "KEEP"]
        for character in travelling:
            extract = mode == "EXTRACT"
            lost = character.take_out(self._nodes, self._resting, self._samples, extract=extract)
            for clip, path in lost.items():
                self._lost_motion.setdefault(clip, []).append(path)
        if travelling and mode == "EXTRACT" and self._preset.one_skeleton:
            cause = "it plays only weighted bones, so the root motion stays in them"
            self._report.warn(self._preset.title, cause, "Set Root Motion to In Place")

    def _arrange_skeletons(self) -> None:
        nodes, rest, poses = self._nodes, self._rest, self._clip_poses()
        if self._preset.separate_skeletons:
            separate_skeletons.unhook_props(nodes)
        if not self._preset.one_skeleton:
            return

        def leaves_rest(node: SampledNode) -> bool:
            return steady_value(node.product, [rest, *poses], 0.0) is None

        if moving := [n.name for n in nodes if (n.camera or n.lamp) and leaves_rest(n)]:
            cause = f"{self._preset.title} plays only bones, so cameras and lamps stand still"
            self._report.warn(listed(moving), cause, "Move them in the game")
        animated = any(n.skin or n.geometry.morphs or leaves_rest(n) for n in nodes if n.geometry)
        self._nodes = single_skeleton.merge_skeletons(nodes, rest, poses if animated else [])

    def _choose_keys(self) -> Steps[list[KeyedClip]]:
        probes, keyed = Probes(self._nodes if self._samples else []), []
        for number, clip in enumerate(self._samples):
            keyed.append((yield from nth(self._key(clip, probes), number, len(self._samples))))
        broken = sorted({index for samples in self._samples.values() for index in samples.broken})
        warnings.warn_of_broken_transforms(broken, self._scene.transform_names, self._report)
        return keyed

    def _key(self, clip: ClipRange, probes: Probes) -> Steps[KeyedClip]:
        def estimate(poses: Poses) -> ErrorEstimator:
            return ErrorEstimator(self._nodes, probes, poses, self._preset.interpolation, tolerance)

        samples, subject = self._samples[clip], f"Clip {clip.name}"
        tolerance, every_frame = self._options.tolerance, self._options.every_frame
        estimator = estimate(samples.poses())
        refiner = keys.Refiner(clip, estimator)
        if len(refiner.wanted) and not every_frame:
            del estimator
            most, done = _MOST_SAMPLES_A_FRAME * (clip.last - clip.first) + 2000, 0.0
            with self._playback.transforms(clip) as sample:
                while 0 < len(refiner.wanted) <= most - len(samples):
                    yield from portion(_add(samples, sample, refiner.wanted), done, done + 0.1)
                    refiner.look(estimate(samples.around(refiner.wanted)))
                    done += 0.1
            if len(refiner.wanted):
                cause = "it moves too restlessly between frames to follow within the tolerance"
                self._report.warn(subject, cause, "Raise the tolerance, or smooth the motion")
            estimator = estimate(samples.poses())
        bent = max((d.error / d.tolerance for d in self.deviations if clip in d.worst), default=0)
        timing = self._scene.fps, every_frame, 1 - min(bent, FIT_SHARE) * (bent > 0.05)
        keyed = key_clip(clip, samples.poses(), estimator, *timing)
        if keyed.error > keyed.tolerance:
            error, limit = (length(d, self._scene.metres) for d in (keyed.error, keyed.tolerance))
            cause = f"it strays by {error}, over the tolerance of {limit}"
            remedy = "Turn off Key Every Frame" if every_frame else "Raise the tolerance"
            self._report.warn(subject, cause, remedy)
        return keyed

    def _assemble(self, keyed: list[KeyedClip]) -> Model:
        scene, preset = self._scene, self._preset
        named = self._options.clips == "ACTIONS" or bool(self._lost_motion)
        animation = animate(
            self._nodes, self._rest, keyed, all_joints=preset.one_skeleton, keep_still_clips=named
        )
        warnings.warn_of_shear(list(animation.sheared), self._report)
        if preset.one_skeleton:
            helpers = [node for pair in animation.sheared.values() for node in pair if node.joint]
            single_skeleton.weigh_helpers(animation.nodes, helpers, preset.weights)
        if preset.separate_skeletons:
            separate_skeletons.list_every_joint(animation.nodes)
        content = animation.nodes, animation.clips, self._rest.shapes[0]
        return Model(
            scene.name, *content, scene.metres, self._options.up_axis, preset.interpolation
        )


def _add(samples: ClipSamples, sample: Sampling, frames: np.ndarray) -> Steps[None]:
    """A few at a time, which is quicker where a frame takes Blender next to no time."""
    taken: dict[float, Sample] = {}
    deadline = time.monotonic() + _BLOCK_SECONDS
    for step, (frame, own) in enumerate(zip(frames.tolist(), sample(frames), strict=True), 1):
        taken[frame] = own
        if step == len(frames) or time.monotonic() > deadline:
            samples.add([*taken], [*taken.values()])
            yield step / len(frames)
            taken, deadline = {}, time.monotonic() + _BLOCK_SECONDS
