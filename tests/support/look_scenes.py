"""Shader nodes for the tests of materials, and the colour that each tool makes of them."""

import io
import json

import bpy
import collada
import numpy as np
from PIL import Image

from gamekiln.addon.scene.compat.shaders import set_uses_nodes
from support.light_scenes import link

RED, GREEN, BLUE = (0.8, 0.2, 0.2), (0.2, 0.8, 0.2), (0.2, 0.2, 0.8)


def linear(display):
    """Display RGB as linear RGBA."""
    return (*(c / 12.92 if c < 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in display), 1.0)


def display(values):
    values = np.clip(values, 0, 1)
    return np.where(values < 0.0031308, 12.92 * values, 1.055 * values ** (1 / 2.4) - 0.055)


def pixel_places(obj, size=4):
    """The triangles and barycentric weights under the pixels of `rendered`."""
    steps = (np.arange(size) + 0.5) * 2 / size - 1
    points = np.array([(x, y, 1) for y in steps for x in steps])
    vertices = np.array([(*vertex.co.xy, 1) for vertex in obj.data.vertices])
    corners = vertices[[triangle.vertices[:] for triangle in obj.data.loop_triangles]]
    weights = points @ np.linalg.inv(corners)
    triangles = weights.min(axis=2).argmax(axis=0)
    return triangles, weights[triangles, np.arange(len(points))]


def feed(target, inputs):
    """Each input is a value, or an output to link."""
    for key, value in inputs.items():
        if isinstance(value, bpy.types.NodeSocket):
            target.id_data.links.new(value, target.inputs[key])
        else:
            target.inputs[key].default_value = value


def node(tree, kind, inputs=(), **settings):
    made = tree.nodes.new(f"ShaderNode{kind}")
    for name, value in settings.items():
        setattr(made, name, value)
    feed(made, dict(inputs))
    return made


def surface(obj, name="Finish"):
    """Gives `obj` a new material. Returns its tree, its Principled BSDF and its output."""
    material = bpy.data.materials.new(name)
    set_uses_nodes(material, True)
    obj.data.materials.append(material)
    tree = material.node_tree
    tree.nodes.clear()
    shader = node(tree, "BsdfPrincipled")
    return tree, shader, node(tree, "OutputMaterial", {0: shader.outputs[0]})


def texture(tree, pixels, name="Picture"):
    """An Image Texture of display values: one colour, or rows from the bottom."""
    pixels = np.array(pixels, float, ndmin=3)
    if pixels.shape[2] == 3:
        pixels = np.dstack([pixels, np.ones(pixels.shape[:2])])
    image = bpy.data.images.new(name, *pixels.shape[1::-1], alpha=True)
    image.pixels = pixels.ravel()
    image.pack()
    return node(tree, "TexImage", image=image, interpolation="Closest")


def mix(tree, factor, a, b, blend="MIX"):
    return node(tree, "Mix", {0: factor, 6: a, 7: b}, data_type="RGBA", blend_type=blend).outputs[2]


def group(tree, build, inputs=()):
    """A group node with one output, which `build(inner tree, its inputs)` gives."""
    inner = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    for _ in inputs:
        inner.interface.new_socket("In", in_out="INPUT", socket_type="NodeSocketColor")
    result = build(inner, inner.nodes.new("NodeGroupInput").outputs)
    inner.interface.new_socket("Out", in_out="OUTPUT", socket_type=result.bl_idname)
    feed(inner.nodes.new("NodeGroupOutput"), {0: result})
    return node(tree, "Group", enumerate(inputs), node_tree=inner).outputs[0]


def exported_colour(folder):
    path = folder / "scene.dae"
    bpy.ops.gamekiln.export_collada(filepath=str(path))
    diffuse = collada.Collada(str(path)).effects[0].diffuse
    if isinstance(diffuse, tuple):
        return diffuse[:3]
    picture = Image.open(folder / diffuse.sampler.surface.image.path).convert("RGB")
    return np.mean(picture, axis=(0, 1)) / 255


def rendered(folder, size=4, samples=1):
    """Display RGBA of the square from -1 to 1, seen from above; the bottom row is first."""
    scene = bpy.context.scene
    scene.camera = link("Camera", bpy.data.cameras.new("Camera"))
    scene.camera.location.z = 5
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
    settings = scene.render
    settings.engine, settings.dither_intensity, settings.film_transparent = "CYCLES", 0, True
    settings.resolution_x = settings.resolution_y = size
    settings.filepath, scene.view_settings.view_transform = str(folder / "view.png"), "Standard"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = (
        samples,
        False,
        0.01,
    )
    bpy.ops.render.render(write_still=True)
    bpy.data.objects.remove(scene.camera)
    bpy.context.view_layer.update()
    return np.asarray(Image.open(settings.filepath).convert("RGBA"))[::-1] / 255


def viewed_colour(folder):
    bpy.ops.gamekiln.toggle_runtime_view()
    picture = rendered(folder)
    bpy.ops.gamekiln.toggle_runtime_view()
    return picture[..., :3].mean(axis=(0, 1))


def drawn(path, size=4, number=0):
    """As `rendered`, but one mesh of a Collada file: diffuse times vertex colour, plus emission."""
    shape = [*collada.Collada(str(path)).scene.objects("geometry")][number]
    steps = (np.arange(size) + 0.5) * 2 / size - 1
    points = np.array([(x, y, 1) for y in steps for x in steps])
    result = np.zeros((size * size, 4))
    for part in shape.primitives():
        own, effect = part.original, part.material.effect
        corners = own.vertex[own.vertex_index] * (1, 1, 0) + (0, 0, 1)
        weights = points @ np.linalg.inv(corners)
        nearest = weights.min(axis=2).argmax(axis=0)
        weights = weights[nearest, np.arange(len(points))]

        def between(values, nearest=nearest, weights=weights):
            return np.einsum("nck,nc->nk", values[nearest], weights)

        def rgba(value, own=own, between=between):
            if isinstance(value, tuple):
                return np.tile(value, (len(points), 1))
            image = Image.open(path.parent / value.sampler.surface.image.path).convert("RGBA")
            uvs = between(own.texcoordset[0][own.texcoord_indexset[0]])
            x, y = (uvs % 1 * image.size).astype(int).T
            return np.asarray(image)[::-1][y, x] / 255

        colour = rgba(effect.diffuse)
        for offset, _, source, *_ in own.sources.get("COLOR", [])[:1]:
            colour *= between(shape.original.sourceById[source[1:]].data[own.index[..., offset]])
        colour += rgba(effect.emission)
        colour[:, 3] = (
            rgba(effect.transparent)[:, 3] * effect.transparency if effect.transparent else 1
        )
        inside = weights.min(axis=1) > -1e-6
        result[inside] = colour[inside]
    return result.reshape(size, size, 4).clip(0, 1)


def glb(path):
    """A .glb's JSON, and its images as arrays, bottom row first."""
    data = path.read_bytes()
    end = 20 + int.from_bytes(data[12:16], "little")
    root = json.loads(data[20:end])
    views = [root["bufferViews"][image["bufferView"]] for image in root.get("images", [])]
    files = [data[end + 8 + view.get("byteOffset", 0) :][: view["byteLength"]] for view in views]
    return root, [np.asarray(Image.open(io.BytesIO(file)))[::-1] / 255 for file in files]


def shown(folder, tree, colour, size=4):
    """Cycles' picture of a colour socket of the material whose tree this is."""
    output = tree.get_output_node("ALL")
    before = output.inputs[0].links[0].from_socket
    feed(output, {0: colour})
    picture = rendered(folder, size)
    feed(output, {0: before})
    return picture
