"""Renders the pictures of docs/light.md.

Usage, from the tests folder: python -m support.light_pictures FOLDER [room]
"""

import os
import sys
import tempfile
from pathlib import Path

import bpy
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import gamekiln
from gamekiln.addon.core.light.lights_file import parse_light
from gamekiln.addon.core.lights import Light
from gamekiln.addon.live.light.runtime_view import show_runtime_view
from support import light_room
from support.light_scenes import (
    bake_all,
    ball,
    cube,
    evaluated,
    grid,
    light_with,
    link,
    paint,
    point,
    sun,
    values,
)

SIZE = 440, 300
RAYS = {"shadows": True, "occlusion": True, "sky": True, "bounce": True}
DAY = [
    Light("ambient", (0.75, 0.85, 1.0), 0.5),
    sun((0.66, -0.36, 0.66), color=(1.0, 0.92, 0.78), intensity=0.7, radius=0.04),
]
NIGHT = [
    Light("ambient", (0.5, 0.6, 1.0), 0.2),
    point((-1.5, 0.9, 1.3), 0.5, 5, color=(1.0, 0.6, 0.25), intensity=3.0),
    Light("spot", (0.5, 0.85, 1.0), 1.2, (2.5, -2.4, 4), (0.36, -0.48, 0.8), 3, 11, 0.2, 0.36),
]
SHEETS = {
    "light-options.jpg": [
        ("Lamps only", DAY, {}),
        ("Shadows", DAY, {"shadows": True}),
        ("Occlusion", DAY, {"occlusion": True}),
        ("Sky visibility", DAY, {"sky": True}),
        ("Shadows and bounce", DAY, {"shadows": True, "bounce": True}),
        ("All four", DAY, RAYS),
    ],
    "light-models.jpg": [
        ("EMI", NIGHT, {"shadows": True}),
        ("Linear, luminance", NIGHT, {"shadows": True, "model": "LINEAR"}),
        (
            "Linear, per channel",
            NIGHT,
            {"shadows": True, "model": "LINEAR", "tone_map": "CHANNELS"},
        ),
    ],
}


def block(location, size, colour):
    obj = cube(1, location=location)
    obj.scale = size
    cuts = obj.modifiers.new("Cuts", "SUBSURF")
    cuts.subdivision_type, cuts.levels = "SIMPLE", 5 if max(size[:2]) > 1 else 4
    cuts.render_levels = cuts.levels
    paint(obj, (*colour, 1))


def build_porch():
    stone = 0.95, 0.93, 0.88
    paint(grid(200, 16), (0.82, 0.8, 0.74, 1))
    block((0, 2.4, 1.2), (6, 0.3, 2.6), stone)
    block((-2.85, 0.8, 1.2), (0.3, 3.0, 2.6), (0.95, 0.3, 0.2))
    block((-0.9, 1.3, 2.55), (4.4, 2.7, 0.2), stone)
    for x in (-0.7, 1.0):
        block((x, 0.3, 1.2), (0.32, 0.32, 2.6), stone)
    block((2.1, 0.9, 0.45), (0.9, 0.9, 0.9), (0.25, 0.7, 0.4))
    paint(ball(0.65, 48, location=(-1.5, -0.9, 0.55)), (1, 1, 1, 1))
    bpy.ops.mesh.primitive_torus_add(location=(1.0, -1.4, 0.17), major_radius=0.6, minor_radius=0.2)
    bpy.context.object.data.shade_smooth()
    paint(bpy.context.object, (1, 0.8, 0.25, 1))


def set_up_render(scene):
    scene.camera = link("Camera", bpy.data.cameras.new("Camera"))
    scene.camera.location, scene.camera.rotation_euler = (3.6, -9.8, 4.3), (1.27, 0, 0.37)
    scene.world = bpy.data.worlds.new("World")
    scene.render.engine = "CYCLES"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = 6, 0, False


def render_pane(title):
    with tempfile.TemporaryDirectory() as folder:
        bpy.context.scene.render.filepath = str(Path(folder, "pane.png"))
        bpy.ops.render.render(write_still=True)
        pane = Image.open(Path(folder, "pane.png")).convert("RGB")
    ImageDraw.Draw(pane).text((10, 6), title, "white", ImageFont.load_default(17))
    return pane


def save_sheet(panes, columns, path):
    width, height = panes[0].size
    sheet = Image.new("RGB", (columns * width, len(panes) // columns * height))
    for index, pane in enumerate(panes):
        sheet.paste(pane, (index % columns * width, index // columns * height))
    sheet.save(path, quality=88, optimize=True)


def porch_sheet(name, folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    build_porch()
    set_up_render(bpy.context.scene)
    show_runtime_view(bpy.context)
    panes = []
    for title, lights, options in SHEETS[name]:
        light_with(*lights)
        bpy.ops.gamekiln.bake_scene_lighting(rays=64, blur=1, **options)
        panes.append(render_pane(title))
    save_sheet(panes, 3, folder / name)


def draw_wires():
    """Thin tubes along every edge. With no lamp left, they render black."""
    for obj in [obj for obj in bpy.context.scene.objects if obj.type == "MESH"]:
        points = values(evaluated(obj).vertices, "co", 3) @ np.array(obj.matrix_world)[:3, :3].T
        curve = bpy.data.curves.new("Wires", "CURVE")
        curve.dimensions, curve.bevel_depth, curve.bevel_resolution = "3D", 0.007, 0
        for edge in evaluated(obj).edges:
            line = curve.splines.new("POLY").points
            line.add(1)
            for end, vertex in zip(line, edge.vertices, strict=True):
                end.co = *(points[vertex] + obj.location), 1
        link("Wires", curve)
    bpy.data.batch_remove(bpy.data.lights[:])


def room_sheet(folder):
    panes = {}
    for refine, title in (False, "102 triangles"), (True, "Refined to 4,500"):
        light_with(*[parse_light(entry, "Room") for entry in light_room.build(2)])
        scene = bpy.context.scene
        set_up_render(scene)
        scene.camera.location, scene.camera.rotation_euler = (11, -14, 11), (1.03, 0, 0.67)
        scene.render.resolution_x, scene.render.resolution_y, scene.cycles.samples = 660, 430, 10
        bake_all(shadows=True, shadow_softness=0, refine=refine, max_triangles=4500)
        show_runtime_view(bpy.context)
        panes[0, refine] = render_pane(title)
        draw_wires()
        panes[1, refine] = render_pane("Its wireframe")
    save_sheet([panes[place] for place in sorted(panes)], 2, folder / "light-refine.jpg")


if __name__ == "__main__":
    gamekiln.register()
    room_sheet(Path(sys.argv[1]))
    for sheet in () if "room" in sys.argv[2:] else SHEETS:
        porch_sheet(sheet, Path(sys.argv[1]))
    sys.stdout.flush()
    os._exit(0)
