"""A model as binary glTF 2.0."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import BinaryIO

import numpy as np

from ... import lights
from ...files import as_text
from ...model.scene_graph import Clip, Lamp, Model, Node, Skin
from ...model.units import in_units
from ...progress import Steps
from .container import GlbWriter, Json, notes
from .write_clips import split, write_clips
from .write_looks import camera_item, light_item
from .write_meshes import Meshes

_LIGHTS = "KHR_lights_punctual"
_UNMOVED = {"translation": [0, 0, 0], "rotation": [0, 0, 0, 1], "scale": [1, 1, 1]}


def unique_names(nodes: Sequence[Node]) -> dict[Node, str]:
    """Runtimes find a channel's node by its name. Bones choose first, as games look them up."""
    names, taken, copies = {}, set[str](), Counter[str]()
    wanted = {node: as_text(node.name) for node in sorted(nodes, key=lambda node: not node.bone)}
    reserved = set(wanted.values())
    for node, stem in wanted.items():
        name = stem
        while name in taken or (name != stem and name in reserved):
            copies[stem] += 1
            name = f"{stem}_{copies[stem] + 1}"
        taken.add(name)
        names[node] = name
    return names


def write(model: Model, clips: list[Clip], file: BinaryIO) -> Steps[None]:
    """Write a model that has Y up, with some of its clips."""
    assert model.up_axis == "Y"
    metres, model = model.metres, in_units(replace(model, clips=clips), 1.0)
    out, nodes = GlbWriter(), model.nodes
    numbers, names = {node: number for number, node in enumerate(nodes)}, unique_names(nodes)
    rest = split([node.matrix[None] for node in nodes])
    places = {path: values[:, 0].tolist() for path, values in rest.items()}
    meshes, camera = (
        Meshes(out, model.rest_shapes),
        cache(lambda c: out.add("cameras", camera_item(c))),
    )
    items = out.root["nodes"] = []
    roots: list[int] = []
    for node, number in numbers.items():
        item = {"name": names[node]} | _notes(node, names[node])
        item |= {p: own[number] for p, own in places.items() if own[number] != _UNMOVED[p]}
        items.append(item)
        (items[numbers[node.parent]].setdefault("children", []) if node.parent else roots).append(
            number
        )
        if node.geometry:
            item["mesh"] = meshes.of_node(node)
            yield 0.8 * number / len(nodes)
        if node.skin:
            item["skin"] = _write_skin(out, node.skin, numbers)
        if node.camera:
            item["camera"] = camera(node.camera)
        if node.lamp and node.lamp.kind != lights.AMBIENT:
            item["extensions"] = _write_light(out, node.lamp)
    if _spans_trees(nodes):  # glTF wants one node above all joints of a skin
        trees = [number for number in roots if not nodes[number].skin]
        top = {"name": unique_names([*nodes, root := Node("Root")])[root], "children": trees}
        roots = [out.add("nodes", top), *(number for number in roots if nodes[number].skin)]
    if model.clips:
        write_clips(out, model, numbers, rest)
    own = notes(metres=metres, playback=model.interpolation.lower(), json=model.extras)
    out.root["scene"] = out.add("scenes", {"name": as_text(model.name), "nodes": roots} | own)
    yield 0.9
    out.write(file)


def _notes(node: Node, name: str) -> Json:
    return notes(
        name=node.name != name and node.name,
        object=node.geometry and node.label,
        joint=node.joint,
        bone=node.bone,
        length=node.bone_length,
        lamp=node.lamp and asdict(node.lamp),
        json=node.extras,
    )


def _write_skin(out: GlbWriter, skin: Skin[Node], numbers: dict[Node, int]) -> int:
    binds = np.array(skin.offsets.swapaxes(1, 2), np.float32, order="C")
    binds[:, :, 3] = 0, 0, 0, 1
    item = {"joints": [numbers[j] for j in skin.joints], "inverseBindMatrices": out.accessor(binds)}
    return out.add("skins", item | notes(bind_shape=skin.bind_shape.ravel().tolist()))


def _write_light(out: GlbWriter, lamp: Lamp) -> Json:
    listed = out.root.setdefault("extensions", {_LIGHTS: {"lights": []}})[_LIGHTS]["lights"]
    listed.append(light_item(lamp))
    return out.extension(_LIGHTS, {"light": len(listed) - 1})


def _spans_trees(nodes: Sequence[Node]) -> bool:
    tops: dict[Node, Node] = {}
    for node in nodes:
        tops[node] = tops[node.parent] if node.parent else node
    return any(len({tops[j] for j in node.skin.joints}) > 1 for node in nodes if node.skin)
