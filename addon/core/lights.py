"""A light as the runtime knows it, and how one follows from a Blender lamp."""

import math
from dataclasses import dataclass

Vector = tuple[float, float, float]

AMBIENT, DIRECTIONAL, POINT, SPOT = TYPES = ("ambient", "directional", "point", "spot")

FIELDS = {
    AMBIENT: (),
    DIRECTIONAL: ("direction",),
    POINT: ("position", "near", "far"),
    SPOT: ("position", "direction", "near", "far", "umbra", "penumbra"),
}
"""What each type uses, beside its colour and intensity."""


@dataclass(frozen=True)
class Light:
    """One light, in world space."""

    type: str
    color: Vector = (1.0, 1.0, 1.0)
    """Display (sRGB) values from 0 to 1."""
    intensity: float = 1.0
    position: Vector = (0.0, 0.0, 0.0)
    direction: Vector = (0.0, 0.0, 1.0)
    """Unit length, from the lit surface back toward the light: a lamp's local +Z."""
    near: float = 0.0
    far: float = 10.0
    umbra: float = math.pi / 8
    """Half-angle from the axis in radians, like `penumbra`."""
    penumbra: float = math.pi / 4
    enabled: bool = True
    name: str = ""
    radius: float = 0.0
    """Softens shadows: a length, or for a directional light a half-angle in radians."""
    shadow: bool = True

    @property
    def is_local(self) -> bool:
        """Whether it shines from a position, and so has ranges."""
        return self.type in (POINT, SPOT)


# The engine adds 0.5 to a scene with no ambient light, so derived intensities level off a little
# above the other half. However strong the lamp, surfaces that turn from it still differ.
_CEILING = 0.6
AMBIENT_INTENSITY = 0.3
NEAR_SHARE = 1 / 8


def intensity_of_sun(strength: float) -> float:
    return _CEILING * strength / (abs(strength) + 0.7)


def intensity_of_watts(watts: float) -> float:
    root = math.sqrt(abs(watts))
    return math.copysign(_CEILING * root / (root + 3), watts)


def reach_of_watts(watts: float) -> float:
    """The distance at which Cycles' light falls to 1/9 of white; further for weak lamps."""
    physical = 3 * math.sqrt(abs(watts)) / (2 * math.pi)
    return max(physical, 4 * abs(watts) ** 0.15)


def watts_of_reach(far: float) -> float:
    return min((far * 2 * math.pi / 3) ** 2, (far / 4) ** (1 / 0.15))


def umbra_of_blend(penumbra: float, blend: float) -> float:
    """Where a Blender spot reaches full strength. Its blend is a share of the cosine's range."""
    edge = math.cos(penumbra)
    return math.acos(min(1.0, edge + (1 - edge) * blend))


def blend_of_umbra(penumbra: float, umbra: float) -> float:
    edge = math.cos(penumbra)
    return min(1.0, max(0.0, (math.cos(umbra) - edge) / max(1 - edge, 1e-9)))
