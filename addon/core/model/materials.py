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
    smooth: bool = True
    """False shows each pixel as a square."""


@dataclass(frozen=True, eq=False)
class Material:
    """Colours are linear RGB, and each multiplies the texture of its role.

    A runtime draws `diffuse` times the mesh's first colour set, and adds `emission`.
    """

    name: str
    diffuse: Colour = (0.6038273, 0.6038273, 0.6038273)  # displayed as 0.8
    emission: Colour = (0.0, 0.0, 0.0)
    specular: float = 0.0
    """The share of light that is mirrored face on."""
    roughness: float = 1.0
    opacity: float = 1.0
    double_sided: bool = True
    textures: dict[str, Texture] = field(default_factory=dict)
    """By role: `diffuse`, `emission`, `specular`, `transparent` (its alpha), `bump` (a normal
    map in tangent space, +Y up) or `metallic_roughness` (blue and green)."""
    metallic: float = 0.0
    alpha_cutoff: float | None = None
    """For a cut-out: it is solid where its alpha reaches this, and absent elsewhere."""
    vertex_alpha: bool = False
    """The first colour set's alpha multiplies the opacity."""
    normal_strength: float = 1.0

    @property
    def alpha_mode(self) -> str:
        """`OPAQUE`, `MASK` or `BLEND`."""
        if self.alpha_cutoff is not None:
            return "MASK"
        is_clear = self.opacity < 1 or self.vertex_alpha or "transparent" in self.textures
        return "BLEND" if is_clear else "OPAQUE"
