"""200 small files through the command line, beside starting Blender once for each."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import bpy
import psutil
from harness import best_seconds, leave, row

FILES = 200

# The least that a loop over files could do: start Blender, open one file, export it.
ONCE = """
import os, sys
import bpy, gamekiln
try:
    gamekiln.register()
    bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
    bpy.ops.gamekiln.export_collada(filepath=sys.argv[2])
finally:
    os._exit(0)
"""


def write_inputs(folder, count):
    """Moving monkeys. Every twentieth file is cut off or empty; gives the names of those."""
    folder.mkdir()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_monkey_add()
    monkey, bad = bpy.context.object, set()
    bpy.context.scene.frame_end = 48
    monkey.keyframe_insert("location", frame=1)
    for number in range(count):
        path = folder / f"{number:04}.blend"
        monkey.location.z = 1 + number / count
        monkey.keyframe_insert("location", frame=48)
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
        if number % 20 == 7:
            os.truncate(path, path.stat().st_size // 2 if number % 40 == 7 else 0)
            bad.add(str(path))
    return bad


def batch(folder, *flags):
    """Export a folder. Gives the report and the largest worker's peak memory in MB."""
    report = folder.with_suffix(".json")
    words = ["export", folder, "-o", f"{folder}-out", "--report", report, *flags]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process, peak = psutil.Popen([sys.executable, "-m", "gamekiln", *words], **quiet), 0
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max([peak, *(child.memory_info().rss for child in process.children())])
        time.sleep(0.05)
    return json.loads(report.read_text()), peak / 1e6


def once_for_each(folder):
    for path in sorted(folder.iterdir()):
        command = [sys.executable, "-c", ONCE, path, f"{folder}-loop/{path.stem}.dae"]
        subprocess.run(command, capture_output=True)


def main(top):
    os.environ["GAMEKILN_CACHE"] = str(top / "cache")
    folder = top / "files"
    bad = write_inputs(folder, FILES)
    ours = best_seconds(lambda: batch(folder, "--jobs", "2", "--force"))
    report, _ = batch(folder, "--jobs", "2", "--force")
    named = {result["input"] for result in report["results"] if result["status"] == "failed"}
    written = len(list(Path(f"{folder}-out").iterdir()))
    outcome = f"{written} exported, {len(named)} named as bad"
    right = named == bad and written == FILES - len(bad)
    row(f"{FILES} files, {len(bad)} cut off or empty", outcome, "", "all", right)
    loop = best_seconds(lambda: once_for_each(folder), repeats=1)
    peer = f"Blender started once a file: {loop:.0f} s"
    shown = f"{ours:.1f} s, {loop / ours:.0f} times as fast"
    row("`--jobs 2`", shown, peer, "5 times as fast", loop >= 5 * ours)
    again = best_seconds(lambda: batch(folder, "--jobs", "2"))
    row("The same again, unchanged", f"{again:.2f} s", "", "under 2 s", again < 2)
    peaks = []
    for count in (20, 200, 1000):
        write_inputs(top / f"memory{count}", count)
        peaks.append(batch(top / f"memory{count}")[1])
    shown = ", ".join(f"{peak:.0f}" for peak in peaks)
    flat = peaks[-1] < 1.1 * peaks[0]
    row("Worker's peak over 20, 200 and 1,000 files", f"{shown} MB", "", "within 10%", flat)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
    leave()
