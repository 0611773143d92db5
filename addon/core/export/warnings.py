"""What a finished document has that its consumer, or its artist, would not expect."""

import re

import numpy as np

from ..formats.collada.names import xml_name
from ..matrices import determinant, lost_axes
from ..model.geometry import runtime_vertices
from ..model.scene_graph import Model, Node
from ..report import Report, counted, listed
from .influence_limit import LimitedSkin
from .presets import Preset
from .rest_scene import SceneObject
from .samples import Poses

# Second Life's bones start with an m, and its collision volumes are in capitals.
_AVATAR_JOINT = re.compile(r"m[A-Z]\w+|[A-Z_]+")


def warn_of_renames(document: Model, report: Report) -> None:
    why = "Collada names must be unique, with no spaces or punctuation and one dot at most"
    bones = [f"{n.name} to {n.id}" for n in document.nodes if n.bone and n.name != n.id]
    if bones:
        cause = f"{counted(len(bones), 'bone')} had to be renamed ({listed(bones)}), as {why}"
        report.warn("Bones", cause, "Use the new names in the game, or rename them in Blender")
    names = [clip.source.name for clip in document.clips if clip.source.is_action]
    if clips := [f"{name} to {xml_name(name)}" for name in names if name != xml_name(name)]:
        cause = f"{counted(len(clips), 'clip')} had to be renamed ({listed(clips)})"
        report.warn("Clips", cause, "Use the new names in the game, or rename the Actions")


def warn_of_shear(sheared: list[Node], report: Report) -> None:
    if sheared:
        report.warn(
            listed([node.name for node in sheared]),
            "a key cannot hold shear, or a turn at zero scale, so two extra nodes carry it",
            "It plays correctly. To be rid of them, scale its parents evenly, and never to zero",
        )


def warn_of_trimming(name: str, trim: LimitedSkin, limit: int | None, report: Report) -> None:
    if count := int(np.count_nonzero(trim.lost > 1e-4)):
        cause = (
            f"weights were trimmed to the limit of {limit} on "
            f"{counted(count, 'vertex', 'vertices')}, which lost up to {trim.lost.max():.1%}"
        )
        if trim.refitted:
            cause += f"; {trim.refitted:,} got new weights, fitted to the clips"
        report.warn(name, cause, "Use Weights > Limit Total to see and tune that in Blender")


def warn_of_mirroring(nodes: list[Node], takes: list[Poses], report: Report) -> None:
    """No node is mirrored at rest, so one that is mirrored in a clip has its faces inside out."""
    for node in nodes:
        carriers = node.skin.joints if node.skin else [node] if node.geometry else []
        moving = [(poses, c.recipe) for poses in takes for c in carriers if poses.moves(c.recipe)]
        if any(determinant(poses.world(recipe)).min() < 0 for poses, recipe in moving):
            cause = "a scale turns negative during a clip, and its faces are then inside out"
            report.warn(
                node.name, cause, "Draw it double-sided, or turn it instead of mirroring it"
            )


def warn_of_flat_skins(items: list[SceneObject], takes: list[Poses], report: Report) -> None:
    """Blender skins in the mesh's space and the rig's. Where one is flat, its result is arbitrary.

    Only a mesh that shrinks to a point together with its rigs is sure to look the same.
    """
    for item, binding in ((item, item.binding) for item in items if item.binding):
        movers = {binding.mover, *(rig.mover for chain in binding.chains for rig, _ in chain)}
        for poses in takes:
            lost = np.array(np.broadcast_arrays(*(lost_axes(poses.world((m,))) for m in movers)))
            if (wrong := lost.any(axis=0) & (lost < 3).any(axis=0)).any():
                frame = poses.frames[wrong.argmax()]
                cause = f"it or its rig has a scale of 0 on frame {frame:g}, which breaks skinning"
                remedy = "Use a small scale such as 0.001, or key Disable in Viewports"
                report.warn(item.name, cause, remedy)
                break


def warn_of_limits(document: Model, rules: Preset, report: Report, *, split: bool) -> None:
    meshes = [node for node in document.nodes if node.geometry]
    for node in meshes:
        _check_mesh(node, rules, report)
    if rules.vertices:
        total = sum(runtime_vertices(node.geometry) for node in meshes if node.geometry)
        if total > rules.vertices:
            cause = f"the model has {total:,} vertices, over the limit of {rules.vertices:,}"
            report.warn(rules.title, cause, "Decimate it, or export it in parts")
    if rules.one_skeleton:
        _check_skeleton(document, rules, report)
        if len(document.clips) > 1 and not split:
            cause = f"only the first of the {len(document.clips)} clips will play"
            report.warn(rules.title, cause, "Turn on One File per Clip")
    if not rules.reads_morphs and any(geometry.morphs for geometry in document.geometries()):
        cause = "it cannot load a file with morph controllers"
        report.warn(
            rules.title, cause, "Turn off Shape Keys as Morphs, unless your runtime reads them"
        )


def _check_mesh(node: Node, rules: Preset, report: Report) -> None:
    assert node.geometry
    joints = node.skin.joints if node.skin else []
    if rules.joints and not rules.one_skeleton and len(joints) > rules.joints:
        cause = f"{len(joints)} bones move it, over {rules.title}'s limit of {rules.joints}"
        report.warn(node.name, cause, "Split the mesh, or weight it to fewer bones")
    if rules.materials and (used := len(node.geometry.used_slots())) > rules.materials:
        cause = f"it has {used} materials, and {rules.title} splits a mesh past {rules.materials}"
        report.warn(node.name, cause, "Merge materials, or split the mesh yourself")
    if not rules.avatar:
        return
    if foreign := [joint.id for joint in joints if not _AVATAR_JOINT.fullmatch(joint.id)]:
        cause = f"it is weighted to joints that the avatar lacks ({listed(foreign)})"
        report.warn(node.name, cause, "Weight every vertex to avatar bones, such as mPelvis")
    if "_LOD" in node.id or "_PHYS" in node.id:
        cause = f"{rules.title} takes _LOD and _PHYS in a name as a level of detail or a collider"
        report.warn(node.name, cause, "Rename it, unless that is what it is")
    if len(np.unique(node.geometry.triangles)) > 65_532:
        cause = f"it has more than 65,532 vertices, so {rules.title} will split it"
        report.warn(node.name, cause, "Decimate it, or split it yourself")


def _check_skeleton(document: Model, rules: Preset, report: Report) -> None:
    joints = [node for node in document.nodes if node.joint]
    if rules.joints and len(joints) > rules.joints:
        cause = f"the model needs {len(joints)} bones, over the limit of {rules.joints}"
        report.warn(rules.title, cause, "Use fewer weighted bones and moving objects")
    weighted = {joint for node in document.nodes if node.skin for joint in node.skin.joints}
    if idle := [joint.name for joint in joints if joint not in weighted]:
        cause = f"it will refuse the joints that carry shear ({listed(idle)}), which have no weight"
        report.warn(rules.title, cause, "Scale their parents evenly, or apply their scale")
