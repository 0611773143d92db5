"""A skeleton's rest pose, from the inverse bind matrices of its skins.

An edit bone holds no scale, shear or mirror, and points along its Y axis. So each bone stands for
its joint times a constant matrix, its `frame`, which takes those out.
"""

from dataclasses import dataclass, replace

import numpy as np

from .. import matrices, transforms
from ..model.scene_graph import Node
from .skeletons import Skeleton

_SAME = 3e-4  # two bindings that differ by less are one
_SHORTEST = 1e-3  # of the largest coordinate: float32 loses the direction of a shorter bone
_Y = np.array([0.0, 1.0, 0.0])


@dataclass(eq=False)
class Bone:
    bind: np.ndarray
    """From the joint's space to the armature's, in the bind pose."""
    rest: np.ndarray
    """The same for the edit bone."""
    length: float = 0.0

    @property
    def frame(self) -> np.ndarray:
        return matrices.inverse(self.bind) @ self.rest


@dataclass(eq=False)
class RestPose:
    bones: dict[Node, Bone]
    meshes: dict[Node, np.ndarray]
    """From each skinned geometry's space to the armature's."""


def bind(skeleton: Skeleton, to_blender: np.ndarray, armature_world: np.ndarray) -> RestPose:
    """Where two skins bind one joint differently, the later gets a bone of its own under it."""
    posed = {skeleton.armature: to_blender}
    for bone in skeleton.bones:
        assert bone.parent
        posed[bone] = posed[bone.parent] @ bone.matrix
    binds: dict[Node, np.ndarray] = {}
    meshes = {}
    for mesh in sorted(skeleton.meshes, key=lambda m: -len(m.skin.joints) if m.skin else 0):
        spaces = [to_blender @ matrices.inverse(armature_world), to_blender]
        meshes[mesh] = _bind_skin(mesh, skeleton, binds, posed, spaces)
    binds[skeleton.armature] = to_blender
    for bone in skeleton.bones:
        assert bone.parent
        if bone not in binds:  # it keeps its offset from its parent, and any stretch as its pose
            own = binds[bone.parent] @ bone.matrix
            size = abs(matrices.determinant(own if _is_sound(own) else binds[bone.parent])) ** (
                1 / 3
            )
            binds[bone] = _rigid(own) @ np.diag([size, size, size, 1])
    return RestPose({b: Bone(binds[b], _rigid(binds[b])) for b in skeleton.bones}, meshes)


def _bind_skin(
    mesh: Node,
    skeleton: Skeleton,
    binds: dict[Node, np.ndarray],
    posed: dict[Node, np.ndarray],
    spaces: list[np.ndarray],
) -> np.ndarray:
    skin = mesh.skin
    assert skin and mesh.geometry
    pulls = np.bincount(skin.weights.joint, skin.weights.weight, len(skin.joints))
    # Exporters give a joint without weights any matrix at all, most often none.
    is_blank = np.isclose(skin.offsets, skin.bind_shape).all(axis=(1, 2)) & (pulls == 0)
    usable = [n for n in np.argsort(-pulls, kind="stable") if not is_blank[n]]
    usable = [n for n in usable if _is_sound(skin.offsets[n])]
    inverses = matrices.inverse(skin.offsets)
    choices = [m for space in spaces if _is_sound(m := space @ skin.bind_shape)] or spaces[1:]
    place = choices[0]
    if len(np.unique(skin.weights.vertex)) < len(mesh.geometry.positions):
        pass  # vertices without weights must stay where the file has them
    elif shared := [n for n in usable if skin.joints[n] in binds]:
        place = binds[skin.joints[shared[0]]] @ skin.offsets[shared[0]]
    elif usable:  # bind matrices are usually in the world, but sometimes in the armature
        wanted = np.array([posed[skin.joints[n]] for n in usable])
        gaps = [np.abs(choice @ inverses[usable] - wanted).sum() for choice in choices]
        place = choices[-1] if gaps[-1] < gaps[0] / 10 else place
    reach = np.append(np.full(3, np.abs(mesh.geometry.positions).max(initial=0)), 1)
    joints = list(skin.joints)
    for number in usable:
        joint, own = joints[number], place @ inverses[number]
        slip = np.abs(binds.setdefault(joint, own) @ skin.offsets[number] - place) @ reach
        if pulls[number] and slip.max() > _SAME * (np.abs(place[:3]) @ reach).max():
            joints[number] = Node(f"{joint.name}-{mesh.name}", joint, joint=True)
            binds[joints[number]], posed[joints[number]] = own, posed[joint]
            skeleton.bones.append(joints[number])
    mesh.skin = replace(skin, joints=joints)
    return place


