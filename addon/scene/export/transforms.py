"""Reading every transform that the file depends on, at the current frame."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Object

from ...core.export.rest_scene import Rig
from ...core.export.samples import Sample
from .. import arrays
from ..state import go_to
from .instances import shown_instances
from .overrides import after_each_frame

HIDDEN_SCALE = 1e-5


class TransformSampler:
    """Numbers the objects, bones, instances and shape keys to be sampled, and samples them."""

    def __init__(self, context: Context, chosen: set[Object] | None) -> None:
        self._context, self._chosen = context, chosen
        self.names: list[str] = []
        self.objects: dict[Any, int] = {}
        self.rigs: dict[Any, Rig] = {}
        self.shapes: dict[tuple[Any, str], int] = {}
        self.instancers: set[Any] = set()
        """Objects that make instances, and those that are instanced."""
        self.updated: set[Any] = set()
        """The objects that the last frame change touched, while `watching`."""
        self.reshaped: set[Any] = set()
        """Those whose geometry any frame change touched, since `watching` began."""
        self._instances: dict[str, int] = {}
        self._presences: dict[str, tuple[int, int]] = {}
        self._resting: dict[int, np.ndarray] = {}
        self._layout: tuple[np.ndarray, np.ndarray, list[Any]] | None = None
        self._previous: np.ndarray | None = None

    def _add(self, name: str) -> int:
        self.names.append(name)
        self._layout = self._previous = None
        return len(self.names) - 1

    def of_object(self, obj: Object) -> int:
        if obj not in self.objects:
            self.objects[obj] = self._add(obj.name)
            if obj.type == "ARMATURE":
                self.rigs[obj] = self._rig(obj)
        return self.objects[obj]

    def _rig(self, obj: Object) -> Rig:
        posed = obj.evaluated_get(self._context.evaluated_depsgraph_get()).pose
        bones = [bone.bone for bone in posed.bones] if posed else []
        number = {bone.name: index for index, bone in enumerate(bones)}
        for bone in bones:
            self._add(f"{obj.name}, bone {bone.name}")
        return Rig(
            obj.name,
            self.objects[obj],
            list(number),
            [number[bone.parent.name] if bone.parent else -1 for bone in bones],
            np.array([arrays.matrix(bone.matrix_local) for bone in bones]).reshape(-1, 4, 4),
            np.array([bone.length for bone in bones]),
            np.array([bone.use_deform for bone in bones], bool),
            {n: bind for n, bone in enumerate(bones) if (bind := _bind_matrix(bone))},
            getattr(obj.gamekiln_stack, "root_motion", ""),
        )

    def of_instance(self, label: str, matrix: arrays.Matrix) -> int:
        """`matrix` is where the instance waits while Blender does not have it."""
        transform = self._instances[label] = self._add(label)
        self._resting[transform] = arrays.matrix(matrix)
        return transform

    def of_presence(self, label: str, transform: int) -> int:
        self._presences[label] = self._add(label), transform
        return self._presences[label][0]

    def of_shape(self, key: bpy.types.Key, name: str) -> int:
        return self.shapes.setdefault((key, name), len(self.shapes))

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Keep `updated` true for the block."""

        def note(_: Any, depsgraph: Depsgraph) -> None:
            self.updated = set()
            for update in depsgraph.updates:
                if (reshaped := update.is_updated_geometry) or self.instancers:
                    self.updated.add(update.id.original)
                    if reshaped:
                        self.reshaped.add(update.id.original)

        self._context.evaluated_depsgraph_get()  # what has changed so far is not the frames' doing
        self._previous, self.reshaped = None, set()
        with after_each_frame(note):
            yield
        self._previous = None

    def sample(self) -> Sample:
        depsgraph = self._context.evaluated_depsgraph_get()
        transforms = np.empty((len(self.names), 4, 4), np.float32)
        self._read_objects(depsgraph, transforms)
        if self._instances or self._presences:
            self._read_instances(depsgraph, transforms)
        values = [_shape_value(key, name) for key, name in self.shapes]
        return Sample(transforms, np.array(values, np.float64))

    @contextmanager
    def playback(self) -> Iterator[Callable[[float], Sample]]:
        """Gives a function that samples a frame. Only the frame may change within the block."""

        def at(frame: float) -> Sample:
            go_to(self._context.scene, frame)
            return self.sample()

        with self.watching():
            yield at

    def _read_objects(self, depsgraph: Depsgraph, transforms: np.ndarray) -> None:
        if self._layout is None:
            places = {obj: place for place, obj in enumerate(bpy.data.objects)}
            hidden = [obj for obj in self.objects if not obj.visible_get()]
            rows = np.array([places[obj] for obj in self.objects], int)
            self._layout = np.array(list(self.objects.values()), int), rows, hidden
        columns, rows, hidden = self._layout
        # One call reads them all, but Blender copies results back only to what it shows.
        everything = arrays.read(bpy.data.objects, "matrix_world", 16).reshape(-1, 4, 4)
        transforms[columns] = everything[rows].swapaxes(1, 2)
        for obj in hidden:
            transforms[self.objects[obj]] = obj.evaluated_get(depsgraph).matrix_world
        for obj, rig in self.rigs.items():
            if rig.bones:
                bones = arrays.read(obj.evaluated_get(depsgraph).pose.bones, "matrix", 16)
                first = rig.transform + 1
                transforms[first : first + len(rig.bones)] = bones.reshape(-1, 4, 4).swapaxes(1, 2)

    def _read_instances(self, depsgraph: Depsgraph, transforms: np.ndarray) -> None:
        own = [*self._instances.values(), *(transform for transform, _ in self._presences.values())]
        if not (self._presences or self._previous is None or self.updated & self.instancers):
            transforms[own] = self._previous[own]
            if np.array_equal(transforms, self._previous):  # nor has a handler moved anything
                return
        seen = set()
        found: list[int] = []
        numbers: list[float] = []  # numpy is slow to read a mathutils matrix
        for instance in shown_instances(depsgraph, self._chosen):
            seen.add(instance.label)
            if instance.label in self._instances:
                found.append(self._instances[instance.label])
                first, second, third, fourth = instance.entry.matrix_world
                numbers += first[:] + second[:] + third[:] + fourth[:]
        transforms[found] = np.reshape(numbers, (-1, 4, 4))
        for label in self._instances.keys() - seen:
            transforms[self._instances[label]] = self._resting[self._instances[label]]
        for label, (presence, transform) in self._presences.items():
            scale = 1.0 if label in seen else HIDDEN_SCALE
            transforms[presence] = np.diag([scale, scale, scale, 1])
            transforms[presence, :3, 3] = transforms[transform, :3, 3] * (1 - scale)
        self._previous = transforms


def _shape_value(key: bpy.types.Key, name: str) -> float:
    block = key.key_blocks[name]
    return 0.0 if block.mute else block.value


def _bind_matrix(bone: bpy.types.Bone) -> list[float]:
    try:
        return np.array(bone.get("bind_mat", ()), float).reshape(16).tolist()
    except (TypeError, ValueError):
        return []
