"""Whether an object may differ from one frame to the next."""

from bpy.types import Material, Object, World

from ..fcurves import animated_paths


def can_move(obj: Object) -> bool:
    """Whether it, or any object that it follows, is animated."""
    pending = [obj]
    for own in pending:
        blocks = own, own.data, getattr(own.data, "shape_keys", None)
        layered = getattr(getattr(own, "gamekiln_stack", None), "clips", ())
        if own.rigid_body or layered or any(animated_paths(block) for block in blocks if block):
            return True
        leaders = [getattr(modifier, "object", None) for modifier in own.modifiers]
        leaders += [getattr(constraint, "target", None) for constraint in own.constraints]
        leaders += own.instance_collection.all_objects if own.instance_collection else ()
        pending += {other for other in (own.parent, *leaders) if other} - set(pending)
    return False


def is_animated(shaded: Material | World | None) -> bool:
    blocks = shaded, shaded and shaded.node_tree
    return any(block and block.animation_data for block in blocks)


def is_shown_at_rest(obj: Object) -> bool:
    """Whether its rig is switched to Rest Position, which is a way of looking and not a pose."""
    rigs = (modifier.object for modifier in obj.modifiers if modifier.type == "ARMATURE")
    return any(rig and rig.type == "ARMATURE" and rig.data.pose_position == "REST" for rig in rigs)
