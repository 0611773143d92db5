"""What the benchmarks share: timing beside a peer, peak memory, and the table they print."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path


def best_seconds(work, repeats=3, before=None):
    """The shortest wall time of `work()`. `before()` runs ahead of each try and is not timed."""
    times = []
    for _ in range(repeats):
        if before:
            before()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(*timers, rounds=3):
    """The least that each timer gives. They take turns, so a busy spell slows all alike."""
    results = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(own) for own in zip(*results, strict=True)]


def peak_megabytes():
    """This process's largest resident size so far."""
    status = Path("/proc/self/status")
    if status.exists():  # unlike getrusage, this is not inherited from the parent process
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def in_fresh_process(script, *words):
    """Run `script` with `words`, and return the value that it gives to `answer`."""
    command = [sys.executable, str(script), *map(str, words)]
    run = subprocess.run(command, capture_output=True, text=True)
    answers = [line for line in run.stdout.splitlines() if line.startswith("ANSWER ")]
    assert answers, run.stdout + run.stderr
    return json.loads(answers[-1].removeprefix("ANSWER "))


def answer(value):
    print("\nANSWER", json.dumps(value))
    leave()


def row(measure, ours, peer="", target="", met=None):
    """Print one row of a table in docs/benchmarks.md, and a line more if it misses its target."""
    print(f"\n| {measure} | {ours} | {peer} |", flush=True)
    if met is not None and not met:
        print(f"Missed: {target}", flush=True)


def leave():
    sys.stdout.flush()
    os._exit(0)  # the bpy module can stall while it shuts down
