"""A model measured in another unit."""

from dataclasses import replace
from functools import cache

import numpy as np

from .geometry import Geometry
from .scene_graph import Model, Node


def in_units(model: Model, metres: float) -> Model:
    """The same model with lengths in units of `metres`. No node gains a scale."""
    factor = model.metres / metres
    if factor == 1:
        return model
    of_matrices = np.ones((4, 4))
    of_matrices[:3, 3] = factor

    @cache
    def resized(geometry: Geometry) -> Geometry:
        morphs = [replace(morph, positions=morph.positions * factor) for morph in geometry.morphs]
        return replace(geometry, positions=geometry.positions * factor, morphs=morphs)

    copies: dict[Node, Node] = {node: replace(node) for node in model.nodes}
    for node in copies.values():
        node.parent = node.parent and copies[node.parent]
        node.matrix = node.matrix * of_matrices
        node.bone_length *= factor
        node.geometry = node.geometry and resized(node.geometry)
        if skin := node.skin:
            node.skin = replace(
                skin,
                joints=[copies[joint] for joint in skin.joints],
                offsets=skin.offsets * of_matrices,
                bind_shape=skin.bind_shape * of_matrices,
            )
        if camera := node.camera:
            height = camera.height * (1 if camera.perspective else factor)
            near, far = camera.near * factor, camera.far * factor
            node.camera = replace(camera, height=height, near=near, far=far)
        if lamp := node.lamp:
            power = lamp.power * (1 if lamp.kind == "directional" else factor**2)
            node.lamp = replace(lamp, near=lamp.near * factor, far=lamp.far * factor, power=power)
    clips = [
        replace(
            clip,
            channels={copies[node]: keys * of_matrices for node, keys in clip.channels.items()},
            tolerance=clip.tolerance * factor,
        )
        for clip in model.clips
    ]
    return replace(model, nodes=list(copies.values()), clips=clips, metres=metres)
