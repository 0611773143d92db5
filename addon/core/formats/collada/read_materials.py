"""`<material>`, its effect and its images, as bound to one instance of a geometry."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from ...colour import to_linear
from ...model.materials import Colour, Image, Material, Texture
from .read_document import DANGLING, UNSUPPORTED, Document, Flaw, title
from .read_meshes import Shape

MISSING_IMAGE = Flaw(
    "these textures were not found beside it or in the usual folders nearby: {}",
    "Put them beside the file, or use File > External Data > Find Missing Files",
)
INVISIBLE = Flaw(
    "these materials claim to be wholly invisible, and were made opaque: {}",
    "Set their Alpha to 0 if that was meant",
)

_SHADERS = ("phong", "blinn", "lambert", "constant")
_ROLES = ("diffuse", "emission", "specular", "transparent")
_WRAPS = {"CLAMP": "EXTEND", "BORDER": "CLIP", "NONE": "CLIP", "MIRROR": "MIRROR"}
_LUMINANCE = np.array([0.212671, 0.715160, 0.072169])
_WHITE = (1.0, 1.0, 1.0)
_ZERO_IS_OPAQUE = re.compile(r"FBX COLLADA exporter|Illusoft|SketchUp (?:[56]\.|7\.0)", re.I)
_LINEAR_COLOURS = re.compile(r"Blender [2-9]|Collada Exporter for Blender")
_PLACEMENT = {"repeatU": 1, "repeatV": 1, "offsetU": 0, "offsetV": 0, "rotateUV": 0}


class Materials:
    """Reads each material and image once."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._plain: dict[Element, Material] = {}
        self._bound: dict[tuple[Element, tuple[str, ...]], Material] = {}
        self._images: dict[str, Image] = {}

    def bound(self, instance: Element, shape: Shape) -> list[Material | None]:
        """The material in each of the shape's slots."""
        given = {item.get("symbol", ""): item for item in instance.iter("instance_material")}
        materials: list[Material | None] = []
        for symbol, sets in zip(shape.symbols, shape.uv_sets, strict=True):
            # Careless exporters leave out the symbol of an only material, or all the bindings.
            only = next(iter(given.values())) if len(given) == len(shape.symbols) == 1 else None
            binding = given.get(symbol, only)
            if binding is None:
                binding, element = Element(""), self.document.find(symbol, "material")
            else:
                element = self.document.target(binding, "target", "material")
            materials.append(None if element is None else self._on(element, binding, sets, shape))
        return materials

    def _on(
        self, element: Element, binding: Element, sets: dict[int, str], shape: Shape
    ) -> Material:
        """A material with the names of the shape's UV sets in place of its own symbols."""
        if element not in self._plain:
            self._plain[element] = _Effect(self, element).material()
        material = self._plain[element]
        inputs = {i.get("semantic"): i.get("input_set") for i in binding.iter("bind_vertex_input")}
        numbered = {str(number): name for number, name in sets.items()}
        names = []
        for texture in material.textures.values():
            name = numbered.get(inputs.get(texture.uv_set) or "") or next(iter(sets.values()), "")
            names.append(name if name and name != shape.geometry.uvs[0].name else "")
        if (key := (element, tuple(names))) not in self._bound:
            pairs = zip(material.textures.items(), names, strict=True)
            textures = {role: replace(texture, uv_set=name) for (role, texture), name in pairs}
            self._bound[key] = replace(material, textures=textures)
        return self._bound[key]

    def image(self, element: Element) -> Image | None:
        address = (element.findtext("init_from/ref") or element.findtext("init_from", "")).strip()
        digits = element.findtext("init_from/hex") or element.findtext("data")
        key = address or digits or ""
        if key and key not in self._images:
            self._images[key] = self._found(address) if address else self._embedded(element, key)
        return self._images.get(key)

    def _found(self, address: str) -> Image:
        image = self.document.folder.image(address)
        if image is None:
            image = self.document.folder.missing_image(address)
            self.document.note(MISSING_IMAGE, image.file_name)
        return image

    def _embedded(self, element: Element, digits: str) -> Image:
        try:
            return Image(title(element), bytes.fromhex("".join(digits.split())))
        except ValueError:
            raise self.document.error(element, "holds data that is not hexadecimal") from None


