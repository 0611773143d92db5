"""Materials, images, cameras and lights."""

import math
from urllib.parse import quote

import numpy as np

from ...colour import to_display
from ...model.materials import Colour, Image, Material, Texture
from ...model.scene_graph import Camera, Lamp
from .markup import Markup
from .names import PROFILE, xml_name

_WRAPS = {"EXTEND": "CLAMP", "CLIP": "BORDER", "MIRROR": "MIRROR"}


def write_image(out: Markup, image: Image) -> str:
    name = out.names.claim(image.file_name.replace(".", "_"))
    with out.element("image", id=name, name=name):
        out.leaf("init_from", quote(image.file_name))
    return name


def uv_symbol(texture: Texture) -> str:
    return xml_name(texture.uv_set or "UV")


def write_effect(out: Markup, material: Material, images: dict[str, str]) -> str:
    """`images` holds the id of each image, by file name."""
    name = out.names.claim(f"{material.name}-effect")

    def texture(role: str) -> None:
        out.leaf("texture", texture=f"{role}-sampler", texcoord=uv_symbol(material.textures[role]))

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

    with out.element("effect", id=name), out.element("profile_COMMON"):
        for role, used in material.textures.items():
            _write_sampler(out, role, images[used.image.file_name], used.wrap)
        with out.element("technique", sid="common"):
            with out.element("phong"):
                colour("emission", material.emission)
                colour("diffuse", material.diffuse)
                colour("specular", (material.specular,) * 3)
                # The Phong lobe that is as wide.
                number("shininess", min(max(2 / max(material.roughness, 0.01) ** 4 - 2, 1), 1000))
                if material.opacity < 1 or "transparent" in material.textures:
                    colour("transparent", (1.0, 1.0, 1.0), opaque="A_ONE")
                    number("transparency", material.opacity)
            # Collada has no words of its own for these two. Consumers know them by these profiles.
            if "bump" in material.textures:
                with out.extra("FCOLLADA"), out.element("bump", bumptype="NORMALMAP"):
                    texture("bump")
        with out.extra("GOOGLEEARTH"):
            out.leaf("double_sided", str(int(material.double_sided)))
    return name


def _write_sampler(out: Markup, role: str, image: str, wrap: str) -> None:
    with out.element("newparam", sid=f"{role}-surface"), out.element("surface", type="2D"):
        out.leaf("init_from", image)
    with out.element("newparam", sid=f"{role}-sampler"), out.element("sampler2D"):
        out.leaf("source", f"{role}-surface")
        if wrap in _WRAPS:
            out.leaf("wrap_s", _WRAPS[wrap])
            out.leaf("wrap_t", _WRAPS[wrap])


def write_material(out: Markup, material: Material, effect: str) -> str:
    name = out.names.claim(f"{material.name}-material")
    with out.element("material", id=name, name=xml_name(material.name)):
        out.leaf("instance_effect", url=f"#{effect}")
    return name


def write_camera(out: Markup, camera: Camera) -> str:
    name = out.names.claim(f"{camera.name}-camera")
    with (
        out.element("camera", id=name, name=xml_name(camera.name)),
        out.element("optics"),
        out.element("technique_common"),
        out.element("perspective" if camera.perspective else "orthographic"),
    ):
        # The schema allows two of width, height and ratio. These are the two that three.js reads.
        out.numbers("yfov" if camera.perspective else "ymag", camera.height)
        out.numbers("aspect_ratio", camera.aspect)
        out.numbers("znear", camera.near)
        out.numbers("zfar", camera.far)
    return name


def write_lamp(out: Markup, lamp: Lamp) -> str:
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
                out.numbers("falloff_angle", math.degrees(2 * lamp.penumbra))
                out.numbers("falloff_exponent", 0)
        with out.extra(PROFILE):
            fields = ["intensity", *["near", "far"] * local]
            for field in fields + ["umbra", "penumbra"] * (lamp.kind == "spot"):
                out.numbers(field, getattr(lamp, field))
    return name
