"""Reading every transform that the file depends on, at the current frame."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Depsgraph, Object

from ...core.export.rest_scene import Rig
from ...core.export.samples import Sample
from .. import arrays
from ..state import go_to
from .instances import entry_matrices, layout_of, shown_instances
from .overrides import after_each_frame

HIDDEN_SCALE = 1e-5


class _Shown(NamedTuple):
    """Where the instances are among the depsgraph's entries, while those have one `layout_of`."""

    layout: tuple[int, bytes]
    transforms: np.ndarray
    rows: np.ndarray
    waiting: list[int]
    """The transforms of those that it lacks."""
    scales: np.ndarray
    """Of each mesh that comes and goes."""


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
        self.rearranges = False
        """Whether instances come, go or change places from one whole frame to another."""
        self._instances: dict[str, int] = {}
        self._presences: dict[str, tuple[int, int]] = {}
        self._resting: dict[int, arrays.Matrix] = {}
        self._layout: tuple[np.ndarray, np.ndarray, list[Any]] | None = None
        self._shown: _Shown | None = None
        self._previous: np.ndarray | None = None

    @property
    def has_instances(self) -> bool:
        """Or objects that come and go, which are also looked for among the depsgraph's entries."""
        return bool(self._instances or self._presences)

    def _add(self, name: str) -> int:
        self.names.append(name)
        self._layout = self._previous = self._shown = None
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
        self._resting[transform] = matrix.copy()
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
            updates = depsgraph.updates[:]
            self.reshaped.update(own.id.original for own in updates if own.is_updated_geometry)
            self.updated = {own.id.original for own in updates} if self.instancers else set()

        self._context.evaluated_depsgraph_get()  # what has changed so far is not the frames' doing
        self._previous, self.reshaped = None, set()
        with after_each_frame(note):
            yield
        self._previous = None

    def sample(self) -> Sample:
        depsgraph = self._context.evaluated_depsgraph_get()
        transforms = np.empty((len(self.names), 4, 4), np.float32)
        self._read_objects(depsgraph, transforms)
        if self.has_instances:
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
        if not (self._presences or self._previous is None or self.updated & self.instancers):
            own = [*self._instances.values()]
            transforms[own] = self._previous[own]
            if np.array_equal(transforms, self._previous):  # nor has a handler moved anything
                return
        shown, everything = self._shown, None
        if shown and self._previous is not None and not self.rearranges:
            everything = entry_matrices(depsgraph, shown.layout[0])
        if shown is None or everything is None:
            layout = layout_of(depsgraph)
            if shown is None or shown.layout != layout:
                shown = self._shown = self._find_instances(depsgraph, layout)
            everything = entry_matrices(depsgraph, layout[0])
        assert everything is not None
        transforms[shown.transforms] = everything[shown.rows].swapaxes(1, 2)
        for transform in shown.waiting:
            transforms[transform] = self._resting[transform]
        if self._presences:
            presences, own_transforms = np.array([*self._presences.values()]).T
            transforms[presences] = np.eye(4)
            transforms[presences, :3, :3] *= shown.scales[:, None, None]
            places = transforms[own_transforms, :3, 3]
            transforms[presences, :3, 3] = places * (1 - shown.scales[:, None])
        self._previous = transforms

    def _find_instances(self, depsgraph: Depsgraph, layout: tuple[int, bytes]) -> _Shown:
        rows = {own.label: own.row for own in shown_instances(depsgraph, self._chosen)}
        found = [(at, rows[label]) for label, at in self._instances.items() if label in rows]
        waiting = [at for label, at in self._instances.items() if label not in rows]
        scales = [1.0 if label in rows else HIDDEN_SCALE for label in self._presences]
        columns, places = np.array(found, int).reshape(-1, 2).T
        return _Shown(layout, columns, places, waiting, np.array(scales, np.float32))


def _shape_value(key: bpy.types.Key, name: str) -> float:
    block = key.key_blocks[name]
    return 0.0 if block.mute else block.value


def _bind_matrix(bone: bpy.types.Bone) -> list[float]:
    try:
        return np.array(bone.get("bind_mat", ()), float).reshape(16).tolist()
    except (TypeError, ValueError):
        return []