class _Effect:
    """Its textures' `uv_set` are still the file's symbols."""

    def __init__(self, materials: Materials, material: Element) -> None:
        self._materials, self._name = materials, title(material)
        self._document = document = materials.document
        instance = material.find("instance_effect")
        effect = None if instance is None else document.target(instance, "url", "effect")
        self._effect = Element("") if effect is None else effect
        params = [*self._effect.iter("newparam"), *material.iter("setparam")]
        self._params = {item.get("sid") or item.get("ref"): item for item in params}
        shaders = self._effect.iterfind("profile_COMMON/technique/*")
        self._shader = next((item for item in shaders if item.tag in _SHADERS), Element(""))
        if effect is not None and not self._shader.tag:
            document.flaw(UNSUPPORTED, f"the shader of the material {self._name}")
        ours = self._effect.iterfind(".//technique[@profile='gamekiln']/*")
        self._own = {item.tag: item for item in ours}

    def material(self) -> Material:
        number, own = self._document.number, self._own
        slots = {role: self._shader.find(role) for role in _ROLES}
        for bump in self._effect.iter("bump"):
            if bump.get("bumptype") == "HEIGHTFIELD":
                self._document.flaw(UNSUPPORTED, f"the height map of {self._name}")
            else:
                slots["bump"] = bump
        for role in ("ambient", "reflective"):
            if self._shader.find(f"{role}/texture") is not None:
                self._document.flaw(UNSUPPORTED, f"the {role} texture of {self._name}")
        found = {role: self._texture(slot) for role, slot in slots.items() if slot is not None}
        textures = {role: texture for role, texture in found.items() if texture}
        black = (0.0, 0.0, 0.0)
        plain = black if self._shader.tag == "constant" else Material.diffuse
        diffuse, emission, specular = (
            _WHITE if role in textures else self._colour(role, default)
            for role, default in (("diffuse", plain), ("emission", black), ("specular", black))
        )
        if "emission" in own and len(glow := self._document.floats(own["emission"])) >= 3:
            emission = _triple(glow)
        shininess = max(number(self._value("shininess", "float"), 0.0), 0.0)
        sides = [item.text or "" for item in self._effect.iter("double_sided")]
        return Material(
            self._name,
            diffuse,
            emission,
            number(own.get("specular"), sum(specular) / 3),
            number(own.get("roughness"), (2 / (shininess + 2)) ** 0.25),
            self._opacity(is_textured="transparent" in textures),
            not sides or sides[0].strip().lower() not in ("0", "false"),
            textures,
            metallic=number(own.get("metallic"), 0.0),
            alpha_cutoff=number(own["alpha_cutoff"], 0.5) if "alpha_cutoff" in own else None,
            vertex_alpha="vertex_alpha" in own and own["vertex_alpha"].text not in ("0", "false"),
            normal_strength=number(own.get("normal_strength"), 1.0),
        )

    def _value(self, role: str, tag: str) -> Element | None:
        """Written in place, or in the parameter that stands there."""
        for item in self._shader.iterfind(f"{role}/*"):
            if item.tag == tag:
                return item
            if item.tag == "param" and (param := self._params.get(item.get("ref"))) is not None:
                return next((value for value in param if value.tag.startswith("float")), None)
        return None

    def _rgba(self, role: str) -> np.ndarray | None:
        element = self._value(role, "color")
        values = np.zeros(0) if element is None else self._document.floats(element)
        return np.append(values, 1.0)[:4].clip(0, 1e6) if len(values) >= 3 else None

    def _colour(self, role: str, default: Colour) -> Colour:
        """The format names no colour space. Blender writes linear values, the rest what shows."""
        if (rgba := self._rgba(role)) is None:
            return default
        return _triple(rgba if _LINEAR_COLOURS.match(self._document.tool) else to_linear(rgba))

    def _opacity(self, *, is_textured: bool) -> float:
        document, slot = self._document, self._shader.find("transparent")
        mode = "" if slot is None else slot.get("opaque", "")
        given, rgba = self._value("transparency", "float"), self._rgba("transparent")
        if given is None and rgba is None:
            return 1.0
        amount = document.number(given, 1.0)
        if is_textured:
            return min(amount, 1.0) if amount > 0 and "ZERO" not in mode else 1.0
        rgba = np.ones(4) if rgba is None else rgba
        share = amount * float(rgba[:3] @ _LUMINANCE if mode.startswith("RGB") else rgba[3])
        is_inverted = not mode and given is not None and _ZERO_IS_OPAQUE.search(document.tool)
        opacity = min(max(1 - share if "ZERO" in mode or is_inverted else share, 0.0), 1.0)
        if opacity < 1e-4 and document.tool != "Gamekiln":
            document.note(INVISIBLE, self._name)
            return 1.0
        return opacity

    def _texture(self, slot: Element) -> Texture | None:
        if (used := slot.find("texture")) is None:
            return None
        document, name = self._document, used.get("texture", "")
        param = self._params.get(name)
        sampler = Element("") if param is None else param
        surface = self._params.get(sampler.findtext("*/source", name).strip())
        links = [item.get("url") for item in sampler.iter("instance_image")]  # version 1.5
        links += [None if surface is None else surface.findtext("surface/init_from"), name]
        images = (document.find(link, "image") for link in links)
        element = next((item for item in images if item is not None), None)
        if element is None or (image := self._materials.image(element)) is None:
            document.flaw(DANGLING, f"image {next(filter(None, links), '')}")
            return None
        placed = (item for item in used.iter() if item.tag in _PLACEMENT)
        if any(
            document.number(item, _PLACEMENT[item.tag]) != _PLACEMENT[item.tag] for item in placed
        ):
            document.flaw(UNSUPPORTED, f"the tiling of {image.file_name} in {self._name}")
        wrap = _WRAPS.get(sampler.findtext("*/wrap_s", "").strip(), "REPEAT")
        smooth = sampler.findtext("*/magfilter", "").strip() != "NEAREST"
        return Texture(image, used.get("texcoord", ""), wrap, smooth)


def _triple(values: np.ndarray) -> Colour:
    red, green, blue = values[:3].tolist()
    return red, green, blue
