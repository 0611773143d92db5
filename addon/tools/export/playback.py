"""Playing the scene's clips for a build."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ...core.export.game_skeleton import unstretched
from ...core.export.samples import Sample, Sampling
from ...core.model.scene_graph import ClipRange
from ...live.blend import preview
from ...scene.export import deformation, dependencies, overrides
from ...scene.export.gather import Gatherer
from ...scene.export.instances import shown_meshes
from ...scene.export.keyed_scene import KeyedScene, keyed_scene
from ...scene.export.look_watch import LookWatch
from ...scene.export.skins import deformers
from ...scene.state import go_to
from .plan import ExportPlan, playing

if TYPE_CHECKING:
    from bpy.types import Context, Object


class ScenePlayback:
    """See `core.export.samples.Playback`."""

    def __init__(
        self, context: Context, plan: ExportPlan, gatherer: Gatherer, look: LookWatch
    ) -> None:
        self._context, self._plan, self._sampler = context, plan, gatherer.sampler
        skinned = {obj for obj in context.scene.objects if deformers(obj)}
        self._idle = overrides.unwatched(obj for obj in skinned if not dependencies.scatters(obj))
        self._items = {item.label: item for item in gatherer.items if item.geometry}
        self._sources = {label: gatherer.sources[item] for label, item in self._items.items()}
        self._inexact = {obj for obj in skinned if not deformation.skins_exactly(obj)}
        self._unstretched: list[int] = []
        if plan.options.game_skeleton and plan.options.extra_joints:
            # Fitted joints make up for the stretch, where it shows.
            self._inexact = skinned
            for rig in self._sampler.rigs.values():
                self._unstretched += (rig.transform + 1 + np.flatnonzero(rig.deforms)).tolist()
        self._plain: set[str] = set()
        self._updated_anyway: set[str] = set()
        may_deform = cache(deformation.may_deform)
        for label, item in self._items.items():
            obj, morphs = self._sources[label], bool(item.geometry and item.geometry.morphs)
            if obj not in self._inexact and not may_deform(obj, morphs=morphs):
                self._plain.add(label)
                if morphs or (obj in skinned and obj not in self._idle):
                    self._updated_anyway.add(label)
        self._look = look
        self.unreadable: dict[str, tuple[ClipRange, float]] = {}
        """Where meshes were found with another topology, or with no finite place."""
        self._keyed: dict[ClipRange, KeyedScene | None] = {}
        self._reshaped: dict[ClipRange, set[Object]] = {}

    @contextmanager
    def transforms(self, clip: ClipRange) -> Iterator[Sampling]:
        with (
            overrides.meshes_idle(self._idle),
            playing(self._context, self._plan.clips[clip]),
            self._sampler.playback() as sample,
        ):
            scene = self._context.scene
            if clip not in self._keyed and not preview.previewed_rigs(scene):
                self._keyed[clip] = keyed_scene(scene, self._sampler, clip, sample)
            keyed = self._keyed.get(clip)
            yield lambda frames: map(
                self._for_game, keyed.samples(frames) if keyed else map(sample, frames.tolist())
            )
        self._reshaped.setdefault(clip, self._sampler.reshaped)

    def _for_game(self, sample: Sample) -> Sample:
        if bones := self._unstretched:
            sample.transforms[bones] = unstretched(sample.transforms[bones].astype(np.float64))
        return sample

    def changing(self, clip: ClipRange) -> set[str]:
        objects = self._inexact | self._reshaped[clip]
        return {k for k, obj in self._sources.items() if obj in objects} - self._updated_anyway

    def suspects(self) -> set[str]:
        return (self._items.keys() - self._plain).union(*map(self.changing, self._reshaped))

    @contextmanager
    def vertices(
        self, clip: ClipRange
    ) -> Iterator[Callable[[float, Collection[str]], dict[str, np.ndarray]]]:
        def read(frame: float, labels: Collection[str]) -> dict[str, np.ndarray]:
            go_to(self._context.scene, frame)
            depsgraph, found = self._context.evaluated_depsgraph_get(), {}
            for label, mesh in shown_meshes(depsgraph, self._plan.objects, labels):
                if (points := deformation.vertices_of(mesh, self._items[label])) is not None:
                    found[label] = points
                else:
                    self.unreadable.setdefault(label, (clip, frame))
                if not frame % 1:
                    self._look.see(label, self._sources[label].name, mesh)
            return found

        with playing(self._context, self._plan.clips[clip]):
            yield read
