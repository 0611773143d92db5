"""A model as Collada 1.4.1."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO, TypeVar

import numpy as np

from ... import matrices
from ...model.geometry import Geometry
from ...model.materials import Material
from ...model.scene_graph import Clip, Model, Node
from ...progress import Steps
from ...report import Report, counted, listed
from . import digits, write_looks, write_meshes
from .markup import Markup
from .names import Names, xml_name

T = TypeVar("T")
R = TypeVar("R")

NAMESPACE = "http://www.collada.org/2005/11/COLLADASchema"

_TIME = "1970-01-01T00:00:00Z"  # the schema wants dates; a fixed one keeps the bytes the same
_DEFAULT_MATERIAL = Material("Default")


def _ids(model: Model) -> dict[Node | Clip, str]:
    """Bones choose first, as runtimes look them up by name."""
    names, ids = Names(), dict[Node | Clip, str]()
    for first in (True, False):
        nodes = [node for node in model.nodes if node.bone == first]
        ids.update(zip(nodes, names.claim_all([node.name for node in nodes]), strict=True))
        ids |= {c: names.claim(c.source.name) for c in model.clips if c.source.is_action == first}
    return ids


def warn_of_renames(model: Model, report: Report) -> None:
    why = "Collada names must be unique, with no spaces or punctuation and one dot at most"
    bones = [node for node in model.nodes if node.bone]
    ids = zip(bones, Names().claim_all([bone.name for bone in bones]), strict=True)
    if renamed := [f"{bone.name} to {name}" for bone, name in ids if bone.name != name]:
        cause = f"{counted(len(renamed), 'bone')} had to be renamed ({listed(renamed)}), as {why}"
        report.warn("Bones", cause, "Use the new names in the game, or rename them in Blender")
    names = [clip.source.name for clip in model.clips if clip.source.is_action]
    if clips := [f"{name} to {xml_name(name)}" for name in names if name != xml_name(name)]:
        cause = f"{counted(len(clips), 'clip')} had to be renamed ({listed(clips)})"
        report.warn("Clips", cause, "Use the new names in the game, or rename the Actions")


def write(model: Model, clips: list[Clip], file: BinaryIO, dialect: str = "") -> Steps[None]:
    """Write the model with some of its clips. Its ids are the same whichever those are."""
    return _Writer(replace(model, clips=clips), _ids(model), file, dialect).write()


class _Writer:
    def __init__(
        self, model: Model, ids: dict[Node | Clip, str], file: BinaryIO, dialect: str
    ) -> None:
        self.model, self.dialect = model, dialect
        self.ids: dict[Any, str] = ids
        """Of nodes and clips, then of each thing in a library once it is written."""
        names = Names()
        names.claim_all([ids[node] for node in model.nodes] + [ids[clip] for clip in model.clips])
        file.write(b'<?xml version="1.0" encoding="utf-8"?>\n')
        self.out = Markup(file, names)
        self.slots = {geometry: geometry.used_slots() for geometry in model.geometries()}
        rests = _cleaned(np.array([node.matrix for node in model.nodes]))
        self.rests = dict(zip(model.nodes, rests, strict=True))
        self.morphs: dict[Geometry, tuple[str, str]] = {}

    def write(self) -> Steps[None]:
        out, model = self.out, self.model
        with out.element("COLLADA", xmlns=NAMESPACE, version="1.4.1"):
            self._asset()
            self._looks()
            targets = yield from self._geometries()
            self._controllers(targets)
            yield 0.8
            animations = self._library("animations", model.clips, self._animation)
            self._library("animation_clips", model.clips, lambda c: self._clip(c, animations[c]))
            scene = out.names.claim(f"{model.name}-scene")
            with (
                out.element("library_visual_scenes"),
                out.element("visual_scene", id=scene, name=scene),
            ):
                self._nodes()
                out.notes(json=model.extras)
            with out.element("scene"):
                out.leaf("instance_visual_scene", url=f"#{scene}")

    def _library(self, kind: str, things: Iterable[T], write: Callable[[T], R]) -> dict[T, R]:
        distinct = list(dict.fromkeys(things))
        if not distinct:  # the schema allows no empty library
            return {}
        with self.out.element(f"library_{kind}"):
            return {thing: write(thing) for thing in distinct}

    def _asset(self) -> None:
        out, metres = self.out, self.model.metres
        with out.element("asset"):
            with out.element("contributor"):
                out.leaf("authoring_tool", "Gamekiln")
            out.leaf("created", _TIME)
            out.leaf("modified", _TIME)
            out.leaf("unit", name="meter" if metres == 1 else "unit", meter=f"{metres:.7g}")
            out.leaf("up_axis", f"{self.model.up_axis}_UP")

    def _looks(self) -> None:
        out, nodes, ids = self.out, self.model.nodes, self.ids
        cameras = [node.camera for node in nodes if node.camera]
        lamps = [node.lamp for node in nodes if node.lamp]
        ids |= self._library(
            "cameras", cameras, partial(write_looks.write_camera, out, self.dialect)
        )
        ids |= self._library("lights", lamps, partial(write_looks.write_lamp, out, self.dialect))
        written = self._library(
            "images", self.model.images(), partial(write_looks.write_image, out)
        )
        images = {image.file_name: name for image, name in written.items()}
        used = [material for node in nodes for material in self._materials(node).values()]
        effects = self._library(
            "effects", used, lambda m: write_looks.write_effect(out, m, images, self.dialect)
        )
        ids |= self._library(
            "materials", used, lambda m: write_looks.write_material(out, m, effects[m])
        )

    def _materials(self, node: Node) -> dict[int, Material]:
        """The material in each slot that the node's triangles use."""
        given = dict(enumerate(node.materials))
        slots = self.slots[node.geometry] if node.geometry else []
        return {slot: given.get(slot) or _DEFAULT_MATERIAL for slot in slots}

    def _geometries(self) -> Steps[dict[Geometry, list[str]]]:
        """Returns the ids of each geometry's morph targets."""
        out, geometries = self.out, self.model.geometries()
        targets: dict[Geometry, list[str]] = {}
        if not geometries:
            return targets
        with out.element("library_geometries"):
            for number, geometry in enumerate(geometries):
                name = self.ids[geometry] = out.names.claim(f"{geometry.name}-mesh")
                write_meshes.write_geometry(out, geometry, name)
                if geometry.morphs:
                    targets[geometry] = write_meshes.write_morph_targets(out, geometry, name)
                yield 0.7 * (number + 1) / len(geometries)
        return targets

    def _controllers(self, targets: dict[Geometry, list[str]]) -> None:
        out, nodes = self.out, self.model.nodes
        if not targets and not any(node.skin for node in nodes):
            return
        with out.element("library_controllers"):
            for geometry, shapes in targets.items():
                values = self.model.rest_shapes[[morph.track for morph in geometry.morphs]]
                self.morphs[geometry] = write_meshes.write_morph(
                    out, self.ids[geometry], shapes, values
                )
            for node in nodes:
                if node.skin and node.geometry:
                    base, vertices = self._shape_id(node.geometry), len(node.geometry.positions)
                    joints = [self.ids[joint] for joint in node.skin.joints]
                    self.ids[node.skin] = write_meshes.write_skin(
                        out, self.ids[node], node.skin, joints, base, vertices
                    )

    def _shape_id(self, geometry: Geometry) -> str:
        return self.morphs[geometry][0] if geometry.morphs else self.ids[geometry]

    def _animation(self, clip: Clip) -> str:
        """One flat `<animation>` with all of a clip's channels: every consumer keeps that whole."""
        out, stem = self.out, self.ids[clip]
        name = out.names.claim(f"{stem}-animation")
        with out.element("animation", id=name, name=xml_name(clip.source.name)):
            times = out.floats(f"{stem}-times", clip.times, ["TIME"], None)
            linear = ["LINEAR"] * len(clip.times)
            modes = out.words(f"{stem}-interpolation", linear, "INTERPOLATION")
            outputs = {}
            for (node, keys), text in zip(clip.channels.items(), _spelled(clip), strict=True):
                source = out.source(f"{stem}-{self.ids[node]}", keys, ["TRANSFORM"], [text])
                outputs[f"{self.ids[node]}/transform"] = source
            for geometry, (_, weights) in self.morphs.items():
                for number, morph in enumerate(geometry.morphs):
                    if morph.track in clip.shapes:
                        own, values = f"{stem}-{morph.name}", clip.shapes[morph.track]
                        outputs[f"{weights}({number})"] = out.floats(
                            own, values, ["MORPH_WEIGHT"], 7
                        )
            samplers = {target: out.names.claim(f"{s}-sampler") for target, s in outputs.items()}
            for target, sampler in samplers.items():
                with out.element("sampler", id=sampler):
                    out.input("INPUT", times)
                    out.input("OUTPUT", outputs[target])
                    out.input("INTERPOLATION", modes)
            for target, sampler in samplers.items():
                out.leaf("channel", source=f"#{sampler}", target=target)
        return name

    def _clip(self, clip: Clip, animation: str) -> None:
        out, source = self.out, clip.source
        end = digits.significant(clip.times[-1])
        with out.element(
            "animation_clip", id=self.ids[clip], name=xml_name(source.name), start=0, end=end
        ):
            out.leaf("instance_animation", url=f"#{animation}")
            out.notes(
                **{"action" if source.is_action else "timeline": source.name},
                frames=(source.first, source.last),
                playback=self.model.interpolation.lower(),
                tolerance=clip.tolerance,
                json=clip.extras,
            )

    def _nodes(self) -> None:
        children: dict[Node | None, list[Node]] = {}
        for node in self.model.nodes:
            children.setdefault(node.parent, []).append(node)
        # A loop, as a rope of bones can be deeper than Python's stack.
        pending = [(node, False) for node in reversed(children[None])]
        while pending:
            node, entered = pending.pop()
            if entered:
                self._leave(node)
            else:
                self._enter(node)
                pending.append((node, True))
                pending += [(child, False) for child in reversed(children.get(node, []))]

    def _enter(self, node: Node) -> None:
        out, name = self.out, self.ids[node]
        out.element("node", id=name, name=name, sid=name, type="JOINT" if node.joint else "NODE")
        out.numbers("matrix", self.rests[node], sid="transform")
        if node.camera:
            out.leaf("instance_camera", url=f"#{self.ids[node.camera]}")
        if node.geometry:
            controlled = node.skin or node.geometry.morphs
            target = self.ids[node.skin] if node.skin else self._shape_id(node.geometry)
            tag = "instance_controller" if controlled else "instance_geometry"
            with out.element(tag, url=f"#{target}", name=name):
                for root in _root_joints(node.skin.joints if node.skin else []):
                    out.leaf("skeleton", f"#{self.ids[root]}")
                out.repeated(
                    (node.geometry, *node.materials),
                    partial(self._bind_materials, node, node.geometry),
                )
        if node.lamp:
            out.leaf("instance_light", url=f"#{self.ids[node.lamp]}")

    def _leave(self, node: Node) -> None:
        self.out.notes(
            object=node.geometry and node.label,
            name=node.name != self.ids[node] and node.name,
            length=node.bone and node.bone_length,
            json=node.extras,
        )
        self.out.end()

    def _bind_materials(self, node: Node, geometry: Geometry) -> None:
        out = self.out
        sets = {layer.name: number for number, layer in enumerate(geometry.uvs)}
        with out.element("bind_material"), out.element("technique_common"):
            for slot, material in self._materials(node).items():
                symbol, target = write_meshes.slot_symbol(slot), f"#{self.ids[material]}"
                textures = material.textures.values() if sets else ()
                bound = {write_looks.uv_symbol(t): sets.get(t.uv_set, 0) for t in textures}
                with out.element("instance_material", symbol=symbol, target=target):
                    for name, number in bound.items():
                        out.leaf(
                            "bind_vertex_input",
                            semantic=name,
                            input_semantic="TEXCOORD",
                            input_set=number,
                        )


