"""A frame of the demo in the player, beside EEVEE on the same scene; and with more lamps.

Give the word `alone` to leave EEVEE out: with no graphics card it takes minutes to start.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from harness import best_seconds, leave, row

import gamekiln
from gamekiln.addon.core.lights import POINT, Light
from gamekiln.addon.core.play.shots import Shot, viewpoints
from gamekiln.addon.core.report import Report
from gamekiln.addon.demo.run import PLAY
from gamekiln.addon.live.light.runtime_view import hide_runtime_view
from gamekiln.addon.runtime import device
from gamekiln.addon.runtime.headless import with_gpu
from gamekiln.addon.tools.light.lights import put_lights
from gamekiln.addon.tools.play.show import Show

SIZE = 960, 540


def frame_seconds(path, options=PLAY):
    """Posing, drawing and reading back one frame, once the shaders are compiled."""
    bpy.ops.gamekiln.export_collada(filepath=str(path), verify=False)
    show, times = Show(path, Report()), []

    def work():
        renderer, motion = show.renderer(), show.motion(options)
        viewpoint = viewpoints(show.stage, [], SIZE[0] / SIZE[1], options)

        def frame():
            pose = motion.pose(options.time)
            device.read(renderer.draw(Shot(pose, viewpoint(pose), SIZE, options)))

        times.append(best_seconds(frame, 5))

    with_gpu(work)
    return times[0]


def eevee_seconds(scene):
    """The first and the second render, at one sample, with its screen-space tracing on."""
    hide_runtime_view(bpy.context)
    try:
        scene.render.engine = "BLENDER_EEVEE_NEXT"
    except TypeError:
        scene.render.engine = "BLENDER_EEVEE"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.eevee.taa_render_samples, scene.eevee.use_raytracing = 1, True
    return [best_seconds(bpy.ops.render.render, 1) for _ in range(2)]


def scatter_lamps(count):
    """Point lamps that each reach 3 m, in the part of the cave that the camera sees."""
    random = np.random.default_rng(0)
    places = random.uniform((-7, -3, 0.3), (3, 3, 2.5), (count, 3)).tolist()
    put_lights(bpy.context, [Light(POINT, position=tuple(place), far=3.0) for place in places])


def main(path):
    gamekiln.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.gamekiln.load_demo()
    ours, peer = frame_seconds(path), ""
    if "alone" not in sys.argv:
        first, second = eevee_seconds(bpy.context.scene)
        peer = f"EEVEE at 1 sample: {second:.1f} s; its first frame {first:.0f} s"
    row("Play: the demo, 960 x 540, every pass", f"{ours:.2f} s", peer, "under 0.5 s", ours < 0.5)
    row("Play: the demo, vertex look", f"{frame_seconds(path, replace(PLAY, look='VERTEX')):.2f} s")
    for count in (1, 10, 100):
        scatter_lamps(count)
        row(f"Play: the demo's cave, {count} point lamps, no sun", f"{frame_seconds(path):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "demo.dae"))
    leave()
