"""Loads a file with Assimp and poses it. It shares no code with Gamekiln's own playback."""

import json
import subprocess
import tempfile
import zlib
from functools import cache
from pathlib import Path

import numpy as np

TRACKS = ("translation", "rotation", "scale")


class LoadError(Exception):
    pass


@cache
def _program():
    source = Path(__file__).with_name("assimp_json.cpp")
    built = Path(tempfile.gettempdir(), f"gamekiln-assimp-{zlib.crc32(source.read_bytes())}")
    if not built.exists():
        with tempfile.TemporaryDirectory() as folder:  # two test runs may build it at once
            subprocess.run(["g++", source, "-lassimp", "-o", Path(folder, "new")], check=True)
            Path(folder, "new").replace(built)
    return built


def load(path):
    def spelled(item):
        return item | {"name": bytes(item["name"]).decode()} if "name" in item else item

    run = subprocess.run([_program(), path], capture_output=True)
    try:
        return json.loads(run.stdout, object_hook=spelled)
    except ValueError:
        raise LoadError(run.stderr.decode(errors="replace") or "it is not finite") from None


def key_times(animation):
    """In seconds, for each track of each channel."""
    tracks = [channel[track] for channel in animation["channels"] for track in TRACKS]
    return [np.array(keys)[:, 0] / _rate(animation) for keys in tracks]


def pose(model, animations, seconds, lerp_matrices=False):
    """Where the vertices of all triangles are, in metres with Y up."""
    moments = [(seconds, 1.0)]
    if lerp_matrices and animations:
        times = np.unique(np.concatenate([t for a in animations for t in key_times(a)]))
        before, after, part = _span(times, seconds)
        moments = [(times[before], 1 - part), (times[after], part)]
    return sum(share * _vertices(model, animations, time) for time, share in moments)


def _rate(animation):
    return animation["ticks_per_second"] or 1


def _span(times, time):
    place = np.interp(time, times, np.arange(len(times)))
    return int(place), min(int(place) + 1, len(times) - 1), place % 1


def _value(keys, tick, *, is_rotation=False):
    keys = np.array(keys, float)
    before, after, part = _span(keys[:, 0], tick)
    start, end = keys[before, 1:], keys[after, 1:]
    if is_rotation:
        angle = np.arccos(min(abs(start @ end), 1)) / np.pi
        mixed = start * (1 - part) * np.sinc((1 - part) * angle)
        mixed += end * np.copysign(part, start @ end) * np.sinc(part * angle)
        return mixed / np.linalg.norm(mixed)
    return start * (1 - part) + end * part


def _keyed_matrix(channel, tick):
    w, *axis = _value(channel["rotation"], tick, is_rotation=True)
    cross = np.cross(np.eye(3), axis)
    turn = np.eye(3) + 2 * w * cross + 2 * cross @ cross
    rows = np.c_[turn * _value(channel["scale"], tick), _value(channel["translation"], tick)]
    return np.vstack([rows, (0, 0, 0, 1)])


def _vertices(model, animations, seconds):
    keyed, weights = {}, {}
    for clip in animations:
        tick = seconds * _rate(clip)
        keyed |= {c["name"]: _keyed_matrix(c, tick) for c in clip["channels"]}
        weights |= {c["name"]: _value(c["keys"], tick) for c in clip["morph_channels"]}
    nodes, worlds, placed = [(model["root"], np.eye(4))], {}, []
    for node, above in nodes:
        own = keyed.get(node["name"], np.reshape(node["matrix"], (4, 4)))
        world = worlds[node["name"]] = above @ own
        nodes += [(child, world) for child in node["children"]]
        placed += [(node["name"], model["meshes"][number], world) for number in node["meshes"]]
    found = [np.zeros((0, 3))]
    for name, mesh, world in placed:
        points, morphs = np.array(mesh["positions"], float), mesh["morphs"]
        shares = weights.get(name, weights.get(mesh["name"], [m["weight"] for m in morphs]))
        points += sum(s * (m["positions"] - points) for m, s in zip(morphs, shares, strict=False))
        matrices = _skin_matrices(mesh, worlds) if mesh["bones"] else world
        moved = (matrices[..., :3, :3] @ points[..., None])[..., 0] + matrices[..., :3, 3]
        found.append(moved[sorted({corner for face in mesh["faces"] for corner in face})])
    return np.concatenate(found)


def _skin_matrices(mesh, worlds):
    total = np.zeros((len(mesh["positions"]), 4, 4))
    for bone in mesh["bones"]:
        vertices, weights = np.reshape(bone["weights"], (-1, 2)).T
        matrix = worlds[bone["name"]] @ np.reshape(bone["matrix"], (4, 4))
        np.add.at(total, vertices.astype(int), weights[:, None, None] * matrix)
    return total / np.maximum(total[:, 3:, 3:], 1e-30)
