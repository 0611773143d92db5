"""Light beside Cycles' bake to vertex colours. Run it as a script; it prints table rows."""

import runpy
import sys
import time
from functools import partial
from pathlib import Path

import harness
import numpy as np
import scenes


def open_hills(side):
    """`static.blend`, with its ground made again as a grid of `side` by `side` vertices."""
    import bpy

    import gamekiln

    gamekiln.register()
    bpy.ops.wm.open_mainfile(filepath=str(scenes.static()))
    ground = next(obj for obj in bpy.data.objects if obj.type == "MESH")
    if side**2 != len(ground.data.vertices):
        bpy.data.batch_remove([ground, ground.data])
        ground = _hills(bpy, side)
    ground.select_set(True)
    bpy.context.view_layer.objects.active = ground
    bpy.context.view_layer.update()
    return bpy, ground


def _hills(bpy, side):
    bpy.ops.mesh.primitive_grid_add(size=20, x_subdivisions=side - 1, y_subdivisions=side - 1)
    mesh = bpy.context.object.data
    points = np.empty((side**2, 3), np.float32)
    mesh.attributes["position"].data.foreach_get("vector", points.ravel())
    x, y, z = points.T
    z += np.cos(0.9 * y) * np.sin(1.3 * x) + np.sin(3.7 * y + 5.1 * x) / 5
    mesh.attributes["position"].data.foreach_set("vector", points.ravel())
    mesh.shade_smooth()
    paint = np.random.default_rng(1).random((side**2, 4), np.float32)
    layer = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    layer.data.foreach_set("color", paint.ravel())
    return bpy.context.object


def our_seconds(bpy, ground, repeats=3, **options):
    def disturb():  # so that no try finds the normals and triangles of the one before
        ground.data.transform(np.eye(4).tolist())
        bpy.context.view_layer.update()

    def bake():
        bpy.ops.gamekiln.bake_lighting(**options)
        bpy.context.view_layer.update()

    return harness.best_seconds(bake, repeats, disturb)


def cycles_seconds(bpy, ground, samples, **details):
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", samples
    scene.world = scene.world or bpy.data.worlds.new("World")
    scene.world.light_settings.distance = 1.0
    layers = ground.data.color_attributes
    active = layers.active_color_name
    layers.active_color = layers.new("Cycles", "FLOAT_COLOR", "POINT")
    seconds = harness.best_seconds(
        lambda: bpy.ops.object.bake(target="VERTEX_COLORS", **details), 1
    )
    layers.remove(layers.active_color)
    layers.active_color_name = active
    return seconds


def beside_cycles():
    bpy, ground = open_hills(317)
    direct, plain, shadows, occlusion, occluded = harness.in_turns(
        lambda: cycles_seconds(bpy, ground, 16, type="DIFFUSE", pass_filter={"DIRECT"}),
        lambda: our_seconds(bpy, ground, 1),
        lambda: our_seconds(bpy, ground, 1, shadows=True),
        lambda: cycles_seconds(bpy, ground, 32, type="AO"),
        lambda: our_seconds(bpy, ground, 1, occlusion=True),
    )
    for name, ours, peer, label, target in (
        ("no shadows", plain, direct, "16 samples", 150),
        ("soft shadows", shadows, direct, "16 samples", 12),
        ("occlusion at 32 rays", occluded, occlusion, "32 samples", 3),
    ):
        harness.row(
            f"Light 100,489 vertices, 8 lamps, {name}",
            f"{ours:.3f} s, {peer / ours:.1f} times as fast",
            f"Cycles, {label}: {peer:.1f} s",
            f"{target} times as fast",
            peer / ours >= target,
        )
    everything = dict.fromkeys(("shadows", "occlusion", "sky", "bounce"), True)
    ours = our_seconds(bpy, ground, 1, **everything)
    harness.row("The same with shadows, occlusion, sky and bounce", f"{ours:.1f} s")


def live_update(smooth):
    bpy, ground = open_hills(142)
    if not smooth:
        ground.data.shade_flat()
    ground.gamekiln_light.mode = "DYNAMIC"
    bpy.ops.gamekiln.bake_lighting()
    lamp, times = bpy.data.objects["Point"], []
    for _ in range(60):
        start = time.perf_counter()
        lamp.location.x += 0.05
        bpy.context.view_layer.update()
        times.append(time.perf_counter() - start)
    median = 1000 * float(np.median(times))
    shading = "smooth" if smooth else "flat (79,524 corners)"
    harness.row(
        f"Move a lamp over 20,164 Dynamic vertices, {shading}",
        f"{median:.1f} ms (median of 60)",
        target="under 16 ms",
        met=median < 16,
    )


def refined_room():
    """Judged by ../shared/judge/shading.py, which needs the outside material."""
    import bpy

    from gamekiln.addon.core.light.lights_file import parse_light
    from gamekiln.addon.tools.light.lights import put_lights

    tests = Path(__file__).resolve().parents[1]
    judge = tests.parents[1] / "shared" / "judge" / "shading.py"
    if not judge.exists():
        return
    error = runpy.run_path(str(judge))["error"]
    build = runpy.run_path(str(tests / "support" / "light_room.py"))["build"]

    def measure(seed, **options):
        lights = build(seed)
        put_lights(bpy.context, [parse_light(entry, "Room") for entry in lights])
        bake = partial(bpy.ops.gamekiln.bake_lighting, shadows=True, shadow_softness=0)
        seconds = harness.best_seconds(lambda: bake(**options), 1)
        return *error(lights), seconds

    plain, refined, large = (
        np.mean(
            [measure(seed, refine=bool(most), max_triangles=most or 1) for seed in (1, 2, 3)], 0
        )
        for most in (0, 4500, 18000)
    )
    harness.row(
        "Refine a room to 4,500 triangles, hard shadows",
        f"error {refined[0]:.4f} in {refined[2]:.1f} s",
        f"not refined: error {plain[0]:.3f}",
        "error at most 0.015, under 5 s",
        refined[0] <= 0.015 and refined[2] < 5,
    )
    harness.row(
        f"The same with {large[1]:,.0f} triangles",
        f"error {large[0]:.4f} in {large[2] / refined[2]:.1f} times as long",
        target="at most 4.4 times",
        met=large[2] <= 4.4 * refined[2],
    )


def measure_size(side, occlusion):
    bpy, ground = open_hills(side)
    our_seconds(bpy, ground, 1, occlusion=occlusion)  # the first also imports and fills caches
    peak = harness.peak_megabytes()
    # Both sizes work for some seconds: the best of short tries would have an easier time.
    count = 10**6 // side**2 * (1 if occlusion else 10)
    tries = [our_seconds(bpy, ground, 1, occlusion=occlusion) for _ in range(count)]
    harness.answer([np.mean(tries), peak])


def scaling():
    for occlusion, name in ((0, "no rays"), (1, "occlusion")):
        (small, _), (large, peak) = harness.in_turns(
            *(partial(harness.in_fresh_process, __file__, side, occlusion) for side in (316, 1000))
        )
        harness.row(
            f"Light `static.blend`, {name}",
            f"{large:.2f} s, {large / small:.1f} times a tenth of it",
            f"a tenth: {small:.3f} s",
            "at most 12 times",
            large <= 12 * small,
        )
    harness.row("Its peak memory with occlusion", f"{peak:.0f} MB", "", "under 1 GB", peak < 1000)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure_size(int(sys.argv[1]), sys.argv[2] == "1")
    beside_cycles()
    live_update(smooth=True)
    live_update(smooth=False)
    scaling()
    refined_room()
    harness.leave()
