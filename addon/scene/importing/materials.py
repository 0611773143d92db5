"""A model's materials as Principled shaders."""

from functools import cache
from pathlib import Path
from typing import Any

import bpy

from ...core.importing.faces import MeshData
from ...core.model.materials import Colour, Image, Material, Texture
from .. import nodes
from ..colours import LIT
from ..compat.shaders import set_uses_nodes

_PAINTED = Material("Vertex Colours", (1.0, 1.0, 1.0))
"""For faces that have colours but no material."""

_WHITE = (1.0, 1.0, 1.0)
_FULL_SPECULAR = 0.08  # what a Specular IOR Level of 1 mirrors
_WITH_ALPHA = (16, 32, 64, 128)  # bits a pixel


class Materials:
    """Makes each material and image once."""

    def __init__(self) -> None:
        self._material, self._image = cache(self._new_material), cache(_new_image)
        self._is_painted = cache(_is_painted)

    def worn_by(self, mesh: MeshData, source: Material | None) -> bpy.types.Material | None:
        is_painted = self._is_painted(mesh)
        if source is None and not is_painted:
            return None
        return self._material(source or _PAINTED, is_painted, mesh.is_one_sided)

    def _new_material(self, source: Material, is_painted: bool, is_one_sided: bool) -> Any:
        material: Any = bpy.data.materials.new(source.name)
        set_uses_nodes(material, True)
        material.diffuse_color = (*source.diffuse, source.opacity)
        material.roughness, material.metallic = source.roughness, source.metallic
        material.use_backface_culling = is_one_sided or not source.double_sided
        if source.alpha_mode == "BLEND" and not source.textures:
            material.surface_render_method = "BLENDED"
        tree = material.node_tree
        tree.nodes.clear()
        textures, made = source.textures, dict[Texture, Any]()
        for role, texture in textures.items():
            made[texture] = made.get(texture) or self._texture(tree, texture, role == "bump")
        images = {role: made[texture] for role, texture in textures.items()}
        paint = nodes.add(tree, "ShaderNodeVertexColor") if is_painted else None
        glow = max(*source.emission, 1.0)
        emission = tuple(part / glow for part in source.emission)
        inputs = {
            "Base Color": _tinted(tree, source.diffuse, images.get("diffuse"), paint),
            "Metallic": source.metallic,
            "Roughness": source.roughness,
            "Specular IOR Level": min(source.specular / _FULL_SPECULAR, 1.0),
            "Emission Color": _tinted(tree, emission, images.get("emission")),
            "Emission Strength": glow,
            "Alpha": _alpha(tree, source, images, paint),
        }
        if "specular" in images:
            inputs["Specular IOR Level"] = nodes.out(images["specular"])
        if "bump" in images:
            given = {"Color": nodes.out(images["bump"]), "Strength": source.normal_strength}
            bump = nodes.add(tree, "ShaderNodeNormalMap", given, uv_map=textures["bump"].uv_set)
            inputs["Normal"] = nodes.out(bump)
        shader = nodes.add(tree, "ShaderNodeBsdfPrincipled", inputs)
        shader.inputs["Base Color"].default_value = (*source.diffuse, 1)
        nodes.add(tree, "ShaderNodeOutputMaterial", {"Surface": nodes.out(shader)})
        tree.nodes.active = images.get("diffuse", shader)  # which Solid view shows
        return material

    def _texture(self, tree: Any, texture: Texture, is_data: bool) -> Any:
        inputs = {}
        if texture.uv_set:
            inputs["Vector"] = nodes.out(nodes.add(tree, "ShaderNodeUVMap", uv_map=texture.uv_set))
        return nodes.add(
            tree,
            "ShaderNodeTexImage",
            inputs,
            image=self._image(texture.image, is_data),
            extension=texture.wrap,
            interpolation="Linear" if texture.smooth else "Closest",
        )


def _is_painted(mesh: MeshData) -> bool:
    """Whether its colours multiply the base colour. A bake does not, and nor does unused black."""
    return any(c.name != LIT and c.values[:, :3].any() for c in mesh.geometry.colours[:1])


def _new_image(source: Image, is_data: bool) -> bpy.types.Image:
    """One that is missing keeps its path, so that Find Missing Files can look for it."""
    image: Any = bpy.data.images.new(source.file_name, 1, 1)
    if isinstance(source.content, Path):
        image.filepath_raw = str(source.content)
    else:
        image.filepath_raw = f"//{source.file_name}"
        if source.content:
            image.pack(data=source.content, data_len=len(source.content))
    image.source = "FILE"
    image.colorspace_settings.is_data = is_data
    return image


def _tinted(tree: Any, colour: Colour | tuple[float, ...], *sources: Any) -> Any:
    """The product of a colour and of those nodes that are given."""
    factors = [nodes.out(node) for node in sources if node]
    if colour != _WHITE or not factors:
        factors.append((*colour, 1))
    product = factors[0]
    for factor in factors[1:]:
        inputs = {0: 1.0, "A": product, "B": factor}
        mix = nodes.add(tree, "ShaderNodeMix", inputs, data_type="RGBA", blend_type="MULTIPLY")
        product = nodes.out(mix)
    return product


def _alpha(tree: Any, source: Material, images: dict[str, Any], paint: Any) -> Any:
    def math(operation: str, a: object, b: object) -> Any:
        return nodes.out(nodes.add(tree, "ShaderNodeMath", {0: a, 1: b}, operation=operation))

    factors = [nodes.out(paint, "Alpha")] if paint and source.vertex_alpha else []
    if mask := images.get("transparent"):
        is_grey = mask != images.get("diffuse") and mask.image.depth not in _WITH_ALPHA
        factors.append(nodes.out(mask, "Color" if is_grey else "Alpha"))
    if source.opacity < 1 or not factors:
        factors.append(source.opacity)
    alpha = factors[0]
    for factor in factors[1:]:
        alpha = math("MULTIPLY", alpha, factor)
    return (
        alpha if source.alpha_cutoff is None else math("GREATER_THAN", alpha, source.alpha_cutoff)
    )
