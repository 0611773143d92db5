"""A job as tasks: which input goes to which output. Nothing is written here."""

import itertools
import math
import os
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core import files
from ..core.errors import KilnError, describe
from ..core.voxels.world import check_size
from . import inputs
from .catalog import BLEND, MODELS, PICTURES, TOOLS
from .task import DEMO, Job, Result, Step, Task

REGION_LIMIT = 100_000


@dataclass
class Plan:
    tasks: list[Task] = field(default_factory=list)
    refused: list[Result] = field(default_factory=list)
    """Inputs that failed before any work."""
    notes: dict[str, str] = field(default_factory=dict)
    """A warning for each task, by name, whose output could not have its input's stem."""


def make(job: Job) -> Plan:
    """Wrong usage raises `KilnError`. A bad input only fails itself."""
    if not job.output.strip():
        raise KilnError("The output", "its name is empty", "Name a file or a folder")
    if job.options.report:
        _check_report(Path(job.options.report), job.steps)
    output = files.locate(job.output, job.folder, respell=False)
    first = job.steps[0].tool
    if first == DEMO:
        _require_folder(output)
        return Plan([Task("", str(output), job.steps)])
    suffix, to_file = _output_kind(job, output)
    if suffix in MODELS and all(step.tool != "export" for step in job.steps):
        place = len(job.steps) - (job.steps[-1].tool == "play")
        job = replace(job, steps=(*job.steps[:place], Step("export"), *job.steps[place:]))
    if job.options.region_size and (job.inputs or to_file):
        remedy = "Use it with caves or terrain, no inputs, and a folder as the output"
        raise KilnError("region_size", "this job cannot be cut into regions", remedy)
    _check_sizes(job)
    if job.inputs:
        return _for_inputs(job, output, suffix, to_file)
    if TOOLS[first].reads:
        remedy = 'Add `inputs = ["..."]` above the steps, or start with caves or terrain'
        raise KilnError(f"The step '{first}'", "it needs inputs, and the job has none", remedy)
    if job.options.region_size:
        return Plan(_regions(job, output, suffix))
    return Plan([Task("", str(output if to_file else output / (first + suffix)), job.steps)])


def _check_report(report: Path, steps: Sequence[Step]) -> None:
    if report.suffix.lower() != ".json":
        raise KilnError(report, "a report is JSON", "End its name with .json")
    if os.path.isdir(report):
        raise KilnError(report, "this is a folder", "Give the report a file name")
    _require_folder(report.parent)
    read = {files.identity(path) for step in steps for path in step.named_files()}
    if files.identity(report) in read - {None}:
        cause = "the report would replace this file, which the run reads"
        raise KilnError(report, cause, "Give the report another name")


def _check_sizes(job: Job) -> None:
    for number, step in enumerate(job.steps):
        if not TOOLS[step.tool].reads and (size := step.values.get("size")):
            edge = job.options.region_size if number == 0 else 0
            remedy = "Make it smaller, or cut it into regions with --region-size"
            check_size(f"The size of {step.tool}", [min(n, edge or n) for n in size], remedy)


def _output_kind(job: Job, output: Path) -> tuple[str, bool]:
    """The suffix of the files to write, and whether `output` is that file or their folder."""
    last = job.steps[-1].tool
    kinds: tuple[str, ...] = MODELS if last in ("export", "play") else (BLEND, *MODELS)
    kinds = PICTURES if job.steps[0].tool == "play" else kinds
    asked = "" if job.options.format == "AUTO" else f".{job.options.format.lower()}"
    typed = output.suffix.lower()
    is_folder = job.output.endswith(("/", "\\")) or os.path.isdir(output)
    to_file = not is_folder and bool(re.fullmatch(r"\.[a-z]{2,5}", typed))
    if to_file and typed not in (BLEND, *MODELS, *kinds):
        remedy = f"Name a {' or a '.join(kinds)}, or end a folder's name with /"
        raise KilnError(output, f"Gamekiln does not write {typed} files", remedy)
    if to_file and asked not in ("", typed):
        raise KilnError(output, f"the format is {asked[1:]}", "Change the name or the format")
    suffix = typed if to_file else asked or kinds[0]
    if suffix not in kinds:
        remedy = f"Write a {' or a '.join(kinds)}"
        remedy += ", or leave out the export step and its flags" * (last == "export")
        raise KilnError(output, f"{last} does not write {suffix} files", remedy)
    _require_folder(output.parent if to_file else output)
    return suffix, to_file


