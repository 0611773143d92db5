"""A model as Second Life's uploader needs it.

The viewer skins to its own avatar: a worn vertex is `avatar joint * inverse bind * bind shape *
position`. A file can move a joint, by its node's translation, but never turn or scale one, and its
unit and parent nodes play no part. So each joint gets the avatar's axes in place of its bone's.
"""

from dataclasses import replace

import numpy as np

from .. import matrices
from ..model import weights
from ..model.geometry import Geometry, unique_rows
from ..model.scene_graph import Model, Node, Skin
from ..model.units import in_units
from ..report import Report, listed
from .second_life_avatar import known_names, skeleton
from .separate_skeletons import rest_worlds

_MOST_FACES, _FACE_VERTICES = 8, 65_532
_MOVED = 1e-4  # metres: the viewer takes a smaller move of a joint for none
_FAR = 3e-3  # metres: more than the avatar's own two sets of figures differ by

Worlds = dict[Node | None, np.ndarray]
Binds = dict[str | None, np.ndarray]
"""By the avatar's name for a joint: where that joint stands when the mesh is as modelled."""


def for_avatar(model: Model, report: Report) -> Model:
    metres, model = model.metres, in_units(model, 1.0)
    worlds = rest_worlds(model.nodes)
    names = {n: name for n in model.nodes if n.bone and (name := _avatar_name(n.name))}
    # Where rigs or aliases give one joint twice, the first stands for both.
    joints: dict[str, Node] = {}
    for node, name in names.items():
        joints.setdefault(name, node)
        node.name = node.name.replace(" ", "_")  # as the uploader spells attachment points
    binds = _binds(joints, worlds, metres, report)
    for skin in (node.skin for node in model.nodes if node.skin):
        _bind(skin, {node: joints[name] for node, name in names.items()}, names, worlds, binds)
    _warn_of_joints(model, names, binds, report)
    _warn_of_meshes(model, report)
    return replace(model, nodes=_placed(model, names, joints, worlds, binds))


def _avatar_name(name: str) -> str | None:
    return known_names().get(name.replace(" ", "_"))


def _binds(joints: dict[str, Node], worlds: Worlds, metres: float, report: Report) -> Binds:
    """A bone's `bind_mat` if it has one, or else the avatar's axes at the bone's head."""
    binds: Binds = {None: np.eye(4)}
    stale = []
    for name in dict.fromkeys([*skeleton(), *joints]):
        own, node = skeleton().get(name), joints.get(name)
        bind = binds[name] = binds[own.parent] @ own.matrix if own else np.eye(4)
        if node is None:
            continue
        bind[:3, 3] = head = worlds[node][:3, 3]
        stored = np.reshape(node.extras.get("bind_mat", np.zeros(16)), (4, 4)).T[:3]
        if np.isfinite(stored).all() and np.linalg.det(stored[:, :3]) > 0:
            rig = worlds[_armature(node)]
            bind[:3, :3] = rig[:3, :3] / matrices.axis_lengths(rig) @ stored[:, :3]
            bind[:3, 3] = rig[:3, :3] @ stored[:, 3] * metres + rig[:3, 3]
            stale += [node.name] * bool(np.linalg.norm(bind[:3, 3] - head) > _FAR)
    if stale:
        cause = "the bone is not where its bind_mat property says, and Second Life goes by that"
        report.warn(listed(stale), cause, "If you moved the bone, delete that custom property")
    return binds


def _armature(joint: Node) -> Node | None:
    above = joint.parent
    while above and above.joint:
        above = above.parent
    return above


def _offset(name: str, binds: Binds) -> np.ndarray:
    """Where a joint stands in the space of its parent on the avatar."""
    return np.linalg.solve(binds[skeleton()[name].parent], binds[name][:, 3])[:3]


def _move(name: str, binds: Binds) -> float:
    return float(np.linalg.norm(_offset(name, binds) - skeleton()[name].matrix[:3, 3]))


def _lineage(names: list[str]) -> list[str]:
    """These joints of the skeleton and all above them, parents first."""
    wanted = set(names)
    for name in reversed(skeleton()):
        if name in wanted:
            wanted.add(skeleton()[name].parent or name)
    return [name for name in skeleton() if name in wanted]


def _bind(
    skin: Skin[Node], first: dict[Node, Node], names: dict[Node, str], worlds: Worlds, binds: Binds
) -> None:
    """The viewer moves only the joints that a skin lists, so moved ancestors are listed too."""
    shape = worlds[skin.joints[0]] @ skin.offsets[0]
    weighted = [first.get(joint, joint) for joint in skin.joints]
    line = _lineage([names[joint] for joint in weighted if joint in names])
    moved = {name for name in line if _move(name, binds) > _MOVED}
    above = [joint for node, joint in first.items() if names[node] in moved]
    skin.joints = list(dict.fromkeys(weighted + above))
    if len(set(weighted)) < len(weighted):
        both = weights.merged(
            skin.weights.renumbered(np.array([*map(skin.joints.index, weighted)]))
        )
        skin.weights = weights.trimmed(both, int(both.vertex.max()) + 1, None)[0]
    rests = [binds[names[joint]] if joint in names else worlds[joint] for joint in skin.joints]
    skin.offsets, skin.bind_shape = matrices.inverse(np.array(rests)) @ shape, shape


