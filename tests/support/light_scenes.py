"""Small scenes for the Light tool's tests, and ways to read what a bake wrote."""

import json

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from gamekiln.addon.core.lights import Light
from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from gamekiln.addon.tools.light.lights import put_lights

DARK = Light("ambient", intensity=0.0)
FULL = Light("ambient", intensity=1.0)


def sun(direction=(0, 0, 1), **details):
    return Light("directional", direction=tuple(direction / np.linalg.norm(direction)), **details)


def point(position, near=100.0, far=100.0, **details):
    return Light("point", position=position, near=near, far=far, **details)


def light_with(*lights):
    put_lights(bpy.context, lights)


def lights_file(folder, lights, name="lights.json"):
    path = folder / name
    path.write_text(json.dumps({"version": 1, "lights": lights}))
    return str(path)


def link(name, data):
    obj = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(obj)
    return obj


def mesh_object(vertices, faces=(), name="Mesh"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(vertices, float).tolist(), [], np.asarray(faces).tolist())
    return link(name, mesh)


def grid(cuts=20, size=4.0, smooth=True, **place):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=cuts, y_subdivisions=cuts, size=size, **place)
    if smooth:
        bpy.context.object.data.shade_smooth()
    return bpy.context.object


def cube(size=2.0, **place):
    bpy.ops.mesh.primitive_cube_add(size=size, **place)
    return bpy.context.object


def ball(radius=1.0, segments=32, **place):
    bpy.ops.mesh.primitive_uv_sphere_add(
        radius=radius, segments=segments, ring_count=segments // 2, **place
    )
    bpy.context.object.data.shade_smooth()
    return bpy.context.object


def paint(obj, display, name="Paint", kind="FLOAT_COLOR", domain="POINT"):
    layer = obj.data.color_attributes.new(name, kind, domain)
    values = np.broadcast_to(np.float32(display), (len(layer.data), 4))
    layer.data.foreach_set("color_srgb", values.ravel())
    obj.data.color_attributes.active_color_name = name


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[0]


def bake(*objects, **options):
    select(*objects)
    assert bpy.ops.gamekiln.bake_lighting(**options) == {"FINISHED"}
    return lit(objects[0])


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data


def values(items, name, width):
    result = np.empty(len(items) * width, np.float32)
    items.foreach_get(name, result)
    return result.reshape(-1, width)


def lit(obj):
    """Display values (n, 3) of the evaluated mesh's `Lit`."""
    return values(evaluated(obj).color_attributes["Lit"].data, "color_srgb", 4)[:, :3]


def lit_points(obj):
    """World positions and normals of whatever `Lit` is stored on, worked out with mathutils."""
    mesh, matrix = evaluated(obj), obj.matrix_world
    if mesh.color_attributes["Lit"].domain == "POINT":
        pairs = [(vertex.co, vertex.normal) for vertex in mesh.vertices]
    else:
        places = (mesh.vertices[corner.vertex_index].co for corner in mesh.loops)
        pairs = list(zip(places, (normal.vector for normal in mesh.corner_normals), strict=True))
    turn = matrix.to_3x3().inverted().transposed()
    return (
        np.array([matrix @ place for place, _ in pairs]),
        np.array([(turn @ normal).normalized() for _, normal in pairs]),
    )


def point_light_at(obj, position, near=100.0, far=100.0):
    """What one white point light gives each point, by the textbook formula."""
    places, normals = lit_points(obj)
    toward = np.array(position) - places
    distance = np.linalg.norm(toward, axis=1)
    fade = np.interp(distance, [near, far + 1e-9], [1, 0])
    return np.maximum((toward * normals).sum(axis=1) / distance, 0) * fade


def segment_share(offset):
    """The share of a unit disc that lies below a chord at `offset` from its centre."""
    t = np.clip(offset, -1, 1)
    return 0.5 + (np.arcsin(t) + t * np.sqrt(1 - t * t)) / np.pi


def sheet(size=4.0, cuts=1, at=(0, 0, 0), name="Floor"):
    """A flat square that faces up, with UVs from 0 to 1."""
    obj = grid(cuts, size, smooth=False, location=at)
    obj.name = name
    return obj


def principled(obj, **inputs):
    """Give an object a material. Returns its node tree and its shader."""
    material = bpy.data.materials.new("Finish")
    set_uses_nodes(material, True)
    obj.data.materials.append(material)
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    for name, value in inputs.items():
        shader.inputs[name.replace("_", " ")].default_value = value
    return material.node_tree, shader


def texture(tree, pixels):
    """An Image Texture node of RGBA rows, the bottom one first."""
    pixels = np.asarray(pixels, float)
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("Picture", *pixels.shape[1::-1], alpha=True)
    node.image.pixels, node.interpolation = pixels.ravel().tolist(), "Closest"
    node.image.pack()
    return node


def lit_triangles():
    """World corners (n, 3, 3) of every shown triangle, and `Lit` there as display values."""
    corners, colours = [], []
    for item in bpy.context.evaluated_depsgraph_get().object_instances:
        mesh = item.object.data
        if item.object.type == "MESH" and (layer := mesh.color_attributes.get("Lit")):
            world = np.array(item.matrix_world, float)
            vertices = np.array([own.vertices for own in mesh.loop_triangles], int)
            loops = np.array([own.loops for own in mesh.loop_triangles], int)
            corners.append(
                (values(mesh.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3])[vertices]
            )
            at = vertices if layer.domain == "POINT" else loops
            colours.append(values(layer.data, "color_srgb", 4)[at][..., :3])
    return np.concatenate(corners), np.concatenate(colours)


def light_at(*points):
    """Colours (n, 3) as a runtime blends them, on the lit surface nearest to each point."""
    corners, colours = lit_triangles()
    faces = np.arange(3 * len(corners)).reshape(-1, 3).tolist()
    tree, found = BVHTree.FromPolygons(corners.reshape(-1, 3).tolist(), faces), []
    for point in points:
        place, _, face, _ = tree.find_nearest(point)
        a, b, c = corners[face]
        u, v = np.linalg.lstsq(np.stack([b - a, c - a], 1), np.array(place) - a, rcond=None)[0]
        found.append(np.array([1 - u - v, u, v]) @ colours[face])
    return np.array(found)


def level_at(*points):
    return light_at(*points).mean(axis=1)


def bake_all(**options):
    assert bpy.ops.gamekiln.bake_scene_lighting(**options) == {"FINISHED"}
