"""Turning what the viewport shows into scene objects at rest."""

from typing import Any

import numpy as np
from bpy.types import Context, Mesh, Object

from ...core.export.presets import Preset
from ...core.export.rest_scene import Binding, RestScene, Rig, SceneObject
from ...core.export.warnings import warn_of_broken_transforms
from ...core.model.geometry import Geometry, same_shape
from ...core.report import Report
from ..state import frames_per_second
from . import cameras_lamps, meshes, skins
from .instances import Instance, layout_of, shown_instances, stand_in_marks
from .materials import Materials
from .overrides import rest_position, unskinned
from .transforms import TransformSampler

_NO_TRIANGLES = {
    "CURVES": "hair curves",
    "POINTCLOUD": "point clouds",
    "VOLUME": "volumes",
    "GPENCIL": "Grease Pencil strokes",
    "GREASEPENCIL": "Grease Pencil strokes",
}


class Gatherer:
    """Gathers the objects of an export, from as many frames as it is shown."""

    def __init__(
        self,
        context: Context,
        chosen: set[Object] | None,
        preset: Preset,
        report: Report,
        morphs: bool,
        textures: bool,
    ) -> None:
        self._context, self._chosen = context, chosen
        self._depsgraph = context.evaluated_depsgraph_get
        self._with_morphs, self._preset, self._report = morphs, preset, report
        self.sampler = TransformSampler(context, chosen)
        self.items: list[SceneObject] = []
        self.sources: dict[SceneObject, Any] = {}
        """The original object that each item is, or is an instance of."""
        self.materials = Materials(report, preset, textures=textures)
        self._of_objects: dict[Any, SceneObject] = {}
        self._shown: dict[str, SceneObject | None] = {}
        self.faceless: set[Object] = set()
        """Put mesh objects here, and those that ever show a face of their own are taken out."""
        self._layout: tuple[int, bytes] | None = None
        self._always: set[str] | None = None
        self._twins: dict[tuple[str, Object], str] = {}
        self._alike: dict[tuple[int, int], list[Geometry]] = {}
        self._deformers: dict[Any, list[skins.Deformer]] = {}
        self._bindings: dict[Object, Binding | None] = {}

    def gather(self) -> None:
        """Take in whatever is shown at this frame and has not been seen yet."""
        faceless = (obj.evaluated_get(self._depsgraph()) for obj in self.faceless)
        self.faceless = {obj.original for obj in faceless if not len(obj.data.polygons)}
        if (layout := layout_of(self._depsgraph())) == self._layout:
            return
        self._layout, self.sampler.rearranges = layout, self._layout is not None
        now = {s.label: s.source for s in shown_instances(self._depsgraph(), self._chosen)}
        new = now.keys() - self._shown.keys()
        is_first = self._always is None
        self._always = set(now) if self._always is None else self._always & now.keys()
        sources, depsgraph = {now[label] for label in new}, self._depsgraph()
        self._deformers = {obj: skins.placed_deformers(obj, depsgraph) for obj in sources}
        if is_first or any(self._deformers.values()):
            with rest_position(), unskinned(self._deformers):
                self._capture(new)
        if missed := new - self._shown.keys():  # these exist only while some rig is posed
            self._capture(missed)

    def rest_scene(self) -> RestScene:
        """With the rigs at rest. Call it after the last `gather`."""
        for item in self.items:
            if item.geometry and item.label not in (self._always or ()):
                item.presence = self.sampler.of_presence(item.label, item.transform)
        with rest_position():
            sample = self.sampler.sample()
        for rig in self.sampler.rigs.values():  # Blender does not pose a rig that nothing shows
            sample.transforms[rig.transform + 1 : rig.transform + 1 + len(rig.bones)] = rig.rest
        if broken := np.flatnonzero(~np.isfinite(sample.transforms).all(axis=(1, 2))).tolist():
            sample.transforms[broken] = np.eye(4)
            warn_of_broken_transforms(broken, self.sampler.names, self._report)
        scene = self._context.scene
        units = scene.unit_settings.scale_length, frames_per_second(scene)
        return RestScene(scene.name, self.items, sample, self.sampler.names, *units)

    def blinking_cameras_lamps(self) -> list[str]:
        """The lamps and cameras that are hidden on some frames."""
        fixed = [item for item in self.items if item.lamp or item.camera]
        return [item.name for item in fixed if item.label not in (self._always or ())]

    def _capture(self, labels: set[str]) -> None:
        read: dict[int, SceneObject] = {}  # by address, which holds within one evaluation
        first_new, sourced = len(self.items), {}
        morphing: dict[Any, list[SceneObject]] = {}
        for instance in shown_instances(self._depsgraph(), self._chosen):
            if instance.label in labels:
                item = self._shown[instance.label] = self._item(instance)
                if item:
                    self._fill(item, instance, read)
                    sourced[item.group, instance.source] = item
                    if item.geometry and self._morphs(instance):
                        morphing.setdefault(instance.source, []).append(item)
        for item in self.items[first_new:]:
            if item.group and not item.binding:  # the hierarchy inside a collection is kept
                above = sourced.get((item.group, self.sources[item].parent))
                item.parent = above or item.parent
        for obj, items in morphing.items():
            assert items[0].geometry
            shape = meshes.with_morphs(
                self._context, obj, items[0].geometry, self.sampler.of_shape, self._report
            )
            for item in items:
                item.geometry = shape

    def _morphs(self, instance: Instance) -> bool:
        made_by_nodes = instance.group and instance.source == instance.owner
        return self._with_morphs and not made_by_nodes and meshes.can_morph(instance.source)

    def _item(self, instance: Instance) -> SceneObject | None:
        kind = instance.entry.object.type
        if kind in _NO_TRIANGLES and instance.source.type not in ("CURVE", "FONT"):
            cause = f"{_NO_TRIANGLES[kind]} are left out, as the file holds only triangles"
            self._report.warn(instance.owner.name, cause, "Convert them to a mesh")
        if not instance.group:
            return self._of_object(instance.owner)
        if kind not in ("MESH", "LIGHT", "CAMERA", "EMPTY"):
            return None
        self.sampler.instancers.update((instance.owner, instance.source))
        transform = self.sampler.of_instance(instance.label, instance.entry.matrix_world)
        name = instance.source.name + "-instance" * (instance.source == instance.owner)
        owner = self._of_object(instance.owner)
        item = SceneObject(name, instance.label, transform, owner, group=instance.group)
        self.items.append(item)
        self.sources[item] = instance.source
        return item

    def _of_object(self, obj: Object) -> SceneObject:
        """The object's item. Its ancestors get one too, with no content unless they are shown."""
        line, above = [], obj
        while above is not None and above not in self._of_objects:
            line.append(above)
            above = above.parent
        for member in reversed(line):
            parent = self._of_objects.get(member.parent)
            item = SceneObject(member.name, "", self.sampler.of_object(member), parent)
            item.rig = self.sampler.rigs.get(member)
            item.parent_bone = member.parent_bone if member.parent_type == "BONE" else ""
            self._of_objects[member], self.sources[item] = item, member
            self.items.append(item)
        return self._of_objects[obj]

    def _fill(self, item: SceneObject, instance: Instance, read: dict[int, SceneObject]) -> None:
        shown = instance.entry.object
        item.label = instance.label
        if shown.type == "CAMERA" and not self._preset.avatar:
            item.camera = cameras_lamps.read_camera(shown, self._context.scene, self._report)
        elif shown.type == "LIGHT" and not self._preset.avatar:
            item.lamp = cameras_lamps.read_light(shown, self._report)
        elif shown.type == "MESH":
            item.is_mesh, item.extras = True, stand_in_marks(instance.source)
            first = read.setdefault(shown.data.as_pointer(), item)
            if first is item:
                item.geometry = self._geometry(shown.data, instance.source)
            item.geometry = first.geometry
            # Objects share their data only until one of them is posed.
            item.twin = self._twins.setdefault((first.label, instance.source), item.label)
            if item.geometry:
                item.materials = self.materials.of_object(shown)
                item.binding = self._binding(instance)

    def _geometry(self, mesh: Mesh, source: Any) -> Geometry | None:
        geometry = meshes.read_geometry(mesh, source.name, self._preset, self._report)
        if geometry is None:
            if len(mesh.vertices) and source.type == "MESH" and not source.is_instancer:
                cause = "it has no faces, so only its node is exported"
                self._report.warn(source.name, cause, "Give it faces, or hide it")
            return None
        # Equal meshes are written once, however Blender came by them.
        alike = self._alike.setdefault(
            (len(geometry.triangles), hash(geometry.positions[:64].tobytes())), []
        )
        twin = next((other for other in alike if same_shape(other, geometry)), None)
        if twin is None:
            alike.append(geometry)
        return twin or geometry

    def _binding(self, instance: Instance) -> Binding | None:
        source, shown = instance.source, instance.entry.object
        evaluated = source.evaluated_get(self._depsgraph())
        made_by_nodes = bool(instance.group) and (
            source == instance.owner or shown.data != evaluated.data
        )
        applied = self._deformers.get(source)
        if source.type != "MESH" or made_by_nodes or not applied:
            return None

        def rig_of(obj: Object) -> Rig:
            self.sampler.of_object(obj)
            return self.sampler.rigs[obj]

        if source not in self._bindings:
            transform = self.sampler.of_object(source)
            self._bindings[source] = skins.read_binding(
                evaluated, shown.data, transform, applied, rig_of
            )
        for deformer in applied if self._bindings[source] and not instance.group else ():
            self._of_object(deformer.object)
        return self._bindings[source]
