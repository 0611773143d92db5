"""What a finished model has that its consumer cannot take."""

from collections.abc import Callable

from ..model.geometry import runtime_vertices
from ..model.materials import Material
from ..model.scene_graph import Model
from ..report import Message, Report, listed
from .options import ExportOptions
from .presets import PRESETS, Preset


def warn_of_limits(model: Model, preset: Preset, options: ExportOptions, report: Report) -> None:
    _merge_repeats(preset, report)
    meshes = [node for node in model.nodes if node.geometry]
    limit = PRESETS[options.preset].weights  # what the consumer reads, whatever the options say
    for node in meshes:
        joints = len(node.skin.joints) if node.skin else 0
        if preset.joints and not preset.one_skeleton and joints > preset.joints:
            cause = f"{joints} bones move it, over {preset.title}'s limit of {preset.joints}"
            report.warn(node.name, cause, "Split the mesh, or weight it to fewer bones")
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
        remedy = "Export as .glb, or turn off Shape Keys as Morphs"
        report.warn(preset.title, cause, remedy)


def _merge_repeats(preset: Preset, report: Report) -> None:
    """Say once what the consumer leaves out of many meshes, such as chunks and their levels."""
    subjects: dict[tuple[str, str], list[str]] = {}
    for warning in list(report.warnings):
        if isinstance(warning, Message) and warning.cause.startswith(f"{preset.title} reads"):
            subjects.setdefault((warning.cause, warning.remedy), []).append(warning.subject)
            report.warnings.remove(warning)
    for (cause, remedy), names in subjects.items():
        report.warn(listed(names), cause, remedy)


def _check_skeleton(model: Model, preset: Preset, report: Report) -> None:
    joints = [node for node in model.nodes if node.joint]
    if preset.joints and len(joints) > preset.joints:
        cause = f"the model needs {len(joints)} bones, over the limit of {preset.joints}"
        report.warn(preset.title, cause, "Use fewer weighted bones and moving objects")
    weighted = {joint for node in model.nodes if node.skin for joint in node.skin.joints}
    if idle := [joint.name for joint in joints if joint not in weighted]:
        cause = f"it will refuse the joints that carry shear ({listed(idle)}), which have no weight"
        report.warn(preset.title, cause, "Scale their parents evenly, or apply their scale")


def warn_of_gltf_readers(model: Model, preset: Preset, report: Report) -> None:
    if preset.avatar or preset.one_skeleton:
        cause = "this preset is made for Collada, and a .glb file only keeps to its limits"
        report.warn(preset.title, cause, "Export as .dae")
    skins = {node.name: node.skin for node in model.nodes if node.skin}
    heavy = [name for name, skin in skins.items() if skin.weights.counts(1).max() > 4]
    if heavy and not preset.dialect:
        cause = "more than 4 bones move a vertex; three.js reads only 4 of them, and Godot 8"
        report.warn(listed(heavy), cause, "For those engines, choose their preset")


def warn_of_collada_readers(model: Model, preset: Preset, report: Report) -> None:
    """What three.js and Godot leave out of a Collada file, all of which they read from glTF."""

    def materials(test: Callable[[Material], object]) -> list[str]:
        return [material.name for material in model.materials() if test(material)]

    def wrapped(*wraps: str) -> list[str]:
        return materials(lambda m: any(t.wrap in wraps for t in m.textures.values()))

    painted = [node.name for node in model.nodes if node.geometry and node.geometry.colours]
    tracks = {track for clip in model.clips for track in clip.shapes}
    losses = {}
    if preset.dialect:
        losses = {
            "maps every texture with the first UV map": _on_later_uv_sets(model),
            "does not read a lamp's strength": [node.name for node in model.nodes if node.lamp],
            "has no metal": materials(lambda m: m.metallic and preset.dialect == "THREE"),
        }
    if preset.dialect == "THREE":
        losses |= {
            "leaves an emission texture black": materials(lambda m: "emission" in m.textures),
            "cannot mirror or clip a texture, only repeat or extend it": wrapped("MIRROR", "CLIP"),
            "draws vertex colours only once you set material.vertexColors = true": painted,
        }
    if preset.dialect == "GODOT":
        losses |= {
            "does not skin a mesh to its bones": [node.name for node in model.nodes if node.skin],
            "does not play the animation of shape keys": [
                g.name for g in model.geometries() if any(m.track in tracks for m in g.morphs)
            ],
            "draws every material opaque": materials(lambda m: m.alpha_mode != "OPAQUE"),
            "repeats every texture": wrapped("EXTEND", "MIRROR", "CLIP"),
            "draws vertex colours only once you turn on the material's Use as Albedo": painted,
        }
    for loss, subjects in losses.items():
        if subjects:
            cause = f"from a Collada file, {preset.title} {loss}"
            report.warn(listed(subjects), cause, "Export as .glb instead")


def _on_later_uv_sets(model: Model) -> list[str]:
    return [
        material.name
        for node in model.nodes
        if node.geometry
        for material in filter(None, node.materials)
        if {t.uv_set for t in material.textures.values()}
        & {uv.name for uv in node.geometry.uvs[1:]}
    ]
