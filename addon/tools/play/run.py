"""Play with no window: a picture, numbered frames, or a contact sheet."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...core import files
from ...core.errors import KilnError
from ...core.play import pictures
from ...core.play.options import PlayOptions
from ...core.play.shots import Shot, marker_place, viewpoints
from ...core.progress import Steps
from ...core.report import Report, counted
from ...runtime import device
from ...runtime.headless import with_gpu
from ...runtime.lettering import lettered
from ...runtime.renderer import Renderer
from .show import Motion, Show

if TYPE_CHECKING:
    from bpy.types import Context

_MOST_PIXELS, _MOST_FRAMES = 40_000_000, 100_000
_FRAMED_POSES = 16
_SHEET_COLUMNS, _SHEET_GREY = 5, 0.16


def play_file(
    context: Context, model_path: Path, output_path: Path, options: PlayOptions
) -> Steps[Report]:
    """Draw a file. The open scene takes no part."""
    _check(output_path, options)
    report = Report()
    show = Show(model_path, report)
    motion, raw = show.motion(options), output_path.suffix.lower() == ".npy"
    marker_place(show.stage, motion.pose(0), options)
    times = _times(motion, options)
    report.outputs = [output_path]
    if options.frames != 1 and not options.sheet:
        stems = (f"{output_path.stem}_{number + 1:04}" for number in range(len(times)))
        report.outputs = [output_path.with_stem(stem) for stem in stems]
    yield 0.1

    def draw() -> None:
        renderer = show.renderer()
        if options.sheet:
            drawn: Iterator[np.ndarray] = iter([_sheet(renderer, show, options, raw)])
        else:
            drawn = _pictures(renderer, motion, times, options.size, options, raw)
        for partial, picture in zip(partials, drawn, strict=True):
            pictures.write(picture, partial, output_path.suffix)

    # The files get their names last of all, so an error leaves none behind.
    with files.protecting([model_path, *report.inputs]), ExitStack() as written:
        partials = [written.enter_context(files.replacing(path)) for path in report.outputs]
        with_gpu(draw)
    subject = f"a contact sheet of {counted(len(show.model.clips), 'clip')}"
    if not options.sheet:
        subject = f"{counted(len(times), 'picture')} of {motion.name}"
    report.summary = f"Drew {subject}"
    report.figures = {
        "pictures": len(report.outputs),
        "triangles": sum(len(m.geometry.triangles) * m.instances for m in show.stage.meshes),
        "lamps": len(show.stage.lamps),
        "clips": [clip.source.name for clip in show.model.clips],
    }
    return report


def _check(output_path: Path, options: PlayOptions) -> None:
    if output_path.suffix.lower() not in pictures.SUFFIXES:
        raise KilnError(output_path, "the player writes no such file", "End it with .png or .npy")
    if (
        math.prod(options.size) * options.antialias**2 > _MOST_PIXELS
        or max(options.size) * options.antialias > 16384
    ):
        cause = (
            f"a picture may have {_MOST_PIXELS:,} pixels and 16,384 on a side before it is shrunk"
        )
        raise KilnError("Size", cause, "Lower the size, or the antialiasing")
    if options.layers and options.clip:
        raise KilnError(
            "Clip", "the layers choose their own clips", "Give a clip or layers, not both"
        )


def _times(motion: Motion, options: PlayOptions) -> np.ndarray:
    count = (
        options.frames
        or max(math.floor((motion.seconds - options.time) * options.fps + 1e-3), 0) + 1
    )
    if count > _MOST_FRAMES:
        cause = f"{motion.name} has more than {_MOST_FRAMES:,} frames at this rate"
        raise KilnError("Frames", cause, "Give a number of frames, or a lower frame rate")
    return options.time + np.arange(count) / options.fps


def _pictures(
    renderer: Renderer,
    motion: Motion,
    times: np.ndarray,
    size: tuple[int, int],
    options: PlayOptions,
    raw: bool,
) -> Iterator[np.ndarray]:
    stage, aspect, times_finer = renderer.stage, size[0] / size[1], 1 if raw else options.antialias
    some = *times[:: math.ceil(len(times) / _FRAMED_POSES)].tolist(), float(times[-1])
    viewpoint = viewpoints(stage, map(motion.pose, some), aspect, options)
    for pose in map(motion.pose, times.tolist()):
        shot = Shot(
            pose, viewpoint(pose), (size[0] * times_finer, size[1] * times_finer), options, raw
        )
        yield pictures.shrunk(device.read(renderer.draw(shot)), times_finer)


def _sheet(renderer: Renderer, show: Show, options: PlayOptions, raw: bool) -> np.ndarray:
    """A row for each clip, from its start to its end. The cells have the shape of `size`."""
    columns = options.frames if options.frames > 1 else _SHEET_COLUMNS
    width, height = (max(side // columns, 1) for side in options.size)
    motions = [show.playing(clip) for clip in show.model.clips] or [show.playing(None)]
    caption = max(12, options.size[0] // 48)
    rows = []
    for motion in motions + [show.motion(options)] * options.layers:
        times = np.linspace(0, motion.seconds, columns)
        cells = _pictures(renderer, motion, times, (width, height), options, raw)
        words = np.ones((caption, width * columns, 4), np.float32)
        words[..., 3] = lettered(
            f"{motion.name}   {motion.seconds:.2f} s", width * columns, caption
        )
        rows += [words, np.concatenate(list(cells), axis=1)]
    sheet = np.concatenate(rows)
    sheet[..., :3] = _SHEET_GREY + (sheet[..., :3] - _SHEET_GREY) * sheet[..., 3:]
    sheet[..., 3] = 1
    return sheet
