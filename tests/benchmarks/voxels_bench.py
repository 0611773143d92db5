"""Voxels beside Geometry Nodes and scikit-image's marching cubes, and how it scales."""

import itertools
import os
import sys
import tracemalloc
from functools import partial

import numpy as np
from harness import best_seconds, in_turns, leave, row

import gamekiln
from gamekiln.addon.core.progress import finish
from gamekiln.addon.core.report import Report
from gamekiln.addon.core.voxels import build, caves, mesher, normals
from gamekiln.addon.core.voxels.box import Box
from gamekiln.addon.core.voxels.faces import Faces
from gamekiln.addon.core.voxels.options import CaveOptions

SIDE = 256
DEFAULT = CaveOptions(size=(SIDE,) * 3)
TENFOLD = (5 * SIDE, 2 * SIDE, SIDE)


def empty_scene():
    bpy.ops.wm.read_homefile(use_empty=True)


def our_caves(size=DEFAULT.size, **options):
    bpy.ops.gamekiln.add_caves(size=size, **options)
    return len(bpy.context.object.data.polygons)


def node_caves():
    """The same double band: two plain Noise Textures in a Volume Cube, then Volume to Mesh."""
    tree = bpy.data.node_groups.new("Caves", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")

    def node(kind, inputs, **settings):
        made = tree.nodes.new(kind)
        for name, value in settings.items():
            setattr(made, name, value)
        for name, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, made.inputs[name])
            else:
                made.inputs[name].default_value = value
        return made.outputs[0] if made.outputs else None

    def band(sign):
        inputs = {0: node("GeometryNodeInputPosition", {}), 1: (sign, sign, 2 * sign), 2: (9,) * 3}
        place = node("ShaderNodeVectorMath", inputs, operation="MULTIPLY_ADD")
        density = node("ShaderNodeTexNoise", {"Vector": place, "Scale": 1, "Detail": 0})
        # Perlin noise spreads less than simplex noise: this band gives about as much air.
        return node("ShaderNodeMath", {0: density, 1: 0.5, 2: 0.033}, operation="COMPARE")

    air = node("ShaderNodeMath", {0: band(0.01), 1: band(-0.01)}, operation="MULTIPLY")
    grid = {f"Resolution {axis}": SIDE for axis in "XYZ"}
    cube = node("GeometryNodeVolumeCube", {0: air, "Min": (0,) * 3, "Max": (SIDE,) * 3, **grid})
    node("NodeGroupOutput", {0: node("GeometryNodeVolumeToMesh", {0: cube, "Threshold": 0.5})})
    obj = bpy.data.objects.new("Caves", bpy.data.meshes.new("Caves"))
    obj.modifiers.new("Caves", "NODES").node_group = tree
    bpy.context.scene.collection.objects.link(obj)
    return len(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons)


def finished_mesh():
    faces = {}

    def timer(make):
        return lambda: best_seconds(lambda: faces.update({make: make()}), 1, empty_scene)

    ours, theirs = in_turns(timer(our_caves), timer(node_caves), rounds=5)
    row(
        "Default 256³ caves, up to the finished Blender mesh",
        f"{ours:.2f} s, {faces[our_caves]:,} quads; {theirs / ours:.1f} times as fast",
        f"Geometry Nodes: {theirs:.2f} s, {faces[node_caves]:,} quads",
        "7 times as fast",
        theirs / ours >= 7,
    )


def relaxed_and_simplified():
    faces = {}

    def timer(name, **options):
        return lambda: best_seconds(
            lambda: faces.update({name: our_caves(**options)}), 1, empty_scene
        )

    timers = timer("plain"), timer("relaxed", surface="RELAXED"), timer("simple", simplify=0.5)
    plain, relaxed, simple = in_turns(*timers, rounds=4)
    fewer = f", for {2 * faces['plain'] / faces['simple']:.1f} times fewer triangles"
    for measure, seconds, gain in (("Relaxed", relaxed, ""), ("with Simplify 0.5", simple, fewer)):
        text = f"{seconds:.2f} s against {plain:.2f} s: {seconds / plain:.1f} times as long{gain}"
        row(f"Those caves {measure}", text, "", "at most twice", seconds <= 2 * plain)


