"""The benchmark scenes, built once for each Blender version in the temporary folder."""

import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
from harness import answer, in_fresh_process

MOCAP = Path(__file__).resolve().parents[3] / "shared" / "mocap"


def hero():
    """31 captured bones over 1,000 frames, driving 99,262 vertices with three weights each."""
    return _cached("hero")


def static():
    """A hilly grid of 1,000,000 vertices with UVs and paint, under eight lamps."""
    return _cached("static")


def instances(count):
    """Cubes that Geometry Nodes turns, each at its own rate, over 100 frames."""
    return _cached(f"instances-{count}")


def _cached(name):
    path = Path(tempfile.gettempdir(), f"gamekiln-bench-{version('bpy')}", f"{name}.blend")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        in_fresh_process(__file__, name, path)
    return path


def _build_hero(bpy):
    import bmesh
    from mathutils import Matrix

    bpy.ops.preferences.addon_enable(module="io_anim_bvh")
    capture = str(MOCAP / "01_01.bvh")
    bpy.ops.import_anim.bvh(filepath=capture, global_scale=0.06, rotate_mode="QUATERNION")
    rig, scene = bpy.context.object, bpy.context.scene
    scene.frame_end = 1000
    body = bpy.data.objects.new("Body", bpy.data.meshes.new("Body"))
    groups = {bone: body.vertex_groups.new(name=bone.name).index for bone in rig.data.bones}
    shape, ball = bmesh.new(), bmesh.new()
    ball.loops.layers.uv.new("UVMap")
    weights = ball.verts.layers.deform.new()
    bmesh.ops.create_uvsphere(ball, u_segments=64, v_segments=51, radius=0.06, calc_uvs=True)
    random = np.random.default_rng(1)
    for bone in groups:
        movers = [groups[mover] for mover in [bone, *bone.parent_recursive][:3]]
        shares = random.dirichlet((8, 2, 1)[: len(movers)], len(ball.verts))
        for vertex, own in zip(ball.verts, shares.tolist(), strict=True):
            vertex[weights].clear()
            for group, share in zip(movers, own, strict=True):
                vertex[weights][group] = share
        ball.to_mesh(body.data)
        body.data.transform(Matrix.Translation(bone.head_local.lerp(bone.tail_local, 0.5)))
        shape.from_mesh(body.data)
    shape.to_mesh(body.data)
    body.data.shade_smooth()
    body.parent = body.modifiers.new("Skin", "ARMATURE").object = rig
    scene.collection.objects.link(body)


def _build_static(bpy):
    bpy.ops.mesh.primitive_grid_add(size=20, x_subdivisions=999, y_subdivisions=999)
    ground = bpy.context.object.data
    points = np.empty((len(ground.vertices), 3), np.float32)
    ground.attributes["position"].data.foreach_get("vector", points.ravel())
    x, y, z = points.T
    z += np.cos(0.9 * y) * np.sin(1.3 * x) + np.sin(3.7 * y + 5.1 * x) / 5
    ground.attributes["position"].data.foreach_set("vector", points.ravel())
    ground.shade_smooth()
    random = np.random.default_rng(1)
    paint = np.ones((len(points), 4), np.float32)
    paint[:, :3] = random.random(points.shape)
    layer = ground.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    layer.data.foreach_set("color", paint.ravel())
    ground.color_attributes.active_color = layer
    for number in range(8):
        kind = "POINT" if number > 2 else "SPOT" if number else "SUN"
        lamp = bpy.data.objects.new(kind.title(), bpy.data.lights.new(kind.title(), kind))
        lamp.location = 7 * np.cos(0.8 * number), 7 * np.sin(0.8 * number), 3
        lamp.rotation_euler = 0.4, 0, number
        lamp.data.color, lamp.data.energy = random.random(3), 300 if number else 1
        bpy.context.scene.collection.objects.link(lamp)


def _build_instances(bpy, count):
    bpy.context.scene.frame_end = 100
    tree = bpy.data.node_groups.new("Turn", "GeometryNodeTree")
    tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")

    def node(kind, **inputs):
        made = tree.nodes.new(kind)
        for name, value in inputs.items():
            socket = made.inputs[int(name[1:]) if name[0] == "_" else name]
            if isinstance(value, bpy.types.Node):
                tree.links.new(value.outputs[0], socket)
            else:
                socket.default_value = value
        return made

    def random(reach):
        made = node("FunctionNodeRandomValue")
        made.data_type = "FLOAT_VECTOR"
        made.inputs[0].default_value, made.inputs[1].default_value = (-reach,) * 3, (reach,) * 3
        return made

    turn = node("ShaderNodeVectorMath", _0=random(1), _1=node("GeometryNodeInputSceneTime"))
    turn.operation = "MULTIPLY"
    points = node("GeometryNodePoints", Count=count, Position=random(20))
    cube = node("GeometryNodeMeshCube")
    cubes = node("GeometryNodeInstanceOnPoints", Points=points, Instance=cube, Rotation=turn)
    node("NodeGroupOutput", _0=cubes)
    swarm = bpy.data.objects.new("Swarm", bpy.data.meshes.new("Swarm"))
    swarm.modifiers.new("Turn", "NODES").node_group = tree
    bpy.context.scene.collection.objects.link(swarm)


if __name__ == "__main__":
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    kind, *counts = sys.argv[1].split("-")
    builds = {"hero": _build_hero, "static": _build_static, "instances": _build_instances}
    builds[kind](bpy, *map(int, counts))
    bpy.ops.wm.save_as_mainfile(filepath=sys.argv[2], compress=False)
    answer(True)
