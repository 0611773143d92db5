"""One task, inside Blender: open the input, run each step's tool, write the output."""

import traceback
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy

from ..core import files
from ..core.errors import KilnError, describe
from ..core.export.options import implied
from ..core.options import checked, declared
from ..core.progress import Steps, finish
from ..core.report import Report
from ..demo.run import write_demo
from ..scene import blendfile
from ..settings import version
from ..settings.properties import read_options
from ..tools.blend.run import blend_scene
from ..tools.export.run import export_scene
from ..tools.importing.run import import_collada
from ..tools.light.run import light_scene
from ..tools.play.run import play_file
from ..tools.voxels.run import add_caves, add_terrain, import_voxels, voxelize_scene
from .catalog import BLEND, TOOLS, VOXEL_FILES
from .ledger import stamp
from .task import DEMO, FAILED, Result, Step, Task

_SCENE_TOOLS: dict[str, Any] = {
    "blend": blend_scene,
    "light": light_scene,
    "voxels": voxelize_scene,
    "caves": add_caves,
    "terrain": add_terrain,
}


def execute(task: Task) -> Result:
    result = Result(task.name)
    try:
        _execute(task, result)
    except blendfile.DamagedFileError as error:
        # The same bytes would fail again, so this result keeps its stamps.
        result.errors.append(str(error))
    except Exception as error:  # noqa: BLE001 (whatever happens fails this input alone)
        result.errors.append(_explained(error, task))
        result.stamps.clear()
    if result.errors:
        result.status = FAILED
    return result


def _explained(error: Exception, task: Task) -> str:
    if isinstance(error, KilnError):
        return str(error) if task.name in error.subject else f"{task.name}: {error}"
    if isinstance(error, MemoryError):
        return describe(task.name, "the memory ran out", "Lower --jobs, or make the input smaller")
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"Gamekiln failed in {Path(frame.filename).name}, line {frame.lineno}: {error!r}"
    return describe(task.name, cause, "Please report this, with the input")


def _execute(task: Task, result: Result) -> None:
    output = Path(task.output)
    # Stamps are taken before the work, so a file that is saved meanwhile counts as changed.
    result.stamps = {path: stamp(path) for path in _named_files(task)}
    from_blend = task.source.lower().endswith(BLEND)
    report = Report(warnings=result.warnings)
    if from_blend:
        blendfile.load(Path(task.source), report, trust=task.trust)
        version.warn_if_newer(report)
        result.stamps |= {str(path): stamp(str(path)) for path in blendfile.dependencies()}
    else:
        blendfile.start_empty()
    needed = [path for path in result.stamps if not (task.overwrite and path == task.source)]
    if files.identity(output) in {*map(files.identity, needed)} - {None}:
        cause = f"its output would replace {output}, which it reads"
        raise KilnError(task.name, cause, "Choose another output")
    with files.protecting(needed):  # from the files that only the work itself can name
        for number, step in enumerate(task.steps):
            done = finish(_start(step, task, result, first=number == 0))
            result.steps.append(
                {"tool": step.tool, "summary": done.summary, "figures": done.figures}
            )
            result.outputs += map(str, done.outputs)
            result.warnings += done.warnings
            result.stamps |= {str(path): stamp(str(path)) for path in done.inputs}
    if from_blend and not task.trust:
        blendfile.warn_of_blocked_scripts(report)
    if output.suffix.lower() == BLEND and task.steps[0].tool != DEMO:
        blendfile.save(output)
        result.outputs.append(task.output)
    result.stamps |= {path: stamp(path) for path in result.outputs}
    if any(step["figures"].get("verified") is False for step in result.steps):
        cause = "the file was written, but does not play as the scene does"
        raise KilnError(task.name, cause, "See its warnings")


def _named_files(task: Task) -> list[str]:
    """The input, and the stack and lights files of the steps."""
    named = [path for step in task.steps for path in step.named_files()]
    return [path for path in (task.source, *named) if path]


def _start(step: Step, task: Task, result: Result, *, first: bool) -> Steps[Report]:
    context: Any = bpy.context
    if step.tool == DEMO:
        return write_demo(context, Path(task.output))
    kind = TOOLS[step.tool].options
    settings = getattr(context.scene, f"gamekiln_{step.tool}", None)
    saved: Any = kind() if settings is None else read_options(kind, settings)
    given = checked(declared(kind), step.values, step.tool)
    if step.tool == "export":
        given |= implied(given, Path(task.output).suffix.lower())
    options = replace(saved, **given)
    if step.tool == "export":
        return export_scene(context, Path(task.output), options)
    if step.tool == "import":
        return import_collada(context, Path(task.source), options)
    if step.tool == "play" and first:
        return play_file(context, Path(task.source), Path(task.output), options)
    if step.tool == "play":  # a thumbnail beside the first file that the export wrote
        model = Path(result.outputs[0])
        return play_file(context, model, Path(task.output).with_suffix(".png"), options)
    if first and task.source.lower().endswith(VOXEL_FILES):
        return import_voxels(context, Path(task.source), options)
    return _SCENE_TOOLS[step.tool](context, options)
