"""Putting each target's colours where its object will show and export them."""

import hashlib

import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object

from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.light.surface import lit_colours
from ...scene import colours
from ...scene.light import lit_modifier, surfaces
from .targets import BakeTarget, overrides, saved_options


def obstacle(obj: Object) -> tuple[str, str] | None:
    """Why a mesh object cannot be given `Lit`, as a cause and a remedy."""
    mesh = obj.data
    linked = (
        obj if obj.library else mesh.override_library.reference if mesh.override_library else mesh
    )
    if linked.library:
        cause = f"it belongs to the library {linked.library.filepath}, which cannot be written"
        return cause, "Bake it in that file, or use Object > Relations > Make Local"
    taken = colours.LIT in mesh.attributes and colours.LIT not in mesh.color_attributes
    if taken or colours.LIT in obj.vertex_groups:
        return "it has a vertex group or attribute 'Lit' that is not a colour", "Rename that"
    return None


def is_shared(mesh: Mesh) -> bool:
    return mesh.users - mesh.use_fake_user > 1


def write_bake(context: Context, work: list[BakeTarget], anchor: np.ndarray) -> list[str]:
    """Store a whole bake. Returns the objects that got a copy of their mesh for it."""
    depsgraph = context.evaluated_depsgraph_get()
    for target in work:
        mesh = target.obj.evaluated_get(depsgraph).data
        if len(mesh.vertices if target.surface.domain == "POINT" else mesh.loops) != target.size:
            cause = "it changed during the bake"
            raise KilnError(target.obj.name, cause, "Stop playback and bake again")
    copied = _separate([target for target in work if target.options.duplicates == "COPY"])
    saved = saved_options(context.scene)
    for target in work:
        linked = target.options.duplicates == "MODIFIER" and is_shared(target.obj.data)
        write(target, depsgraph, in_modifier=target.reshaped or linked)
        target.obj.gamekiln_light.overrides = overrides(target.options, saved)
    for target in [target for target in work if _nodes_drop_lit(context, target.obj)]:
        target.reshaped = True
        write(target, depsgraph, in_modifier=True)
    for target in work:
        if lit_modifier.find(target.obj):
            lit_modifier.put_last(target.obj)
            if not is_shared(target.obj.data):
                _light_base_mesh(target, anchor)
        colours.activate_lit(target.obj.data)
    return copied


def _nodes_drop_lit(context: Context, obj: Object) -> bool:
    if lit_modifier.find(obj) or not any(m.type == "NODES" for m in obj.modifiers):
        return False
    evaluated = obj.evaluated_get(context.evaluated_depsgraph_get())
    return colours.LIT not in evaluated.data.color_attributes


def _separate(work: list[BakeTarget]) -> list[str]:
    """Give linked duplicates in different light meshes of their own. Returns who got a copy."""
    by_mesh: dict[Mesh, dict[str | bytes, list[Object]]] = {}
    for target in work:
        obj = target.obj
        if is_shared(obj.data) and not target.reshaped:
            dynamic = obj.gamekiln_light.mode == "DYNAMIC"
            look = obj.name if dynamic else hashlib.sha256(target.display.tobytes()).digest()
            by_mesh.setdefault(obj.data, {}).setdefault(look, []).append(obj)
    copied = []
    for mesh, looks in by_mesh.items():
        groups = list(looks.values())
        # The mesh stays as it is for any user that is not being lit.
        all_here = sum(map(len, groups)) == mesh.users - mesh.use_fake_user
        for group in groups[all_here:]:
            copy = mesh.copy()
            for obj in group:
                obj.data = copy
                copied.append(obj.name)
    return copied


def write(target: BakeTarget, depsgraph: Depsgraph, *, in_modifier: bool) -> None:
    """Store colours in the object's own mesh, or else in its Lit modifier."""
    obj, domain, storage = target.obj, target.surface.domain, target.options.storage
    display, first = target.display, colours.LIT not in obj.data.color_attributes
    if in_modifier:
        lit_modifier.write(obj, obj.evaluated_get(depsgraph).data, display, domain, storage)
        if first:
            _light_base_mesh(target, None)
    else:
        lit_modifier.remove(obj)
        colours.write_lit(obj.data, display, domain, storage)
    if first:
        colours.activate_lit(obj.data)
    own = obj.gamekiln_light
    own.baked, own.baked_mesh, own.baked_frame = target.digest, target.fingerprint, target.frame


def _light_base_mesh(target: BakeTarget, anchor: np.ndarray | None) -> None:
    """Give the mesh under a Lit modifier its own `Lit`: only that can be the active attribute.

    It shows in Edit Mode, so it is lit, without rays. With no anchor it is just the paint.
    """
    obj = target.obj
    if not len(obj.data.vertices):
        return
    plain = LightOptions(domain=target.options.domain)
    matrix = surfaces.from_anchor(obj.matrix_world, np.zeros(3) if anchor is None else anchor)
    surface = surfaces.read_surface(obj.data, matrix, colours.paint_name(obj.data), plain)
    display = lit_colours(surface, None if anchor is None else target.lights, target.options)
    colours.write_lit(obj.data, display, surface.domain, target.options.storage)