def _is_sound(matrix: np.ndarray) -> bool:
    size = np.abs(matrix[:3, :3]).max()
    return bool(1e-20 < size < 1e20 and abs(np.linalg.det(matrix[:3, :3] / size)) > 1e-9)


def _rigid(matrix: np.ndarray) -> np.ndarray:
    """The nearest matrix that only turns and moves. A mirror loses its X axis's sign."""
    result = matrix.copy()
    linear = np.nan_to_num(matrix[:3, :3], posinf=0, neginf=0)
    left, _, right = np.linalg.svd(linear)
    result[:3, :3] = left @ right
    result[:3, 0] *= np.sign(np.linalg.det(result[:3, :3]))
    return result


def shape_bones(pose: RestPose, stretched: set[Node], size: float, *, aim: bool) -> None:
    """Give the bones lengths and, with `aim`, turn each towards its children.

    A `stretched` bone turns only by right angles, as any other turn would shear it. `size` is that
    of the meshes, for a bone that stands alone.
    """
    bones = pose.bones
    heads = np.array([bone.rest[:3, 3] for bone in bones.values()])
    size = float(np.linalg.norm(np.ptp(heads, axis=0))) or size
    shortest = _SHORTEST * max(size, np.abs(heads).max())
    aim = aim and not any(node.bone_length for node in bones)
    offsets: dict[Node, list[np.ndarray]] = {node: [] for node in bones}
    for node, bone in bones.items():
        if node.parent in bones and (node.bone or not node.joint):  # not those added for a skin
            above = bones[node.parent].rest
            offset = (bone.rest[:3, 3] - above[:3, 3]) @ above[:3, :3]
            offsets[node.parent] += [offset] * bool(np.linalg.norm(offset) > shortest)
    tails: dict[Node | None, np.ndarray] = {}
    for node, bone in bones.items():
        tail = _tail(offsets[node]) if offsets[node] else tails.get(node.parent, _Y * size / 2) / 2
        tails[node] = tail
        given = node.bone_length * np.linalg.norm(bone.bind[:3, 1])
        bone.length = max(float(given or np.linalg.norm(tail)), shortest)
        if aim:
            direction = transforms.unit(tail)
            if node in stretched:
                direction = np.sign(direction) * np.eye(3)[np.abs(direction).argmax()]
            bone.rest[:3, :3] = bone.rest[:3, :3] @ _turn_to(direction)


def _tail(children: list[np.ndarray]) -> np.ndarray:
    """The child that lies on one of the joint's axes, as a spine does; else amid them all."""
    offsets = np.array(children)
    lengths = np.linalg.norm(offsets, axis=1)
    straight = np.abs(offsets).max(axis=1) / lengths > 0.98
    if straight.sum() == 1:
        return offsets[straight][0]
    middle = offsets.mean(axis=0)
    return middle if np.linalg.norm(middle) > lengths.min() / 4 else offsets[offsets[:, 1].argmax()]


def _turn_to(direction: np.ndarray) -> np.ndarray:
    """The least rotation that takes +Y there."""
    turn = np.array([1 + direction[1], direction[2], 0, -direction[0]])
    return transforms.to_matrix(
        transforms.unit(turn) if turn[0] > 1e-9 else np.array([0, 0, 0, 1.0])
    )
