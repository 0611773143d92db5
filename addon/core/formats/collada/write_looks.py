"""Materials, images, cameras and lights.

A `dialect` is `THREE` or `GODOT`, whose readers take some of Collada's words in a sense of their
own, or else empty. Our extras hold the true values in every dialect.
"""

import math
from urllib.parse import quote

import numpy as np

from ...colour import to_display
from ...model.materials import Colour, Image, Material, Texture
from ...model.scene_graph import Camera, Lamp
from .markup import Markup
from .names import renamed, xml_name

_WRAPS = {"EXTEND": "CLAMP", "CLIP": "BORDER", "MIRROR": "MIRROR"}


def write_image(out: Markup, image: Image) -> str:
    name = out.names.claim(image.file_name.replace(".", "_"))
    with out.element("image", id=name, name=name):
        out.leaf("init_from", quote(image.file_name))
    return name


def uv_symbol(texture: Texture) -> str:
    return xml_name(texture.uv_set or "UV")


def write_effect(out: Markup, material: Material, images: dict[str, str], dialect: str) -> str:
    """`images` holds the id of each image, by file name."""
    name = out.names.claim(f"{material.name}-effect")

    def texture(role: str) -> None:
        used = material.textures[role]
        details = {"texture": f"{role}-sampler", "texcoord": uv_symbol(used)}
        if dialect == "THREE" and used.wrap in ("EXTEND", "CLIP"):  # it ignores the sampler's
            with out.element("texture", **details), out.extra("MAYA"):
                out.leaf("wrapU", "0")
                out.leaf("wrapV", "0")
        else:
            out.leaf("texture", **details)

    def colour(role: str, linear: Colour, **details: str) -> None:
        with out.element(role, **details):
            if role in material.textures:
                texture(role)
            else:
                display = to_display(np.clip(linear, 0, 1)).tolist()
                out.numbers("color", [round(part, 6) for part in (*display, 1.0)], sid=role)

    def number(role: str, value: float) -> None:
        with out.element(role):
            out.numbers("float", round(value, 6), sid=role)

    def shine() -> None:
        if dialect == "GODOT":  # which reads these two as metallic and roughness
            with out.element("specular"):
                out.numbers("color", [*[round(material.metallic, 6)] * 3, 1], sid="specular")
            number("shininess", 1 + 510 * material.roughness)
        else:
            colour("specular", (material.specular,) * 3)
            # The Phong lobe that is as wide.
            number("shininess", min(max(2 / max(material.roughness, 0.01) ** 4 - 2, 1), 1000))

    out.element("effect", id=name)
    with out.element("profile_COMMON"):
        for role, used in material.textures.items():
            _write_sampler(out, role, images[used.image.file_name], used)
        sides = str(int(material.double_sided))
        with out.element("technique", sid="common"):
            with out.element("phong"):
                colour("emission", material.emission)
                colour("diffuse", material.diffuse)
                shine()
                if material.opacity < 1 or "transparent" in material.textures:
                    colour("transparent", (1.0, 1.0, 1.0), opaque="A_ONE")
                    number("transparency", material.opacity)
            # Collada has no words of its own for these two. Consumers know them by these profiles.
            if "bump" in material.textures or dialect == "THREE":
                with out.extra("FCOLLADA"):
                    if "bump" in material.textures:
                        with out.element("bump", bumptype="NORMALMAP"):
                            texture("bump")
                    if dialect == "THREE":  # it looks nowhere else
                        out.leaf("double_sided", sides)
        with out.extra("GOOGLEEARTH"):
            out.leaf("double_sided", sides)
    out.notes(
        roughness=material.roughness,
        specular=material.specular,
        metallic=material.metallic,
        emission=material.emission if max(material.emission) > 1 else None,
        alpha_cutoff=material.alpha_cutoff,
        vertex_alpha=material.vertex_alpha,
    )
    out.end()
    return name


def _write_sampler(out: Markup, role: str, image: str, texture: Texture) -> None:
    with out.element("newparam", sid=f"{role}-surface"), out.element("surface", type="2D"):
        out.leaf("init_from", image)
    with out.element("newparam", sid=f"{role}-sampler"), out.element("sampler2D"):
        out.leaf("source", f"{role}-surface")
        if texture.wrap in _WRAPS:
            out.leaf("wrap_s", _WRAPS[texture.wrap])
            out.leaf("wrap_t", _WRAPS[texture.wrap])
        if not texture.smooth:
            out.leaf("minfilter", "NEAREST")
            out.leaf("magfilter", "NEAREST")


def write_material(out: Markup, material: Material, effect: str) -> str:
    name = out.names.claim(f"{material.name}-material")
    with out.element("material", id=name, name=xml_name(material.name)):
        out.leaf("instance_effect", url=f"#{effect}")
        out.notes(name=renamed(material.name))
    return name


def write_camera(out: Markup, dialect: str, camera: Camera) -> str:
    name = out.names.claim(f"{camera.name}-camera")
    kind = "perspective" if camera.perspective else "orthographic"
    with out.element("camera", id=name, name=xml_name(camera.name)):
        with out.element("optics"), out.element("technique_common"), out.element(kind):
            # The schema allows two of width, height and ratio. three.js reads these two.
            if camera.perspective:
                out.numbers("yfov", camera.height)
            else:
                out.numbers("ymag", camera.height * (2 if dialect == "THREE" else 1))
            out.numbers("aspect_ratio", camera.aspect)
            out.numbers("znear", camera.near)
            out.numbers("zfar", camera.far)
        out.notes(name=renamed(camera.name), height=camera.height)
    return name


def write_lamp(out: Markup, dialect: str, lamp: Lamp) -> str:
    name = out.names.claim(f"{lamp.name}-light")
    local = lamp.kind in ("point", "spot")
    with out.element("light", id=name, name=xml_name(lamp.name)):
        with out.element("technique_common"), out.element(lamp.kind):
            out.numbers("color", lamp.colour)
            if local:
                out.numbers("constant_attenuation", 1)
                out.numbers("linear_attenuation", 0)
                out.numbers("quadratic_attenuation", 0)
            if lamp.kind == "spot":
                halves = 1 if dialect == "THREE" else 2
                out.numbers("falloff_angle", math.degrees(halves * lamp.penumbra))
                out.numbers("falloff_exponent", 0)
        fields = ["intensity", *["near", "far"] * local]
        fields += ["umbra", "penumbra"] * (lamp.kind == "spot")
        numbers = {field: getattr(lamp, field) for field in fields}
        out.notes(**numbers, power=lamp.power or None, name=renamed(lamp.name))
    return name
