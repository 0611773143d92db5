"""Putting each job's colours where its object will show and export them."""

import hashlib
from typing import Any

import numpy as np
from bpy.types import Depsgraph, Mesh, Object

from ...core.light.options import LightOptions
from ...core.light.surface import lit_colours
from ...scene import colours
from ...scene.light import lit_modifier, surfaces
from .targets import BakeTarget

Result = tuple[BakeTarget, np.ndarray]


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


def separate(results: list[Result]) -> list[str]:
    """Give linked duplicates in different light meshes of their own. Returns who got a copy."""
    by_mesh: dict[Any, dict[Any, list[Any]]] = {}
    for job, display in results:
        obj = job.obj
        if is_shared(obj.data) and not job.reshaped:
            dynamic = obj.gamekiln_light.mode == "DYNAMIC"
            look = obj.name if dynamic else hashlib.sha256(display.tobytes()).digest()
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


def write(job: BakeTarget, display: np.ndarray, depsgraph: Depsgraph, *, carried: bool) -> None:
    """Store colours in the object's own mesh, or else in its carrier modifier."""
    obj, domain, storage = job.obj, surfaces.domain_of(job.surface), job.options.storage
    first = colours.LIT not in obj.data.color_attributes
    if carried:
        lit_modifier.write(obj, obj.evaluated_get(depsgraph).data, display, domain, storage)
        if first:
            light_base_mesh(job, None)
    else:
        lit_modifier.remove(obj)
        colours.write_lit(obj.data, display, domain, storage)
    if first and colours.LIT in obj.data.color_attributes:
        colours.activate_lit(obj.data)
    own = obj.gamekiln_light
    own.baked, own.baked_mesh, own.baked_frame = job.digest, job.fingerprint, job.frame


def light_base_mesh(job: BakeTarget, anchor: np.ndarray | None) -> None:
    """Give the mesh under a carrier its own `Lit`, since only that can be the active attribute.

    It shows in Edit Mode, so it is lit, without rays. With no anchor it is just the paint.
    """
    obj = job.obj
    if not len(obj.data.vertices):
        return
    plain = LightOptions(domain=job.options.domain)
    matrix = surfaces.from_anchor(obj.matrix_world, np.zeros(3) if anchor is None else anchor)
    surface = surfaces.read_surface(obj.data, matrix, colours.paint_name(obj.data), plain)
    display = lit_colours(surface, None if anchor is None else job.lights, job.options)
    colours.write_lit(obj.data, display, surfaces.domain_of(surface), job.options.storage)
