"""Materials as the colours and textures that Collada has room for."""

import hashlib
import re
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core import colour, files
from ...core.model.scene_graph import Colour, Image, Material, Texture
from ...core.report import Report
from .. import arrays
from ..compat.export import shader_tree
from .overrides import animated_paths

_WRAPS = {"REPEAT": "WRAP", "EXTEND": "CLAMP", "CLIP": "BORDER", "MIRROR": "MIRROR"}
# For each role, the sockets that may hold it in any shader node.
_SOCKETS = {
    "diffuse": ("Base Color", "Color"),
    "emission": ("Emission Color",),
    "specular": ("Specular Tint",),
    "transparent": ("Alpha",),
    "bump": ("Normal",),
}
_PAINT = ("VERTEX_COLOR", "ATTRIBUTE")
_PLAIN_MAPPING = {"Location": (0, 0, 0), "Rotation": (0, 0, 0), "Scale": (1, 1, 1)}
_MAGIC = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg", b"DDS ": ".dds", b"v/1\x01": ".exr"}


class Materials:
    """Reads each material and image once."""

    def __init__(self, report: Report, *, textures: bool) -> None:
        self._report, self._textures = report, textures
        self._read, self._image = cache(self._read_material), cache(self._read_image)

    def of_object(self, obj: Any) -> list[Material | None]:
        """The material in each slot of an evaluated object."""
        found = [slot.material for slot in obj.material_slots]
        return [self._read(material.original) if material else None for material in found]

    def _read_material(self, material: Any) -> Material | None:
        if material.get("gamekiln_runtime_view") == "stand-in":
            return None
        tree = shader_tree(material)
        if animated_paths(material) or animated_paths(tree):
            cause = "the animation of a material is not exported"
            self._report.warn(f"Material {material.name}", cause, "Animate it in the game")
        surface = _surface(tree)
        shaders = [node for node in _upstream(surface) if _is_shader(node)]
        shader = min(shaders, key=lambda node: node.type != "BSDF_PRINCIPLED", default=None)
        sockets = {role: _socket(shader, *names) for role, names in _SOCKETS.items()}
        if (
            shader is None and surface and surface.is_linked
        ):  # a colour wired straight to the output
            sockets["diffuse"] = surface
        textures = {
            role: texture
            for role, socket in sockets.items()
            if (texture := self._texture(material, role, socket))
        }
        strength = _value(_socket(shader, "Emission Strength"), 0.0)
        if not strength:
            textures.pop("emission", None)
        roughness = _value(_socket(shader, "Roughness"), material.roughness)
        gloss = _value(
            _socket(shader, "Specular IOR Level"), 0.0 if shader else material.specular_intensity
        )
        return Material(
            material.name,
            _display(self._base_colour(material, sockets["diffuse"])),
            _display(np.multiply(_value(sockets["emission"], (1, 1, 1)), strength)),
            _display(np.full(3, 0.08 * gloss)),  # what a dielectric reflects face on
            float(np.clip(2 / max(roughness, 0.01) ** 4 - 2, 1, 1000)),  # the Phong lobe as wide
            float(
                np.clip(
                    _value(sockets["transparent"], 1.0 if shader else material.diffuse_color[3]),
                    0,
                    1,
                )
            ),
            not material.use_backface_culling,
            textures,
        )

    def _base_colour(self, material: Any, socket: Any) -> Any:
        if socket is None or not socket.is_linked:
            return _value(socket, material.diffuse_color)
        nodes = _upstream(socket)
        kinds = {node.type for node in nodes}
        if kinds & {"TEX_IMAGE", *_PAINT}:
            return 1, 1, 1  # the runtime multiplies them in
        if kinds - {"REROUTE"} == {"RGB"}:
            return nodes[-1].outputs[0].default_value
        cause = "its colour is computed by nodes, so its viewport colour stands in"
        self._report.warn(
            f"Material {material.name}", cause, "Bake it to an image or to vertex colours"
        )
        return material.diffuse_color

    def _texture(self, material: Any, role: str, socket: Any) -> Texture | None:
        nodes = _upstream(socket) if self._textures else []
        if role == "bump" and all(node.type != "NORMAL_MAP" for node in nodes):
            return None
        found = [node for node in nodes if node.type == "TEX_IMAGE" and node.image]
        if not found:
            return None
        subject, placing = f"Material {material.name}", _upstream(found[0].inputs["Vector"])
        if len({node.image for node in found}) > 1:
            cause = f"it mixes several images, and only {found[0].image.name} is exported"
            self._report.warn(subject, cause, "Bake them to one image")
        if not all(map(_keeps_uvs, placing)):
            cause = f"nodes place {found[0].image.name}, but the runtime places it by plain UVs"
            self._report.warn(subject, cause, "Put the mapping into the UV map itself")
        image = self._image(found[0].image)
        uv_set = next((node.uv_map for node in placing if node.type == "UVMAP"), "")
        return Texture(image, uv_set, _WRAPS[found[0].extension]) if image else None

    def _read_image(self, image: Any) -> Image | None:
        subject = f"Texture {image.name}"
        written = Path(image.filepath.replace("\\", "/").lstrip("/") or image.name)
        content: bytes | Path
        if image.source in ("TILED", "MOVIE", "SEQUENCE"):
            cause = "tiles, films and sequences are not exported"
            self._report.warn(subject, cause, "Use a single image")
            return None
        if image.is_dirty or (image.source == "GENERATED" and not image.packed_file):
            content = _as_png(image)
        elif image.packed_file:
            content = bytes(image.packed_file.data)
        else:
            path = bpy.path.abspath(image.filepath, library=image.library)
            content = files.locate(path, Path.cwd())
        try:
            data = content if isinstance(content, bytes) else content.read_bytes()
        except OSError:
            cause = f"its file is missing ({image.filepath}), so it is left out"
            self._report.warn(subject, cause, "Use File > External Data > Find Missing Files")
            return None
        suffix = next((s for magic, s in _MAGIC.items() if data.startswith(magic)), written.suffix)
        # Named by its content, a copy can never replace another picture.
        stem, digest = _safe(written.stem)[:60], hashlib.sha256(data).hexdigest()[:8]
        return Image(f"{stem}-{digest}.{_safe(suffix[1:].lower()) or 'img'}", content)


