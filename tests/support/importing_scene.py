"""Importing in real Blender, and looking at what came."""

import bpy
import numpy as np

from gamekiln.addon.core.importing.options import ImportOptions
from gamekiln.addon.core.progress import finish
from gamekiln.addon.tools.importing.run import import_collada
from support import importing_files


def load(path, **options):
    """Import through the tool, check that every mesh is sound, and return the report."""
    report = finish(import_collada(bpy.context, path, ImportOptions(**options)))
    assert not [mesh.name for mesh in bpy.data.meshes if mesh.validate()]
    bpy.context.view_layer.update()
    return report


def imported(folder, *parts, options=None, **details):
    return load(importing_files.saved(folder, *parts, **details), **options or {})


def points(name, frame=None):
    """An object's vertices in the world, as Blender shows them."""
    if frame is not None:
        bpy.context.scene.frame_set(int(frame), subframe=frame % 1)
    obj = bpy.data.objects[name].evaluated_get(bpy.context.evaluated_depsgraph_get())
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def corner_normals(name):
    obj = bpy.data.objects[name].evaluated_get(bpy.context.evaluated_depsgraph_get())
    turn = obj.matrix_world.to_3x3().inverted().transposed()
    return np.array([(turn @ normal.vector).normalized() for normal in obj.data.corner_normals])


def contents():
    """The name of everything that an import could make."""
    kinds = "objects", "meshes", "armatures", "materials", "images", "actions", "lights", "cameras"
    return {kind: sorted(getattr(bpy.data, kind).keys()) for kind in kinds}
