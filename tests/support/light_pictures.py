"""Renders the pictures of docs/light.md.

Usage, from the tests folder: python -m support.light_pictures FOLDER
"""

import os
import sys
import tempfile
from pathlib import Path

import bpy
from PIL import Image, ImageDraw, ImageFont

import gamekiln
from gamekiln.addon.core.lights import Light
from gamekiln.addon.live.light.runtime_view import show_runtime_view
from support.light_scenes import ball, cube, grid, light_with, link, paint, point, sun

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


def render_sheet(panes, path):
    sheet = Image.new("RGB", (3 * SIZE[0], len(panes) // 3 * SIZE[1]))
    for index, (title, lights, options) in enumerate(panes):
        light_with(*lights)
        bpy.ops.gamekiln.bake_scene_lighting(rays=64, blur=1, **options)
        with tempfile.TemporaryDirectory() as folder:
            bpy.context.scene.render.filepath = str(Path(folder, "pane.png"))
            bpy.ops.render.render(write_still=True)
            pane = Image.open(Path(folder, "pane.png")).convert("RGB")
        ImageDraw.Draw(pane).text((10, 6), title, "white", ImageFont.load_default(17))
        sheet.paste(pane, (index % 3 * SIZE[0], index // 3 * SIZE[1]))
    sheet.save(path, quality=90, optimize=True)


if __name__ == "__main__":
    gamekiln.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    build_porch()
    set_up_render(bpy.context.scene)
    show_runtime_view(bpy.context)
    for name, sheet_panes in SHEETS.items():
        render_sheet(sheet_panes, Path(sys.argv[1], name))
    sys.stdout.flush()
    os._exit(0)
