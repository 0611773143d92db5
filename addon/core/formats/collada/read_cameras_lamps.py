"""`<camera>` and `<light>`."""

import math
import re
from xml.etree.ElementTree import Element

import numpy as np

from ... import lights
from ...colour import to_display
from ...model.scene_graph import Camera, Lamp
from .names import PROFILE
from .read_document import UNSUPPORTED, Document, techniques, title

_WRITES_WATTS = re.compile(r"Blender (2\.[89]|[3-9])")
_DIM = 1 / 9  # the share of white at which a lamp's range ends


def read_camera(document: Document, element: Element, metres: float) -> Camera | None:
    lens = element.find("optics/technique_common/*")
    if lens is None or lens.tag not in ("perspective", "orthographic"):
        document.flaw(UNSUPPORTED, f"the camera {title(element)}")
        return None
    given = {key: value for key, value in _numbers(document, element, lens).items() if value > 0}
    perspective = lens.tag == "perspective"

    def half(key: str) -> float:
        """Of the view, at a distance of 1."""
        angle = min(given.get(f"{key}fov", 0.0), 179.0)
        return math.tan(math.radians(angle) / 2) if perspective else given.get(f"{key}mag", 0.0)

    wide, high = half("x"), half("y")
    aspect = given.get("aspect_ratio") or (wide / high if wide and high else 16 / 9)
    high = high or wide / aspect or 0.36
    height = given.get("height") or (math.degrees(2 * math.atan(high)) if perspective else high)
    near, far = given.get("znear", 0.1 / metres), given.get("zfar", 1000 / metres)
    return Camera(title(element), perspective, height, aspect, near, far)


def read_lamp(document: Document, element: Element, metres: float, distance: float) -> Lamp | None:
    """A lamp that does not fade is given the range that lights the origin, `distance` away."""
    light = element.find("technique_common/*")
    if light is None or light.tag not in lights.TYPES:
        document.flaw(UNSUPPORTED, f"the light {title(element)}")
        return None
    given, kind = _numbers(document, element, light), light.tag
    written = light.find("color")
    colour = np.append([] if written is None else document.floats(written), np.ones(3))[:3].clip(0)
    peak = float(colour.max())
    cone = min(max(math.radians(given.get("falloff_angle", 180.0)) / 2, 0.01), math.pi / 2)
    if _WRITES_WATTS.match(document.tool) and peak > 0:  # a linear colour, times the power
        colour, power, far = to_display(colour / peak), peak, lights.reach_of_watts(peak) / metres
        is_sun = kind == lights.DIRECTIONAL
        intensity = (lights.intensity_of_sun if is_sun else lights.intensity_of_watts)(power)
    else:
        colour, intensity, power = colour / max(peak, 1), max(peak, 1), 0.0
        far = min(_range(given), 3 * distance)
    # The light falls to half where the cosine, raised to the exponent, does.
    umbra = math.acos(0.5 ** (1 / max(given.get("falloff_exponent", 0.0), 1e-3))) / 2
    red, green, blue = colour.tolist()
    return Lamp(
        title(element),
        kind,
        (red, green, blue),
        given.get("intensity", intensity),
        given.get("near", far * lights.NEAR_SHARE),
        given.get("far", far),
        given.get("umbra", min(umbra, 0.9 * cone)),
        given.get("penumbra", cone),
        given.get("power", power),
    )


def _numbers(document: Document, element: Element, common: Element) -> dict[str, float]:
    """Those in the common technique and in our own, by tag."""
    items = [*common, *(item for own in techniques(element, PROFILE) for item in own)]
    values = {i.tag: document.number(i, math.nan) for i in items if i.tag not in ("name", "json")}
    return {tag: value for tag, value in values.items() if not math.isnan(value)}


def _range(given: dict[str, float]) -> float:
    linear, square = (max(given.get(f"{k}_attenuation", 0.0), 0.0) for k in ("linear", "quadratic"))
    rest = max(1 / _DIM - given.get("constant_attenuation", 1.0), 1.0)
    rate = linear + math.sqrt(linear**2 + 4 * square * rest)
    return 2 * rest / rate if rate else math.inf
