"""A material's shaders as one surface, and the inputs that this leaves out."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import bpy
import numpy as np

from ..compat.shaders import shader_tree
from .graph import Input, Output, material_output
from .signals import Formula, Lookup, Signal, computed, constant, mixed, product
from .values import Values, clamped, title

WETNESS = "Wetness"
"""The colour attribute that tells the player where to reflect."""

CHANNELS = {
    "base": "Base Color",
    "alpha": "Alpha",
    "emission": "Emission",
    "metallic": "Metallic",
    "roughness": "Roughness",
    "specular": "Specular",
    "specular_tint": "Specular Tint",
    "normal": "Normal",
}
"""The signals of a `Shading`, and what an artist calls them."""

_ZERO, _ONE = constant(0), constant(1)
_FLAT = constant((0.5, 0.5, 1))
_PRINCIPLED = {
    "Base Color": "base",
    "Alpha": "alpha",
    "Metallic": "metallic",
    "Roughness": "roughness",
    "Specular Tint": "specular_tint",
}
_READ_APART = ("Normal", "Emission Color", "Emission Strength", "IOR", "Specular IOR Level")
# Inputs whose names start so have no effect while the input that switches them on is 0.
_SWITCHES = {
    "Subsurface": "Subsurface Weight",
    "Transmission": "Transmission Weight",
    "Coat": "Coat Weight",
    "Sheen": "Sheen Weight",
    "Thin Film": "Thin Film Thickness",
    "Anisotropic": "Anisotropic",
    "Tangent": "Anisotropic",
}


@dataclass(frozen=True)
class Shading:
    """Colours are linear RGB. By default, that of a slot with no material."""

    base: Signal = _ONE
    alpha: Signal = _ONE
    emission: Signal = _ZERO
    metallic: Signal = _ZERO
    roughness: Signal = _ONE
    specular: Signal = _ZERO
    """The share of light that is mirrored face on."""
    specular_tint: Signal = _ONE
    normal: Signal = _FLAT
    """The colour of a normal map in tangent space."""
    normal_strength: float = 1.0
    cutoff: float | None = None
    """Where set, the surface is solid where `alpha` reaches it, and absent elsewhere."""
    transmission: float = 0.0
    """The share of light that passes as through glass. No file carries it."""
    ignored: tuple[str, ...] = ()
    """The shaders and inputs that change Blender's picture, and have no place here."""
    unread_mix: tuple[str, ...] = ()
    """The nodes that mix this shader with another, in a way that was not understood."""
    kind: str = field(default="", compare=False)
    """The type of the shader node, where there is only one."""

    @property
    def signals(self) -> dict[str, Signal]:
        return {name: getattr(self, name) for name in CHANNELS}

    @property
    def is_opaque(self) -> bool:
        return self.alpha.equals(1) and not self.transmission

    @property
    def glows(self) -> bool:
        return bool(self.emission.factor.any())

    def fingerprint(self) -> str:
        """Changes with what light meets here, but not with the pixels of an image."""

        def probe(lookup: Lookup) -> np.ndarray:
            return np.linspace(0, 1, 48).reshape(16, 3)[:, : 1 if lookup.is_alpha else 3]

        facts: list[object] = [self.cutoff, self.transmission]
        for signal in (self.base, self.alpha, self.emission):
            images = [(item.image.name, item.placement, item.wrap) for item in signal.lookups]
            facts += [signal.values(probe).round(4).tolist(), signal.paint, images]
        return repr(facts)


def read_shading(material: bpy.types.Material | None) -> Shading:
    """Works on any node tree, and on none."""
    if material is None:
        return Shading()
    viewport = Shading(
        constant(material.diffuse_color),
        constant(material.diffuse_color[3]),
        metallic=constant(material.metallic),
        roughness=constant(material.roughness),
        specular=constant(0.08 * material.specular_intensity),
    )
    tree = shader_tree(material)
    if tree is None:
        return viewport
    output = material_output(tree)
    found = _surface(output["Surface"], Values()) if output else None
    found = found or replace(viewport, ignored=("the lack of a Surface shader",))
    others = [key for key in ("Volume", "Displacement") if key in output and output[key].source]
    found = replace(found, ignored=(*found.ignored, *others))
    return _cut_out(_with_stand_ins(found, viewport))


