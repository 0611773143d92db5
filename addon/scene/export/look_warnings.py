"""What an export loses of its materials, with one warning for each cause."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from bpy.types import Object, Scene

from ...core.export.presets import Preset
from ...core.export.rest_scene import SceneObject
from ...core.report import Button, Report, listed
from ..compat.shaders import shader_tree
from ..fcurves import animated_paths
from ..materials.graph import material_output
from ..materials.shading import CHANNELS
from .look_bakeable import is_bakeable
from .look_materials import MIX, Converted

_TITLES = CHANNELS | {MIX: "Mix Shader"}
_BAKE = Button(
    "Turn On Bake Materials",
    "wm.context_set_boolean",
    {"data_path": "scene.gamekiln_export.bake_materials", "value": True},
)


class Losses:
    def __init__(self, preset: Preset, *, can_bake: bool) -> None:
        self._preset, self._can_bake = preset, can_bake
        self._used: dict[int, Converted] = {}
        self.lacking_maps: dict[str, frozenset[str]] = {}
        """By object, the UV maps that its materials ask for in vain."""
        self.paints: dict[tuple[str, str], list[str]] = defaultdict(list)
        """Objects, by the colour attribute that Blender shows and the one that a runtime draws."""

    def add(self, material: Converted) -> None:
        self._used[id(material)] = material

    def warn(self, report: Report, missing_files: list[str]) -> None:
        def of_materials(found: list[Converted], cause: str, remedy: str) -> None:
            if found:
                report.warn(_subject(found), cause, remedy)

        used = [*self._used.values()]
        self._warn_of_stand_ins(report)
        ignoring = defaultdict(list)
        for item in used:
            ignoring[listed(item.shading.ignored, 12)].append(item)
        for names, found in ignoring.items():
            cause = f"the file has no place for {names}, so the game shows it without"
            remedy = "Set it up in the game, or use a plain Principled BSDF"
            of_materials(found if names else [], cause, remedy)
        of_materials(
            [item for item in used if item.lacks_maps],
            "its Roughness or Metallic varies, and Collada holds one number for each",
            "Export a .glb, or set the number under Viewport Display",
        )
        of_materials(
            [item for item in used if item.has_srgb_normals],
            "Blender reads its normal map as a colour, so it is shaded otherwise in the game",
            "Set the image's Color Space to Non-Color",
        )
        of_materials(
            [item for item in used if _is_animated(item)],
            "the animation of a material is not exported",
            "Animate it in the game",
        )
        if missing_files:
            cause = "its file is missing or unreadable, so it is left out"
            remedy = "Use File > External Data > Find Missing Files"
            report.warn(f"Texture {listed(missing_files)}", cause, remedy)
        self._warn_of_meshes(report)

    def _warn_of_stand_ins(self, report: Report) -> None:
        alike = defaultdict(list)
        for item in self._used.values():
            if item.unread:
                alike[tuple(sorted(item.unread)), self._can_bake and is_bakeable(item)].append(item)
        for (channels, offers_bake), found in alike.items():
            parts = [
                f"{_TITLES[name]} from {listed((n for x in found for n in x.unread[name]), 3)}"
                for name in channels
            ]
            cause = f"the file cannot hold its {'; '.join(parts)}, so something plainer stands in"
            if offers_bake:
                report.warn(_subject(found), cause, "Turn on Bake Materials", _BAKE)
            else:
                report.warn(_subject(found), cause, "Use plain images, or set it up in the game")

    def _warn_of_meshes(self, report: Report) -> None:
        if self.lacking_maps:
            names = listed(sorted(frozenset().union(*self.lacking_maps.values())))
            cause = f"its material uses the UV map {names}, which the file lacks"
            remedy = "Choose the mesh's first UV map in the UV Map node"
            report.warn(listed(self.lacking_maps), cause, remedy)
        for (shown, drawn), objects in self.paints.items():
            if drawn:
                blender = f"shows {shown}" if shown else "does not show it"
                cause = f"a runtime multiplies by the colour attribute {drawn}"
                cause += f", and its material {blender}"
                remedy = f"Multiply Base Color by {drawn}, remove it, or ignore it in the game"
                report.warn(listed(objects), cause, remedy)
            elif self._preset.colour_sets != 0:  # or its loss has been named already
                cause = f"its material shows the attribute {shown}, and it has no such colours"
                report.warn(listed(objects), cause, "Add a colour attribute of that name")


def warn_of_render_settings(
    scene: Scene, sources: Mapping[SceneObject, Object], report: Report
) -> None:
    """Name what only Blender's renderers do."""
    meshes = [obj for item, obj in sources.items() if item.geometry]
    cameras = [obj for item, obj in sources.items() if item.camera]
    lamps = [obj for item, obj in sources.items() if item.lamp and item.lamp.kind != "ambient"]
    world = scene.world if cameras else None
    tree = shader_tree(world) if world else None
    surface = material_output(tree).get("Surface")
    has_sky = surface and any(output.node.type.startswith("TEX_") for output in surface.upstream())
    found: dict[str, list[Any]] = {
        "Holdout, Shadow Catcher and Camera visibility are not exported, so it is drawn as usual": [
            obj
            for obj in meshes
            if obj.is_holdout or obj.is_shadow_catcher or not obj.visible_camera
        ],
        "its hair strands are left out, as the file holds only triangles": [
            obj for obj in meshes if any(map(_draws_strands, obj.modifiers))
        ],
        "depth of field is not exported": [obj for obj in cameras if obj.data.dof.use_dof],
        "the file has no area lamps, so a wide spot stands in": [
            obj for obj in lamps if obj.data.type == "AREA"
        ],
        "the world's sky is not exported": [world] if has_sky else [],
    }
    for cause, subjects in found.items():
        if subjects:
            report.warn(listed(item.name for item in subjects), cause, "Set it up in the game")


def _draws_strands(modifier: Any) -> bool:
    is_shown = modifier.type == "PARTICLE_SYSTEM" and modifier.show_viewport
    return is_shown and modifier.particle_system.settings.render_type == "PATH"


def _subject(found: list[Converted]) -> str:
    return f"Material {listed(item.source.name for item in found)}"


def _is_animated(item: Converted) -> bool:
    tree = shader_tree(item.source)
    outputs = (output for fed in material_output(tree).values() for output in fed.upstream())
    owners = {item.source, tree, *(group.node_tree for x in outputs for group in x.groups)}
    return any(map(animated_paths, owners))
