"""Materials and cameras."""

import math

from ...model.materials import Image, Material, Texture
from ...model.scene_graph import Camera
from .container import GlbReader, Json, notes_of
from .write_looks import NEAREST, SLOTS, SPECULAR, WRAPS

_WRAP_NAMES = {code: name for name, code in WRAPS.items()}


def read_materials(file: GlbReader) -> list[Material]:
    root = file.root
    images = [Image(i["name"], bytes(file.view(i["bufferView"]))) for i in root.get("images", [])]
    textures = []
    for item in root.get("textures", []):
        sampler, uv_set = root["samplers"][item["sampler"]], notes_of(item).get("uv_set", "")
        wrap, smooth = _WRAP_NAMES[sampler["wrapS"]], sampler["magFilter"] != NEAREST
        textures.append(Texture(images[item["source"]], uv_set, wrap, smooth))
    return [_material(item, textures) for item in root.get("materials", [])]


def _material(item: Json, textures: list[Texture]) -> Material:
    own, surface = notes_of(item), item["pbrMetallicRoughness"]
    parts = {"": item, **item, **item.get("extensions", {}), **own.get("unlit", {})}
    red, green, blue, opacity = surface["baseColorFactor"]
    strength = parts.get("KHR_materials_emissive_strength", {}).get("emissiveStrength", 1)
    glow = [strength * part for part in item.get("emissiveFactor", (0, 0, 0))]
    used = {}
    for role in own.get("roles", []):
        holder, key = SLOTS.get(role, SLOTS["diffuse"])
        used[role] = textures[parts[holder][key]["index"]]
    return Material(
        item["name"],
        (red, green, blue),
        (glow[0], glow[1], glow[2]),
        SPECULAR * parts.get("KHR_materials_specular", {}).get("specularColorFactor", [1])[0],
        surface["roughnessFactor"],
        opacity,
        item["doubleSided"],
        used,
        metallic=surface["metallicFactor"],
        alpha_cutoff=item.get("alphaCutoff"),
        vertex_alpha="vertex_alpha" in own,
        normal_strength=item.get("normalTexture", {}).get("scale", 1.0),
    )


def read_camera(item: Json) -> Camera:
    lens, perspective = item[item["type"]], item["type"] == "perspective"
    height = math.degrees(lens["yfov"]) if perspective else lens["ymag"]
    aspect = lens["aspectRatio"] if perspective else lens["xmag"] / lens["ymag"]
    return Camera(item["name"], perspective, height, aspect, lens["znear"], lens["zfar"])
