"""Levels of detail and collision meshes, under the names by which engines know them.

Each is a child of the mesh that it stands for, with `lod` or `collision` in its extras.
"""

from dataclasses import replace

import numpy as np

from ..model.scene_graph import Model, Node
from ..report import Report, listed
from .presets import Preset

_AVATAR_LEVELS = {"_LOD2": 1, "_LOD1": 2, "_LOD0": 3}  # Second Life counts from the coarsest


def _is_stand_in(node: Node) -> bool:
    return bool(node.geometry and node.extras.keys() & {"lod", "collision"})


def named(model: Model, preset: Preset, report: Report) -> Model:
    stand_ins = [node for node in model.nodes if _is_stand_in(node)]
    copies = [node for node in stand_ins if "lod" in node.extras]
    if preset.one_skeleton and stand_ins:
        cause = f"{preset.title} has no levels of detail or collision meshes, so they are left out"
        report.warn(listed([node.name for node in stand_ins]), cause, "Choose another preset")
        return replace(model, nodes=[node for node in model.nodes if not _is_stand_in(node)])
    if preset.avatar:
        if spare := [node.name for node in copies if node.extras["lod"] > len(_AVATAR_LEVELS)]:
            cause = f"{preset.title} has only three coarser levels, so it is left out"
            report.warn(listed(spare), cause, "Make at most three levels of detail")
        return model
    if preset.dialect == "GODOT" and copies:
        cause = f"{preset.title} knows no name for a level of detail, and draws them all at once"
        report.warn(listed([n.name for n in copies]), cause, "Give each a Visibility Range there")
    for node in stand_ins:
        suffix = f"_LOD{node.extras['lod']}" if "lod" in node.extras else preset.collision_suffix
        node.name = node.parent.name + suffix if node.parent else node.name
    # Levels are siblings, so that hiding the finest does not hide the others.
    groups, nodes = {node.parent for node in copies}, []
    for node in model.nodes:
        nodes.append(node)
        if node in groups and node.geometry and not node.skin:
            nodes.append(replace(node, name=f"{node.name}_LOD0", parent=node, matrix=np.eye(4)))
            node.geometry, node.materials, node.label, node.extras = None, [], "", {}
    return replace(model, nodes=nodes)


def avatar_files(model: Model) -> dict[str, Model]:
    """Second Life takes each level from a file of its own, which it finds by the name's end."""
    levels: dict[Node | None, dict[int, Node]] = {}
    for node in filter(_is_stand_in, model.nodes):
        levels.setdefault(node.parent, {})[node.extras.get("lod", -1)] = node
    whole = replace(model, nodes=[node for node in model.nodes if not _is_stand_in(node)])
    files = {"": whole}
    for suffix, level in (_AVATAR_LEVELS | {"_PHYS": -1}).items():
        if any(level in own for own in levels.values()):
            files[suffix] = _at_level(whole, levels, level, suffix)
    return files


def _at_level(
    model: Model, levels: dict[Node | None, dict[int, Node]], level: int, suffix: str
) -> Model:
    """Every mesh must be there, so one that lacks the level stands in with its nearest."""
    copies: dict[Node, Node] = {node: replace(node) for node in model.nodes}
    for node, copy in copies.items():
        copy.parent = node.parent and copies[node.parent]
        copy.skin = node.skin and replace(node.skin, joints=[copies[j] for j in node.skin.joints])
        own = {0: node} | levels.get(node, {})
        shown = own.get(level) or own[max(n for n in own if n <= max(level, 0))]
        if node.geometry and shown.geometry:
            copy.name, copy.materials = node.name + suffix, shown.materials
            copy.geometry = replace(shown.geometry, name=node.geometry.name + suffix)
    return replace(model, nodes=list(copies.values()))