def _root_joints(joints: Iterable[Node]) -> list[Node]:
    """The highest joint above each of these, once."""
    roots: dict[Node, None] = {}
    for joint in joints:
        root = step = joint
        while step.parent:
            step = step.parent
            root = step if step.joint else root
        roots[root] = None
    return list(roots)


def _cleaned(rests: np.ndarray) -> np.ndarray:
    """Matrices without the specks that float64 arithmetic leaves where a zero belongs."""
    return np.where(np.abs(rests) < 1e-12 * np.abs(rests[:, :3]).max(axis=1)[:, None], 0.0, rests)


def _spelled(clip: Clip) -> Iterator[bytes]:
    """Each channel's keys as text, with seven digits of its smallest scale and of its location."""
    channels = list(clip.channels.values())
    for some in matrices.batches(len(channels), len(clip.times)):
        keys = np.array(channels[some])
        reach = np.abs(keys[..., :3, 3]).max(axis=(1, 2), initial=1e-4)
        sizes = np.minimum(matrices.axis_lengths(keys).min(axis=(1, 2)), reach).tolist()
        places = [max(digits.places_for(size), 7) for size in sizes]
        texts = {n: iter(digits.each(keys[np.equal(places, n)], n)) for n in set(places)}
        yield from (next(texts[n]) for n in places)
