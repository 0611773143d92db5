"""Putting each target's colours where its object will show and export them."""

import hashlib
from dataclasses import replace

import numpy as np
from bpy.types import Context, Depsgraph, Mesh, Object

from ...core.errors import KilnError
from ...core.light.options import LightOptions
from ...core.light.surface import Surface, lit_colours
from ...core.lights import Light
from ...scene import arrays, colours
from ...scene.light import detail_levels, lit_modifier, refine_modifier, stores, surfaces
from ...scene.light.fingerprint import shape_of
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


def write_bake(context: Context, work: list[BakeTarget]) -> list[str]:
    """Store a whole bake. Returns the objects that got a copy of their mesh for it."""
    _check_unchanged(context, work)
    copied = _separate([target for target in work if target.options.duplicates == "COPY"])
    for target in work:
        stores.remove(target.obj, stores.REFINE, *[stores.LIT] * target.is_cut)
    depsgraph, saved = context.evaluated_depsgraph_get(), saved_options(context.scene)
    for target in work:
        linked = target.options.duplicates == "MODIFIER" and is_shared(target.obj.data)
        if not target.is_cut:
            write(target, depsgraph, in_modifier=target.reshaped or linked)
        target.obj.gamekiln_light.overrides = overrides(target.options, saved)
    for target in [t for t in work if not t.is_cut and _nodes_drop_lit(context, t.obj)]:
        target.reshaped = True
        write(target, depsgraph, in_modifier=True)
    _write_refined(context, [target for target in work if target.is_cut])
    for target in work:
        if lit_modifier.find(target.obj):
            lit_modifier.put_last(target.obj)
        if stores.stores_of(target.obj) and not is_shared(target.obj.data):
            _light_base_mesh(target, target.lights)
        colours.activate_lit(target.obj.data)
    _write_levels(context, work)
    return copied


def _check_unchanged(context: Context, work: list[BakeTarget]) -> None:
    with refine_modifier.switched_off(refine_modifier.find(target.obj) for target in work):
        depsgraph = context.evaluated_depsgraph_get()
        for target in work:
            mesh = target.obj.evaluated_get(depsgraph).data
            if (
                len(mesh.vertices if target.surface.domain == "POINT" else mesh.loops)
                != target.size
            ):
                cause = "it changed during the bake"
                raise KilnError(target.name, cause, "Stop playback and bake again")


def _write_refined(context: Context, work: list[BakeTarget]) -> None:
    if not work:
        return
    armatures = [m for target in work for m in refine_modifier.last_armatures(target.obj)]
    with refine_modifier.switched_off(armatures):
        depsgraph = context.evaluated_depsgraph_get()
        for target in work:
            assert target.refinement
            source = target.obj.evaluated_get(depsgraph)
            like = refine_modifier.find(work[0].obj)
            store = refine_modifier.write(target.obj, source, target.refinement, like)
            colours.write_lit(store, target.display, "CORNER", target.options.storage)
            colours.activate_lit(store)
    for target in work:
        if colours.LIT not in target.obj.data.color_attributes:
            _light_base_mesh(target, None)
    depsgraph = context.evaluated_depsgraph_get()
    for target in work:
        shape = shape_of(target.obj, target.obj.evaluated_get(depsgraph).data)
        target.stamp = target.stamp._replace(baked_shape=shape)
        refine_modifier.find(target.obj).node_group[stores.REFINE] = target.stamp.baked
        _stamp(target)


def _write_levels(context: Context, work: list[BakeTarget]) -> None:
    """Give hidden levels of detail the colours of the meshes that they stand for."""
    by_object = {target.obj: target for target in work}
    for level in filter(detail_levels.is_level, context.scene.objects):
        target = by_object.get(level.parent)
        if target is None or level in by_object or obstacle(level):
            continue
        full, shown = target.surface, target.display
        if target.refinement and target.is_cut:
            blended = target.refinement.blended
            full = Surface(blended(full.positions), blended(full.normals))
        surface = _plain_surface(level.data, target)
        match = detail_levels.matching(surface, full)
        display = lit_colours(surface, target.lights, target.options)
        display = np.where(match[:, None] < 0, display, shown[match])
        colours.write_lit(level.data, display, surface.domain, target.options.storage)
        colours.activate_lit(level.data)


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
        if is_shared(obj.data) and not (target.reshaped or target.is_cut):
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
    refined, mesh = refine_modifier.find(obj), obj.evaluated_get(depsgraph).data
    if stores.is_own(refined) and arrays.same_topology(stores.store_of(refined), mesh):
        colours.write_lit(stores.store_of(refined), display, domain, storage)
    elif in_modifier:
        lit_modifier.write(obj, mesh, display, domain, storage)
        if first:
            _light_base_mesh(target, None)
    else:
        stores.remove(obj, stores.LIT)
        colours.write_lit(obj.data, display, domain, storage)
    if first:
        colours.activate_lit(obj.data)
    _stamp(target)


def _stamp(target: BakeTarget) -> None:
    own = target.obj.gamekiln_light
    own.baked_surroundings, own.baked_still = target.surroundings, target.still
    for name, value in target.stamp._asdict().items():
        setattr(own, name, value)


def _plain_surface(mesh: Mesh, target: BakeTarget) -> Surface:
    plain = LightOptions(domain=target.options.domain)
    surface = surfaces.read_surface(mesh, target.matrix, colours.paint_name(mesh), plain)
    return replace(surface, two_sided=target.surface.two_sided)


def _light_base_mesh(target: BakeTarget, lights: list[Light] | None) -> None:
    """Give the mesh under our modifiers its own `Lit`: only that can be the active attribute.

    It shows in Edit Mode, so it is lit, without rays. With None for lights it is just the paint.
    """
    mesh = target.obj.data
    if len(mesh.vertices):
        surface = _plain_surface(mesh, target)
        display = lit_colours(surface, lights, target.options)
        colours.write_lit(mesh, display, surface.domain, target.options.storage)