def _require_folder(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise KilnError(existing, "this is a file, not a folder", "Choose another output")


def _for_inputs(job: Job, output: Path, suffix: str, to_file: bool) -> Plan:
    plan, reads = Plan(), TOOLS[job.steps[0].tool].reads or (BLEND,)
    by_file: dict[Hashable, Path] = {}
    errors: list[KilnError] = []
    for text in job.inputs:
        try:
            for path in inputs.expand(text, job.folder, reads, output, errors):
                by_file.setdefault(_entry(path), path)
        except KilnError as error:
            errors.append(error)
    plan.refused = [Result.failure(error.subject, error) for error in errors]
    sources = list(by_file.values())
    by_identity = {files.identity(source): source for source in sources}
    if to_file and len(sources) > 1:
        cause = f"{len(sources)} inputs cannot share one file"
        raise KilnError(output, cause, "Give a folder as the output")
    for source, stem in zip(sources, distinct_stems(sources), strict=True):
        target = output if to_file else output / (stem + suffix)
        task = Task(str(source), str(target), job.steps, job.options.trust, job.options.overwrite)
        there = files.locate(target.name, target.parent)
        is_own = _entry(there) == _entry(source)
        replaced = by_identity.get(files.identity(there) or "")
        if replaced and not (job.options.overwrite and is_own):
            remedy = "Choose another output" + ", or give --overwrite" * is_own
            error_text = describe(source, f"its output would replace the input {replaced}", remedy)
            plan.refused.append(Result.failure(task.name, error_text))
            continue
        if stem != source.stem:
            cause = f"another input has the same stem, so this one is written as {target.name}"
            plan.notes[task.name] = describe(source, cause, "Rename one of them to choose the name")
        plan.tasks.append(task)
    return plan


def _entry(path: Path) -> Hashable:
    """The same for every way to one name in one folder. A hard link is an input of its own."""
    real = Path(os.path.realpath(path))
    return files.identity(real.parent), files.identity(real), files.folded(real.name)


def distinct_stems(sources: Sequence[Path]) -> list[str]:
    """A stem for each file. Files that share one get their folders, or their type, added to it."""
    groups = defaultdict(list)
    for source in sources:
        groups[files.folded(source.stem)].append(source)
    stems = {group[0]: group[0].stem for group in groups.values() if len(group) == 1}
    taken = {files.folded(stem) for stem in stems.values()}
    for group in (sorted(group) for group in groups.values() if len(group) > 1):
        folders = [source.parent.parts for source in group]
        shared = len(os.path.commonprefix(folders))  # noqa: RUF071 (these are parts, not text)
        with_type = len({source.suffix.lower() for source in group}) > 1
        for source, folder in zip(group, folders, strict=True):
            words = [*folder[max(shared, 1) :], source.stem, *[source.suffix[1:]] * with_type]
            stem = plain = "-".join(words)
            for number in itertools.count(2):
                if files.folded(stem) not in taken:
                    break
                stem = f"{plain}-{number}"
            taken.add(files.folded(stem))
            stems[source] = stem
    return [stems[source] for source in sources]


def _regions(job: Job, folder: Path, suffix: str) -> list[Task]:
    first, edge = job.steps[0], job.options.region_size
    world = TOOLS[first.tool].options(**first.values)
    if world.edges != "OPEN":
        raise KilnError("region_size", "only open regions join", "Leave edges at open")
    spans = [range(low, low + n, edge) for low, n in zip(world.origin, world.size, strict=True)]
    if (count := math.prod(map(len, spans))) > REGION_LIMIT:
        cause = f"it gives {count:,} regions, and the limit is {REGION_LIMIT:,}"
        raise KilnError("region_size", cause, "Use larger regions or a smaller world")
    tasks = []
    for origin in itertools.product(*spans):
        size = tuple(min(edge, span.stop - low) for span, low in zip(spans, origin, strict=True))
        step = Step(first.tool, first.values | {"origin": origin, "size": size})
        name = "_".join([first.tool, *map(str, origin)]) + suffix
        tasks.append(Task("", str(folder / name), (step, *job.steps[1:])))
    return tasks
