"""Modifiers across versions: Geometry Nodes' inputs used to be custom properties."""

from bpy.types import NodesModifier


def node_inputs(modifier: NodesModifier) -> list[object]:
    """Their values, and the attributes that stand in for them."""
    if not hasattr(modifier, "properties"):
        return list(modifier.values())
    inputs = getattr(modifier.properties, "inputs", None)
    fields = inputs.bl_rna.properties if inputs else ()
    sockets = [getattr(inputs, field.identifier) for field in fields if field.type == "POINTER"]
    return [getattr(s, name, None) for s in sockets for name in ("value", "type", "attribute_name")]
