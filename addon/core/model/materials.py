"""Materials and their textures."""

from dataclasses import dataclass, field
from pathlib import Path

Colour = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Image:
    file_name: str
    content: bytes | Path


@dataclass(frozen=True)
class Texture:
    image: Image
    uv_set: str = ""
    """The name of a UV set; empty for a mesh's first."""
    wrap: str = "REPEAT"
    """Or `EXTEND`, `CLIP` or `MIRROR`."""


@dataclass(frozen=True, eq=False)
class Material:
    """Colours are linear RGB."""

    name: str
    diffuse: Colour = (0.6038273, 0.6038273, 0.6038273)  # displayed as 0.8
    emission: Colour = (0.0, 0.0, 0.0)
    specular: float = 0.0
    """The share of light that is mirrored face on."""
    roughness: float = 1.0
    opacity: float = 1.0
    double_sided: bool = True
    textures: dict[str, Texture] = field(default_factory=dict)
    """By role: `diffuse`, `emission`, `specular`, `transparent` or `bump`."""
