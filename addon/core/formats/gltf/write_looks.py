"""Materials, images, cameras and lights."""

import math
from functools import cache

import numpy as np

from ... import lights
from ...colour import to_linear
from ...model.materials import Image, Material, Texture
from ...model.scene_graph import Camera, Lamp, Node
from .container import GlbWriter, Json, notes

DEFAULT_MATERIAL = Material("Default")
"""For an empty slot, which glTF would draw as metal."""
WRAPS = {"REPEAT": 10497, "EXTEND": 33071, "MIRROR": 33648}
NEAREST, _LINEAR, _NEAREST_MIPMAPS, _LINEAR_MIPMAPS = 9728, 9729, 9986, 9987
SPECULAR = 0.04
"""What glTF mirrors face on, unless it is told otherwise."""
SLOTS = {
    "diffuse": ("pbrMetallicRoughness", "baseColorTexture"),
    "metallic_roughness": ("pbrMetallicRoughness", "metallicRoughnessTexture"),
    "specular": ("KHR_materials_specular", "specularColorTexture"),
    "emission": ("", "emissiveTexture"),
    "bump": ("", "normalTexture"),
}
"""For each role of a texture: the part of a material that holds it, and under which key."""

_MEDIA_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg"}


def is_unlit(node: Node) -> bool:
    """Whether its light is baked, or it is marked to take none."""
    first = [layer.name for layer in node.geometry.colours[:1]] if node.geometry else []
    return first == ["Lit"] or node.extras.get("lighting", {}).get("mode") == "UNLIT"


def only_glows(material: Material) -> bool:
    """Such a material needs no light as it is, and an unlit one could not glow."""
    return any(material.emission) and not any(material.diffuse)


class Materials:
    def __init__(self, out: GlbWriter) -> None:
        self._out = out
        self._material, self._texture = cache(self._write_material), cache(self._write_texture)
        self._images: dict[str, int] = {}

    def index(self, material: Material, uv_sets: tuple[str, ...], unlit: bool) -> int:
        """A material is written again where its UV sets have other numbers, or it is unlit."""
        numbers = {name: number for number, name in enumerate(uv_sets)}
        sets = [(role, numbers.get(t.uv_set, 0)) for role, t in material.textures.items()]
        return self._material(material, tuple(sets) * bool(uv_sets), unlit)

    def _write_material(
        self, material: Material, uv_sets: tuple[tuple[str, int], ...], unlit: bool
    ) -> int:
        out, strength = self._out, max(1.0, *material.emission)
        surface = {
            "baseColorFactor": _shares(*material.diffuse, material.opacity),
            "metallicFactor": _shares(material.metallic)[0],
            "roughnessFactor": _shares(material.roughness)[0],
        }
        specular: Json = {}
        if not math.isclose(material.specular, SPECULAR, abs_tol=1e-5):
            specular["specularColorFactor"] = [max(material.specular, 0) / SPECULAR] * 3
        item: Json = {"name": material.name, "pbrMetallicRoughness": surface}
        item |= {"alphaMode": material.alpha_mode, "doubleSided": material.double_sided}
        if material.alpha_cutoff is not None:
            item["alphaCutoff"] = max(material.alpha_cutoff, 0)
        if any(material.emission):
            item["emissiveFactor"] = _shares(*(part / strength for part in material.emission))
        holders = {"": item, "pbrMetallicRoughness": surface, "KHR_materials_specular": specular}
        for role, number in dict(uv_sets).items():
            if role == "transparent" and "diffuse" not in material.textures:
                holder, key = SLOTS["diffuse"]  # a white image with an alpha
            elif role in SLOTS:
                holder, key = SLOTS[role]
            else:
                continue
            info: Json = {"index": self._texture(material.textures[role]), "texCoord": number}
            holders[holder][key] = info | (
                {"scale": material.normal_strength} if role == "bump" else {}
            )
        extensions: Json = {}
        if unlit and not only_glows(material):
            extensions = out.extension("KHR_materials_unlit", {})
        else:
            if specular:
                extensions |= out.extension("KHR_materials_specular", specular)
            if strength > 1:
                content = {"emissiveStrength": strength}
                extensions |= out.extension("KHR_materials_emissive_strength", content)
        item |= {"extensions": extensions} if extensions else {}
        item |= notes(
            vertex_alpha=material.vertex_alpha,
            roles=[role for role, _ in uv_sets],
            unlit="KHR_materials_unlit" in extensions
            and {
                "KHR_materials_specular": specular,
                "KHR_materials_emissive_strength": {"emissiveStrength": strength},
            },
        )
        return out.add("materials", item)

    def _write_texture(self, texture: Texture) -> int:
        wrap = WRAPS.get(texture.wrap, WRAPS["EXTEND"])
        near, far = (_LINEAR, _LINEAR_MIPMAPS) if texture.smooth else (NEAREST, _NEAREST_MIPMAPS)
        sampler = {"magFilter": near, "minFilter": far, "wrapS": wrap, "wrapT": wrap}
        parts = {
            "sampler": self._out.add("samplers", sampler),
            "source": self._image(texture.image),
        }
        return self._out.add("textures", parts | notes(uv_set=texture.uv_set))

    def _image(self, image: Image) -> int:
        if image.file_name not in self._images:
            data = image.content if isinstance(image.content, bytes) else image.content.read_bytes()
            kind = next(kind for magic, kind in _MEDIA_TYPES.items() if data.startswith(magic))
            item = {"name": image.file_name, "mimeType": kind, "bufferView": self._out.view(data)}
            self._images[image.file_name] = self._out.add("images", item)
        return self._images[image.file_name]


def _shares(*values: float) -> list[float]:
    return [min(max(float(value), 0.0), 1.0) for value in values]


def camera_item(camera: Camera) -> Json:
    lens = {"znear": camera.near, "zfar": max(camera.far, camera.near * 1.001)}
    if camera.perspective:
        kind = "perspective"
        lens |= {"yfov": math.radians(camera.height), "aspectRatio": camera.aspect}
    else:
        kind, height = "orthographic", max(camera.height, 1e-6)  # glTF allows no empty view
        lens |= {"xmag": height * camera.aspect, "ymag": height}
    return {"name": camera.name, "type": kind, kind: lens}


def light_item(lamp: Lamp) -> Json:
    """As bright as Blender shows it at an exposure of 1: a sun of strength pi makes white white."""
    is_sun = lamp.kind == lights.DIRECTIONAL
    usual = math.pi if is_sun else lights.watts_of_reach(lamp.far)
    power = max(lamp.power or usual * lamp.intensity, 0)
    item: Json = {"name": lamp.name, "type": lamp.kind}
    item["color"] = _shares(*to_linear(np.array(lamp.colour)))
    item["intensity"] = power if is_sun else power / (4 * math.pi)
    if not is_sun and lamp.far > 0:
        item["range"] = lamp.far
    if lamp.kind == lights.SPOT:
        outer = min(max(lamp.penumbra, 1e-3), math.pi / 2)
        item["spot"] = {"innerConeAngle": min(lamp.umbra, outer * 0.999), "outerConeAngle": outer}
    return item
