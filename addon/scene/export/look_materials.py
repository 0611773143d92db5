"""One material as the colours and textures that a file has room for, and what is lost."""

from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from ...core.export.presets import Preset
from ...core.model.materials import Material, Texture
from ..materials import LookCache, Shading
from ..materials.arithmetic import combine, rgb
from ..materials.pictures import mean_of, rasterised
from ..materials.sampling import is_srgb
from ..materials.shading import CHANNELS
from ..materials.signals import Lookup, Placement, Signal, computed, constant
from .look_images import Images

MIX = "mix"
"""Beside the channels in `Converted.unread`: the factor of a Mix Shader."""

_WHITE = constant(1)
_APART = "images that are placed differently"


@dataclass
class Converted:
    source: bpy.types.Material
    shading: Shading
    material: Material
    placements: dict[str, Placement] = field(default_factory=dict)
    """By UV map: how the mesh's UVs must move for the textures to lie right."""
    unread: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each channel that only has a stand-in, the nodes that are the cause."""
    lacks_maps: bool = False
    """Its roughness or its metal varies, and the format has one number for each."""
    has_srgb_normals: bool = False


class Converter:
    def __init__(self, preset: Preset, *, textures: bool) -> None:
        self._preset, self._with_textures = preset, textures
        self.cache = LookCache()
        self.images = Images(self.cache, portable=preset.packs_textures)

    def convert(self, source: bpy.types.Material, shading: Shading | None = None) -> Converted:
        shading = shading or self.cache.shading(source)
        plain = Material(source.name, double_sided=not source.use_backface_culling)
        result = Converted(source, shading, plain)
        if shading.unread_mix:
            result.unread[MIX] = shading.unread_mix
        given = {name: self._usable(name, result) for name in CHANNELS}
        self._colour(given["base"], given["alpha"], result)
        self._emission(given["emission"], result)
        self._finish(given["roughness"], given["metallic"], result)
        self._specular(given["specular"], given["specular_tint"], result)
        self._normals(given["normal"], result)
        return result

    def _usable(self, name: str, result: Converted) -> Signal:
        """A channel, without the picture that the file cannot have."""
        signal: Signal = getattr(result.shading, name)
        if name in ("roughness", "metallic") and not self._preset.pbr and not signal.is_constant:
            result.lacks_maps = True
            return constant(getattr(result.source, name))
        if signal.unread:
            result.unread[name] = signal.unread
        if not signal.picture:
            return signal
        if not self._with_textures:
            is_solid = name == "alpha" and self._levels(signal) <= {0, 255}
            mean = _WHITE.factor if is_solid else mean_of(signal, self.cache)
            return Signal(mean, paint=signal.paint)
        if not self.images.has(signal):
            return Signal(signal.factor * (name != "emission"), paint=signal.paint)
        place = signal.lookups[0].placement
        if result.placements.setdefault(place.uv_map, place) != place:
            result.unread.setdefault(name, (_APART,))
        return signal

    def _levels(self, signal: Signal) -> set[int]:
        return set(np.flatnonzero(np.bincount(rasterised(signal, self.cache).ravel())).tolist())

    def _split(self, signal: Signal, most: float = 1) -> tuple[Signal, Signal]:
        """What goes into the image, and the factor that the file multiplies it by."""
        if self._preset.pbr and 0 <= signal.factor.min() <= signal.factor.max() <= most:
            return Signal(picture=signal.picture), Signal(signal.factor)
        return signal, _WHITE

    def _colour(self, base: Signal, alpha: Signal, result: Converted) -> None:
        cutoff = result.shading.cutoff if alpha.picture else None
        if cutoff and not self._preset.pbr:
            alpha, cutoff = computed("", np.greater_equal, alpha, constant(cutoff)), 0.5
        elif alpha.picture and not cutoff:
            levels = self._levels(alpha)
            if levels == {255}:
                alpha = Signal(paint=alpha.paint)
            elif levels <= {0, 255} and not alpha.paint:
                cutoff = 0.5
        mask, opacity = (None, alpha)
        if alpha.picture:
            is_dimmed = alpha.number <= 1 and isinstance(alpha.picture, Lookup)
            mask = Signal(picture=alpha.picture) if is_dimmed else alpha
            opacity = Signal(alpha.factor) if is_dimmed else _WHITE
        textures = result.material.textures
        if mask and len({(x.placement.uv_map, x.wrap) for x in base.lookups + mask.lookups}) > 1:
            if self._preset.packs_textures:
                result.unread.setdefault("alpha", (_APART,))
            else:
                textures["transparent"] = self.images.texture(_WHITE, mask, srgb=True, used=())
            mask = None
        if base.picture or mask:
            picture, base = self._split(base)
            textures["diffuse"] = self.images.texture(picture, mask, srgb=True)
            textures |= {"transparent": textures["diffuse"]} if mask else {}
        _change(
            result,
            diffuse=base.rgb,
            opacity=float(np.clip(opacity.number, 0, 1)),
            alpha_cutoff=cutoff,
            vertex_alpha=bool(alpha.paint),
        )

    def _emission(self, emission: Signal, result: Converted) -> None:
        if emission.paint:
            return
        if emission.picture:
            picture, emission = self._split(emission, np.inf)
            result.material.textures["emission"] = self.images.texture(picture, srgb=True)
        _change(result, emission=emission.rgb)

    def _finish(self, roughness: Signal, metallic: Signal, result: Converted) -> None:
        if roughness.picture or metallic.picture:
            (green, roughness), (blue, metallic) = map(self._split, (roughness, metallic))
            packed = computed(_APART, _packed, green, blue)
            if packed.unread:
                result.unread.setdefault("metallic", packed.unread)
                packed = computed(_APART, _packed, green, _WHITE)
                metallic = constant(result.source.metallic)
            used = (1,) * bool(roughness.number) + (2,) * bool(metallic.number)
            texture = self.images.texture(packed, srgb=False, used=used)
            result.material.textures["metallic_roughness"] = texture
        shares = np.clip([roughness.number, metallic.number], 0, 1).tolist()
        _change(result, roughness=shares[0], metallic=shares[1])

    def _specular(self, level: Signal, tint: Signal, result: Converted) -> None:
        if level.picture:
            result.unread.setdefault("specular", ("an image",))
            level = constant(0.04)
        if tint.picture:
            result.material.textures["specular"] = self.images.texture(tint, srgb=True)
        elif np.ptp(tint.factor) > 0.01 and level.number:
            result.unread.setdefault("specular_tint", ("a colour",))
        _change(result, specular=level.number * (1 if tint.picture else float(tint.factor.mean())))

    def _normals(self, normal: Signal, result: Converted) -> None:
        if not normal.picture:
            return
        strength = result.shading.normal_strength
        # Blender bends such normals by mistake. The game is better off with the image as it is.
        is_mistaken = isinstance(normal.picture, Lookup) and is_srgb(normal.picture.image)
        result.has_srgb_normals = is_mistaken
        if self._preset.pbr:
            _change(result, normal_strength=strength)
        elif strength != 1 and not is_mistaken:
            normal = computed("", _steeper, replace(normal, unread=()), constant(strength))
        texture: Texture = self.images.texture(normal, srgb=is_mistaken)
        result.material.textures["bump"] = texture


def _change(result: Converted, **fields: Any) -> None:
    result.material = replace(result.material, **fields)


def _packed(roughness: np.ndarray, metallic: np.ndarray) -> np.ndarray:
    return combine(_WHITE.factor, roughness[..., :1], metallic[..., :1])


def _steeper(colour: np.ndarray, strength: np.ndarray) -> np.ndarray:
    normals = (2 * rgb(colour) - 1) * combine(strength, strength, _WHITE.factor)
    return normals / np.linalg.norm(normals, axis=-1, keepdims=True) / 2 + 0.5
