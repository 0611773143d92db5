"""Which nodes become the bones of which armature. These passes rearrange the model's nodes."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..model.scene_graph import Model, Node


@dataclass(eq=False)
class Skeleton:
    armature: Node
    bones: list[Node] = field(default_factory=list)
    """Parents first."""
    meshes: list[Node] = field(default_factory=list)


def find_skeletons(model: Model) -> list[Skeleton]:
    """Leaves each skinned mesh as a child of its armature, and no bone carrying anything."""
    depth: dict[Node | None, int] = {None: 0}
    for node in model.nodes:
        depth[node] = depth[node.parent] + 1
    moving = _moving(model)
    for node in model.nodes:
        if node.skin:
            _leave_unweighted(node, moving, depth)
    skinned = [node for node in model.nodes if node.skin]
    bones = {node for node in model.nodes if node.bone}
    paths = [_paths(node.skin.joints, depth) for node in skinned if node.skin]
    bones = bones.union(*paths)
    bones |= _between(model, bones)
    nodes = [node for node in model.nodes if node in bones or not node.joint]
    armatures = _armatures([node for node in nodes if node in bones], bones, paths)
    skeletons = {armature: Skeleton(armature) for armature in armatures.values()}
    for bone, armature in armatures.items():
        skeletons[armature].bones.append(bone)
    parents = {node.parent for node in (*nodes, *skeletons)}
    for node in list(nodes):
        mesh = node
        if _carries(node) and (node in bones or (node.skin and node in parents)):
            mesh = replace(node, parent=node, matrix=np.eye(4), joint=False, bone=False)
            node.geometry = node.skin = node.camera = node.lamp = None
            nodes.append(mesh)
        if mesh.skin:  # the place of its own node plays no part
            skeleton = skeletons[armatures[mesh.skin.joints[0]]]
            skeleton.meshes.append(mesh)
            mesh.parent, mesh.matrix = skeleton.armature, np.eye(4)
            for clip in model.clips:
                clip.channels.pop(mesh, None)
    model.nodes = parents_first(list(dict.fromkeys([*nodes, *skeletons])))
    return list(skeletons.values())


def parents_first(nodes: list[Node]) -> list[Node]:
    children: dict[Node | None, list[Node]] = {}
    for node in nodes:
        children.setdefault(node.parent, []).append(node)
    ordered = children.get(None, [])
    for node in ordered:
        ordered += children.get(node, [])
    return ordered


def _carries(node: Node) -> bool:
    return bool(node.geometry or node.camera or node.lamp)


def _moving(model: Model) -> set[Node]:
    moving = {node for clip in model.clips for node in clip.channels}
    for node in model.nodes:
        if node.parent in moving:
            moving.add(node)
    return moving


def _paths(joints: list[Node], depth: dict[Node | None, int]) -> list[Node]:
    """The joints and the nodes that join them, deepest first, up to a set of siblings."""
    levels: dict[int, dict[Node, None]] = {}
    for joint in joints:
        levels.setdefault(depth[joint], {})[joint] = None
    found, top = list[Node](), min(levels)
    for level in range(max(levels), 0, -1):
        found += levels[level]
        parents = dict.fromkeys(node.parent for node in levels[level] if node.parent)
        if level <= top and len(parents) < 2:
            break
        levels.setdefault(level - 1, {}).update(parents)
    return found


def _leave_unweighted(node: Node, moving: set[Node], depth: dict[Node | None, int]) -> None:
    """Vertices that stay in their bind shape need no bone, as long as their armature stays too."""
    skin = node.skin
    assert skin
    *joints, last = skin.joints
    if last.bone or not last.joint or not joints:
        return
    is_still = skin.weights.joint == len(joints)
    if (skin.weights.weight[is_still] == 1).all() and _paths(joints, depth)[
        -1
    ].parent not in moving:
        weights = skin.weights.where(~is_still)
        node.skin = replace(skin, joints=joints, offsets=skin.offsets[:-1], weights=weights)


def _between(model: Model, bones: set[Node]) -> set[Node]:
    """Plain nodes with bones above and below, unless they hold a skin: those are rigs."""
    rigs = {node.parent for node in model.nodes if node.skin}
    above, below = set[Node | None](), set[Node]()
    for node in reversed(model.nodes):
        if node in bones or (node in above and node not in rigs):
            above.add(node.parent)
    for node in model.nodes:
        if node in bones or (node.parent in below and node in above and node not in rigs):
            below.add(node)
    return below


def _armatures(ordered: list[Node], bones: set[Node], paths: list[list[Node]]) -> dict[Node, Node]:
    """Each bone's armature: the empty node above its root bone, or else a new one put there."""
    roots = [bone for bone in ordered if bone.parent not in bones]
    # Roots with one parent share an armature. At the top of the scene, only a skin joins them.
    groups = {root: [root] for root in roots if root.parent is None}
    for path in paths:
        tops = [node for node in path if node.parent is None]
        for top in tops[1:]:
            if groups[top] is not groups[tops[0]]:
                groups[tops[0]] += groups[top]
                groups |= dict.fromkeys(groups[top], groups[tops[0]])
    made: dict[Node, Node] = {}
    for root in roots:
        key = root.parent or groups[root][0]
        if key not in made:
            is_free = root.parent and not _carries(root.parent)
            made[key] = key if is_free else Node("Armature", root.parent)
        root.parent = made[key]
    armatures: dict[Node, Node] = {}
    for bone in ordered:
        assert bone.parent
        armatures[bone] = armatures.get(bone.parent, bone.parent)
    return armatures
