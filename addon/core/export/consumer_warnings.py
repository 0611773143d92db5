"""What a finished model has that its consumer cannot take."""

import re

import numpy as np

from ..model.geometry import runtime_vertices
from ..model.scene_graph import Model, Node
from ..report import Report, listed
from .options import ExportOptions
from .presets import PRESETS, Preset

# Second Life's bones start with an m, and its collision volumes are in capitals.
_AVATAR_JOINT = re.compile(r"m[A-Z]\w+|[A-Z_]+")


def warn_of_limits(model: Model, preset: Preset, options: ExportOptions, report: Report) -> None:
    meshes = [node for node in model.nodes if node.geometry]
    limit = PRESETS[options.preset].weights  # what the consumer reads, whatever the options say
    for node in meshes:
        _check_mesh(node, preset, report)
        if limit and node.skin and (most := node.skin.weights.counts(1).max()) > limit:
            cause = (
                f"it has up to {most} weights on a vertex, over {preset.title}'s limit of {limit}"
            )
            report.warn(node.name, cause, "Set Weights to zero, to follow the preset")
    if preset.vertices:
        total = sum(runtime_vertices(node.geometry) for node in meshes if node.geometry)
        if total > preset.vertices:
            cause = f"the model has {total:,} vertices, over the limit of {preset.vertices:,}"
            report.warn(preset.title, cause, "Decimate it, or export it in parts")
    if preset.one_skeleton:
        _check_skeleton(model, preset, report)
        if len(model.clips) > 1 and not options.split_clips:
            cause = f"only the first of the {len(model.clips)} clips will play"
            report.warn(preset.title, cause, "Turn on One File per Clip")
    if not preset.reads_morphs and any(geometry.morphs for geometry in model.geometries()):
        cause = "it cannot load a file with morph controllers"
        report.warn(
            preset.title, cause, "Turn off Shape Keys as Morphs, unless your runtime reads them"
        )


def _check_mesh(node: Node, preset: Preset, report: Report) -> None:
    assert node.geometry
    joints = node.skin.joints if node.skin else []
    if preset.joints and not preset.one_skeleton and len(joints) > preset.joints:
        cause = f"{len(joints)} bones move it, over {preset.title}'s limit of {preset.joints}"
        report.warn(node.name, cause, "Split the mesh, or weight it to fewer bones")
    if preset.materials and (used := len(node.geometry.used_slots())) > preset.materials:
        cause = f"it has {used} materials, and {preset.title} splits a mesh past {preset.materials}"
        report.warn(node.name, cause, "Merge materials, or split the mesh yourself")
    if not preset.avatar:
        return
    if foreign := [joint.name for joint in joints if not _AVATAR_JOINT.fullmatch(joint.name)]:
        cause = f"it is weighted to joints that the avatar lacks ({listed(foreign)})"
        report.warn(node.name, cause, "Weight every vertex to avatar bones, such as mPelvis")
    if "_LOD" in node.name or "_PHYS" in node.name:
        cause = f"{preset.title} takes _LOD and _PHYS in a name as a level of detail or a collider"
        report.warn(node.name, cause, "Rename it, unless that is what it is")
    if len(np.unique(node.geometry.triangles)) > 65_532:
        cause = f"it has more than 65,532 vertices, so {preset.title} will split it"
        report.warn(node.name, cause, "Decimate it, or split it yourself")


def _check_skeleton(model: Model, preset: Preset, report: Report) -> None:
    joints = [node for node in model.nodes if node.joint]
    if preset.joints and len(joints) > preset.joints:
        cause = f"the model needs {len(joints)} bones, over the limit of {preset.joints}"
        report.warn(preset.title, cause, "Use fewer weighted bones and moving objects")
    weighted = {joint for node in model.nodes if node.skin for joint in node.skin.joints}
    if idle := [joint.name for joint in joints if joint not in weighted]:
        cause = f"it will refuse the joints that carry shear ({listed(idle)}), which have no weight"
        report.warn(preset.title, cause, "Scale their parents evenly, or apply their scale")