def strokes():
    """Digging and adding in turn, three blocks in radius, at random places on the surface."""
    for add, chunks in itertools.product(("add_caves", "add_terrain"), (True, False)):
        empty_scene()
        getattr(bpy.ops.gamekiln, add)(size=DEFAULT.size, chunks=chunks)
        random, times = np.random.default_rng(0), []
        shown = [obj for obj in bpy.context.selected_objects if obj.type == "MESH"]
        for action in ("REMOVE", "ADD") * 6:
            obj = shown[random.integers(len(shown))]
            place = obj.matrix_world @ obj.data.vertices[random.integers(len(obj.data.vertices))].co
            edit = partial(bpy.ops.gamekiln.edit_blocks, action=action, centre=place, radius=3)
            times.append(1000 * best_seconds(edit, 1))
        row(
            f"A stroke in 256³ {add[4:]}, {'with Object per Chunk' if chunks else 'as one mesh'}",
            f"{np.median(times):.0f} ms; the slowest of 12 took {max(times):.0f} ms",
            ""
            if chunks
            else f"Blender alone takes in such a mesh in {filling_milliseconds():.0f} ms",
            "under 100 ms",
            np.median(times) < 100,
        )


def filling_milliseconds():
    """What `foreach_set` takes for a mesh like the active object's, from finished arrays."""
    source = sources.Source.of(bpy.context.object)
    surface = finish(sources.make(bpy.context, source, Report())).pieces[0].surface
    return 1000 * best_seconds(lambda: meshes.fill_mesh(bpy.context.object.data, surface), 1)


def mesher_alone():
    """Both give welded positions, faces and vertex normals for the same blocks."""
    from skimage.measure import marching_cubes

    world = caves.cave_world(DEFAULT)
    outer = world.regions[0].grown(mesher.MARGIN)
    blocks = world.sample(outer)
    field = blocks[world.regions[0].within(outer)].astype(np.float32)

    def mesh():
        for tile in Box.at((0, 0, 0), DEFAULT.size).tiles(build.TILE):
            box = tile.grown(mesher.MARGIN)
            for quads in mesher.mesh_tile(blocks[box.within(outer)], box, world.palette, 0.125, 1):
                own = slice(quads.faces)
                faces = Faces(quads.corners[:, own], own, quads.facing[:, own])
                normals.corner_normals(quads, faces, world.palette, per_material=False)

    cubes = partial(marching_cubes, field, 0.5)
    ours, theirs = in_turns(lambda: best_seconds(mesh, 1), lambda: best_seconds(cubes, 1), rounds=9)
    row(
        "The mesher alone on those blocks, with normals",
        f"{ours:.2f} s; {theirs / ours:.1f} times as fast",
        f"scikit-image's marching cubes: {theirs:.2f} s",
        "2 times as fast",
        theirs / ours >= 2,
    )


def scaling():
    """Only the small caves fit in memory that the process has used before, which costs less."""
    computing = {DEFAULT.size: [], TENFOLD: []}

    def seconds(size):
        empty_scene()
        start = os.times().user
        wall = best_seconds(lambda: our_caves(size), 1)
        computing[size].append(os.times().user - start)
        return wall

    small, large = in_turns(
        lambda: np.mean([seconds(DEFAULT.size) for _ in range(10)]), lambda: seconds(TENFOLD)
    )
    empty_scene()
    work = np.mean(computing[TENFOLD]) / np.mean(computing[DEFAULT.size])
    text = f"{large:.1f} s against {small:.2f} s: {large / small:.1f} times as long"
    text += f", and {work:.1f} times the processor time outside the kernel"
    row("Caves of ten times 256³", text, "", "at most 12 times", large / small <= 12)


def working_megabytes(size):
    """The most that is held while making and surveying caves, less the finished arrays."""
    tracemalloc.start()
    source = sources.Source("CAVES", CaveOptions(size=size))
    result = finish(sources.make(bpy.context, source, Report()))
    result.blocks.forget()
    output, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.pieces
    return (peak - output) / 1e6, output / 1e6


def memory():
    (small, small_output), (large, large_output) = map(working_megabytes, (DEFAULT.size, TENFOLD))
    row(
        "Working memory beyond the output, at 256³ and at ten times that",
        f"{small:.0f} MB and {large:.0f} MB, for {small_output:.0f} and {large_output:.0f} MB",
        "",
        "flat",
        large <= 1.5 * small,
    )


if __name__ == "__main__":
    import bpy

    from gamekiln.addon.scene.voxels import meshes
    from gamekiln.addon.tools.voxels import sources

    gamekiln.register()
    for measure in (finished_mesh, relaxed_and_simplified, strokes, mesher_alone, scaling, memory):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            measure()
    leave()