def _placed(
    model: Model, names: dict[Node, str], joints: dict[str, Node], worlds: Worlds, binds: Binds
) -> list[Node]:
    """The nodes, with each joint's translation as the viewer reads it, and all else in its place.

    Where a joint's parent in the file is not its parent on the avatar, a plain node goes between.
    """
    placed = worlds | {node: binds[name] for name, node in joints.items()}
    nodes = []
    for node in model.nodes:
        name = names.get(node)
        if name and joints[name] is not node:
            continue
        # A collision volume's uneven scale would shear whatever hung from it.
        while node.parent in names and (
            joints[names[node.parent]] is not node.parent or names[node.parent].isupper()
        ):
            node.parent = node.parent.parent
        if name in skeleton():
            space = binds[skeleton()[name].parent]
            if not np.allclose(space, placed[node.parent], atol=1e-6, rtol=0):
                nodes.append(Node(f"{node.name}-parent", node.parent))
                node.parent, placed[nodes[-1]] = nodes[-1], space
        nodes.append(node)
    for node in nodes:
        node.matrix = matrices.inverse(placed[node.parent]) @ placed[node]
    return nodes


def _warn_of_joints(model: Model, names: dict[Node, str], binds: Binds, report: Report) -> None:
    used: list[Node] = []
    for node in model.nodes:
        joints = node.skin.joints if node.skin else []
        used += [joint for joint in joints if joint in names]
        if foreign := [joint.name for joint in joints if joint.bone and joint not in names]:
            cause = f"the avatar lacks {listed(foreign)}, so Second Life drops all its skinning"
            report.warn(
                node.name, cause, "Rename those bones, or move their weights to the avatar's"
            )
        if not all(joint.bone for joint in joints):
            cause = "not all of it follows one rig's bones, so Second Life drops all its skinning"
            report.warn(node.name, cause, "Weight every vertex to avatar bones, such as mPelvis")
    points = [j.name for j in used if names[j] not in skeleton() and "bind_mat" not in j.extras]
    if points:
        cause = "an attachment point has axes of its own, which the bone does not record"
        report.warn(listed(points), cause, "Weight to the avatar's bones instead")
    line = _lineage([names[joint] for joint in used])
    if moved := [name for name in line if _move(name, binds) > _FAR]:
        cause = "the rig has these joints elsewhere than the avatar, so the mesh will be reshaped"
        remedy = "Tick Include joint positions when you upload"
        if _is_turned(line, binds):
            cause = "the rig does not face +X with Z up, as the avatar does"
            remedy = "Turn the armature and its meshes (by 90 degrees about Z, if it faces -Y)"
        report.warn(listed(moved), cause, remedy)


def _is_turned(line: list[str], binds: Binds) -> bool:
    """Whether a quarter or half turn about Z brings the joints much nearer to the avatar's."""
    ours = np.array([complex(*_offset(name, binds)[:2]) for name in line[1:]])
    theirs = np.array([complex(*skeleton()[name].matrix[:2, 3]) for name in line[1:]])
    gaps = [np.abs(ours * 1j**quarters - theirs).sum() for quarters in range(4)]
    return min(gaps[1:]) < gaps[0] / 2


def _warn_of_meshes(model: Model, report: Report) -> None:
    for node in model.nodes:
        if not node.geometry or node.extras.keys() & {"lod", "collision"}:
            continue
        if "_LOD" in node.name or "_PHYS" in node.name:
            cause = "Second Life takes _LOD and _PHYS in a name as a level of detail or a collider"
            report.warn(node.name, cause, "Rename it, unless that is what it is")
        faces = [_faces(node.geometry, slot) for slot in node.geometry.used_slots()]
        if max(faces) > 1:
            cause = (
                f"one material has more than {_FACE_VERTICES:,} vertices, counting those that "
                "sharp edges and seams split, so Second Life cuts it into several faces"
            )
            report.warn(node.name, cause, "Decimate it, shade it smooth, or use more materials")
        if sum(faces) > _MOST_FACES:
            cause = f"its materials make {sum(faces)} faces, and Second Life splits a mesh past 8"
            report.warn(node.name, cause, "Merge materials, or split the mesh yourself")


def _faces(geometry: Geometry, slot: int) -> int:
    """The fewest pieces that the uploader cuts a material's triangles into."""
    chosen = geometry.slots == slot
    if 3 * np.count_nonzero(chosen) <= _FACE_VERTICES:
        return 1
    columns = [geometry.positions[geometry.triangles[chosen]]]
    for layer, places in ((geometry.normals, 5), *((uv, 6) for uv in geometry.uvs)):
        columns.append(layer.values.round(places)[geometry.index_of(layer)[chosen]])
    corners = np.concatenate(columns, axis=2, dtype=np.float32) + np.float32(0)  # -0 becomes 0
    return -(-len(unique_rows(corners.reshape(-1, corners.shape[2]))[0]) // _FACE_VERTICES)