def _safe(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", text)


def _as_png(image: Any) -> bytes:
    """The pixels as they are now. They go through a copy, as saving changes an image's state."""
    copy: Any = bpy.data.images.new(
        "Gamekiln", *image.size, alpha=True, float_buffer=image.is_float
    )
    try:
        copy.colorspace_settings.is_data = image.colorspace_settings.is_data
        pixels = np.empty(len(image.pixels), np.float32)
        image.pixels.foreach_get(pixels)
        copy.pixels.foreach_set(pixels)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "image.png")
            copy.file_format = "PNG"
            copy.save(filepath=str(path))
            return path.read_bytes()
    finally:
        bpy.data.images.remove(copy)


def _surface(tree: Any) -> Any:
    if tree is None:
        return None
    outputs = (tree.get_output_node(target) for target in ("ALL", "EEVEE", "CYCLES"))
    return next((output.inputs["Surface"] for output in outputs if output), None)


def _upstream(socket: Any) -> list[Any]:
    """The nodes that feed a socket, nearest first, those inside groups too."""
    nodes: dict[Any, None] = {}
    sockets = [socket] if socket else []
    for fed in sockets:
        for link in fed.links:
            node = link.from_node
            if link.is_muted or node in nodes:
                continue
            nodes[node] = None
            # A mix's factor comes last: it is a mask, not the picture.
            inputs = [item for item in node.inputs if item.enabled]
            sockets += sorted(inputs, key=lambda item: item.identifier.startswith("Fac"))
            if node.type == "GROUP" and node.node_tree:
                exits = [inner for inner in node.node_tree.nodes if inner.type == "GROUP_OUTPUT"]
                wanted = link.from_socket.identifier
                sockets += [s for inner in exits for s in inner.inputs if s.identifier == wanted]
    return list(nodes)


def _is_shader(node: Any) -> bool:
    return node.type != "BSDF_TRANSPARENT" and (
        node.type.startswith("BSDF") or node.type in ("EMISSION", "EEVEE_SPECULAR", "BACKGROUND")
    )


def _socket(node: Any, *identifiers: str) -> Any:
    # Identifiers, unlike names, are never translated.
    return next((s for s in node.inputs if s.identifier in identifiers), None) if node else None


def _value(socket: Any, otherwise: Any) -> Any:
    plain = socket is not None and not socket.is_linked and hasattr(socket, "default_value")
    return socket.default_value if plain else otherwise


def _keeps_uvs(node: Any) -> bool:
    if node.type == "MAPPING":
        return all(
            np.allclose(_value(_socket(node, name), value), value)
            for name, value in _PLAIN_MAPPING.items()
        )
    if node.type == "TEX_COORD":
        return node.outputs["UV"].is_linked
    return node.type in ("UVMAP", "REROUTE", "ATTRIBUTE", "GROUP_INPUT")


def _display(linear: Any) -> Colour:
    values = np.nan_to_num(arrays.matrix(tuple(linear)[:3])).clip(0, 1)
    red, green, blue = colour.to_display(values).tolist()
    return red, green, blue
