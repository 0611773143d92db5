"""Whether a material can be baked to images, and what such a bake depends on."""

from ..compat.shaders import shader_tree
from ..materials.graph import Output, material_output
from ..materials.signals import Placement
from ..materials.values import Values, is_understood
from .look_materials import MIX, Converted

_BAKED = {"base", "alpha", "emission", "roughness", "metallic", "normal", MIX}
# Beyond what the reader understands, the nodes that give the same from wherever they are seen.
_STEADY = (
    *("TEX_", "BSDF_", "SEP", "COMB", "CURVE_", "MIX_SHADER", "ADD_SHADER", "EMISSION", "BUMP"),
    *("NORMAL", "MAPPING", "UVMAP", "VECTOR_ROTATE", "BLACKBODY", "WAVELENGTH", "TANGENT"),
)
_STEADY_OUTPUTS = {
    "TEX_COORD": ("Generated", "Normal", "UV", "Object"),
    "NEW_GEOMETRY": ("Position", "Normal", "True Normal", "Pointiness", "Random Per Island"),
    "OBJECT_INFO": ("Location", "Color", "Alpha", "Object Index", "Material Index"),
    "LIGHT_PATH": (),
}
_FROM_THE_MESH = ("TEX_", "UVMAP", "TANGENT", "VERTEX_COLOR", "ATTRIBUTE", *_STEADY_OUTPUTS)


def is_bakeable(found: Converted) -> bool:
    """Whether a bake would bring back something that is lost."""
    return bool(found.unread.keys() & _BAKED) and all(map(_is_steady, _outputs(found)))


def depends_on_place(found: Converted) -> bool:
    return any(
        output.node.type in ("NEW_GEOMETRY", "OBJECT_INFO") or getattr(output.node, "object", None)
        for output in _outputs(found)
    )


def tiling(found: Converted) -> Placement | None:
    """Where its images lie, if it is made only of images that repeat together."""
    places = set()
    for output in _outputs(found, stop="TEX_IMAGE"):
        if output.node.type == "TEX_IMAGE":
            signal = Values().of_output(output)
            if signal.unread or output.node.extension != "REPEAT":
                return None
            places |= {lookup.placement for lookup in signal.lookups}
        elif (
            output.node.type.startswith(_FROM_THE_MESH)
            or getattr(output.node, "space", "TANGENT") != "TANGENT"
        ):
            return None
    return places.pop() if len(places) == 1 else None


def _is_steady(output: Output) -> bool:
    node = output.node
    if node.type == "TEX_IMAGE":  # Cycles would bake a missing one pink
        return bool(node.image and all(node.image.size))
    if node.type in _STEADY_OUTPUTS:
        return output.key in _STEADY_OUTPUTS[node.type]
    return is_understood(output) or node.type.startswith(_STEADY)


def _outputs(found: Converted, stop: str = "") -> list[Output]:
    surface = material_output(shader_tree(found.source)).get("Surface")
    return [*surface.upstream(stop)] if surface else []