def shown_attribute(mesh: bpy.types.Mesh) -> str:
    """The colour attribute that the mesh's materials multiply by, where it has a choice."""
    layers = mesh.color_attributes
    if len(layers) - ("Lit" in layers) < 2:
        return ""
    found = [read_shading(material) for material in mesh.materials]
    paints = filter(None, [*(x.base.paint for x in found), *(x.alpha.paint for x in found)])
    names = (paint.name or layers.default_color_name for paint in paints)
    return next((name for name in names if name in layers), "")


def _with_stand_ins(found: Shading, viewport: Shading) -> Shading:
    """Nothing but the base colour and the alpha can be multiplied by paint."""
    glow = product(viewport.base, Signal(found.emission.factor)) if found.base.equals(0) else _ZERO
    plain = replace(viewport, alpha=_ONE, emission=glow)
    changes: dict[str, Any] = {}
    for name, signal in found.signals.items():
        if signal.paint and signal.paint.is_alpha != (name == "alpha"):
            signal = replace(signal, paint=None, unread=signal.unread or ("Color Attribute",))
        elif signal.paint and name not in ("base", "alpha"):
            paint = signal.paint if name == "emission" else None  # which light can still sample
            signal = replace(signal, paint=paint, unread=signal.unread or ("Color Attribute",))
        if signal.is_unknown:
            signal = replace(getattr(plain, name), unread=signal.unread)
        changes[name] = signal
    return replace(found, **changes)


def _cut_out(found: Shading) -> Shading:
    """Recognise a threshold on the alpha: Greater Than, Round, or one minus Less Than."""

    def parts(signal: Signal) -> tuple[Any, ...]:
        formula = signal.picture
        if not isinstance(formula, Formula) or signal.paint or signal.number != 1:
            return (None,)
        if formula.name == "Clamp":
            return parts(formula.arguments[0])
        return formula.function, *formula.arguments

    function, *arguments = parts(found.alpha)
    if function is np.subtract and arguments[0].equals(1):
        function, *arguments = parts(arguments[1])
        function = np.greater if function is np.less else None
    if function is np.greater and arguments[1].is_constant and not found.alpha.unread:
        # Greater than 0 must not become "at least 0", which is everywhere.
        return replace(found, alpha=arguments[0], cutoff=max(arguments[1].number, 0.002))
    return found


def _surface(fed: Input, value: Values) -> Shading | None:
    """None where no shader is linked."""
    output = fed.source
    if output is None:
        return None
    kind = output.node.type
    if output.socket.type != "SHADER":  # a colour wired straight to the output
        return _glow(value(fed))
    if kind in ("MIX_SHADER", "ADD_SHADER"):
        *factor, first, second = output.inputs
        a, b = (_surface(item, value) or _glow(_ZERO) for item in (first, second))
        return _mix(a, b, clamped(value(factor[0]))) if factor else _sum(a, b)
    given = {item.key: value(item) for item in output.inputs if "Normal" not in item.key}
    if kind in ("EMISSION", "BACKGROUND"):
        return _glow(product(given["Color"], given["Strength"]))
    if kind == "BSDF_TRANSPARENT":
        tint = () if given["Color"].equals(1) else ("the colour of Transparent BSDF",)
        return Shading(alpha=_ZERO, ignored=tint, kind=kind)
    found = replace(_normal_map(output, value), kind=kind)
    if kind == "BSDF_PRINCIPLED":
        return _principled(found, given)
    others = (signal for signal in given.values() if signal.varies)
    found = replace(found, base=given.get("Color") or given.get("Base Color") or next(others, _ONE))
    if kind == "BSDF_DIFFUSE":
        return found
    found = replace(found, roughness=given.get("Roughness", _ONE))
    if kind == "BSDF_GLOSSY":
        return replace(found, metallic=_ONE)
    is_glass = kind in ("BSDF_GLASS", "BSDF_REFRACTION")
    return replace(found, transmission=float(is_glass), ignored=(*found.ignored, title(output)))


def _glow(colour: Signal) -> Shading:
    if colour.paint:  # a runtime shows vertex colours through the base colour
        return Shading(colour, kind="EMISSION")
    return Shading(_ZERO, emission=colour, kind="EMISSION")


def _principled(found: Shading, given: dict[str, Signal]) -> Shading:
    coat = given["Coat Weight"]
    if coat.paint and coat.paint.name == WETNESS:
        given["Coat Weight"] = _ZERO
    ignored = list(found.ignored)
    for key in given.keys() - {*_PRINCIPLED, *_READ_APART}:
        switch = next((_SWITCHES[start] for start in _SWITCHES if key.startswith(start)), key)
        if not given.get(switch, _ZERO).equals(0):
            ignored.append(switch.removesuffix(" Weight"))
    mirrored = computed("IOR", lambda ior: 2 * ((ior - 1) / (ior + 1)) ** 2, given["IOR"])
    channels: dict[str, Any] = {name: given[key] for key, name in _PRINCIPLED.items()}
    channels["alpha"] = clamped(given["Alpha"])
    glass = given["Transmission Weight"]
    return replace(
        found,
        **channels,
        emission=product(given["Emission Color"], given["Emission Strength"]),
        specular=product(given["Specular IOR Level"], mirrored),
        transmission=min(glass.number, 1) if glass.is_constant else 0.0,
        ignored=tuple(sorted(set(ignored))),
    )


def _normal_map(shader: Output, value: Values) -> Shading:
    """A surface with nothing but the shader's normals."""
    fed = next((item for item in shader.inputs if item.key == "Normal"), None)
    output = fed.source if fed else None
    if output is None or (output.node.type, output.key) == ("NEW_GEOMETRY", "Normal"):
        return Shading()
    if output.node.type == "BUMP":
        under = _normal_map(output, value)
        if value(output.input("Strength")).equals(0) or value(output.input("Height")).is_constant:
            return under
        return replace(under, normal=replace(under.normal, unread=("Bump",)))
    node = output.node
    if node.type != "NORMAL_MAP" or node.space != "TANGENT":
        return Shading(normal=Signal(unread=(title(output),)))
    colour, strength = value(output.input("Color")), value(output.input("Strength"))
    if strength.equals(0) or (colour.is_constant and colour.rgb == _FLAT.rgb):
        return Shading()
    if colour.is_constant:
        return Shading(normal=Signal(unread=(title(output),)))
    if getattr(node, "convention", "OPENGL") == "DIRECTX":
        flip = np.array([1, -1, 1], np.float32)
        colour = computed(title(output), lambda c: (c - 0.5) * flip + 0.5, colour)
    if not strength.is_constant:
        return Shading(normal=replace(colour, unread=("the Strength of Normal Map",)))
    return Shading(normal=colour, normal_strength=strength.number)


def _mix(a: Shading, b: Shading, share: Signal) -> Shading:
    if share.equals(0) or share.equals(1):
        return b if share.equals(1) else a
    mix, ignored = partial(mixed, share=share, name="Mix Shader"), (*a.ignored, *b.ignored)
    if b.alpha.equals(0):
        rest = computed("Mix Shader", np.subtract, _ONE, share)
        return replace(a, alpha=product(a.alpha, rest), ignored=ignored)
    if a.alpha.equals(0):
        return replace(b, alpha=product(b.alpha, share), ignored=ignored)
    main = max(a, b, key=lambda side: (side.kind == "BSDF_PRINCIPLED", side.kind != "EMISSION"))
    unread = (*a.unread_mix, *b.unread_mix, *share.unread, *["Color Attribute"] * bool(share.paint))
    glows = "EMISSION" in (a.kind, b.kind)
    if a.kind != b.kind and not glows:  # the sum of two kinds of reflection is neither
        ignored = (*ignored, "the mix of unlike shaders")
    if unread or (a.kind != b.kind and not glows):
        return replace(main, ignored=ignored, unread_mix=unread)
    names = ["base", "alpha", "emission", "specular"] if glows else CHANNELS
    pairs = {name: (getattr(a, name), getattr(b, name)) for name in names}
    channels: dict[str, Any] = {name: mix(x, y) for name, (x, y) in pairs.items()}
    return replace(main, **channels, ignored=ignored)


def _sum(a: Shading, b: Shading) -> Shading:
    """Only a glow can be added to a surface."""
    main, other = sorted((a, b), key=lambda side: (side.alpha.equals(0), side.base.equals(0)))
    ignored = (*a.ignored, *b.ignored)
    if not (other.base.equals(0) and other.alpha.equals(1)):
        return replace(main, ignored=(*ignored, "Add Shader"))
    both = computed("Add Shader", np.add, main.emission, other.emission)
    return replace(main, emission=both if main.glows else other.emission, ignored=ignored)
