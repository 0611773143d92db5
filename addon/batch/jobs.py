"""Job files: TOML that chains steps over inputs. docs/batch.md describes the format."""

import itertools
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ..core import files
from ..core.blend import stack_file
from ..core.errors import KilnError, suggest
from ..core.light.lights_file import read_lights
from ..core.options import PATH, Choice, Option, checked, declared, key_of, plain_key
from .catalog import FLAGS_ONLY, TOOLS, RunOptions
from .task import Job, Step

VERSION = 1
STEP_LIMIT = 64

_HEAD = {
    "version": Option(VERSION, "Version", "The format's version", low=1),
    "inputs": Option((), "Inputs", "Files, folders and patterns"),
    "output": Option("", "Output", "A file or a folder"),
}
_RUN = {name: item for name, item in declared(RunOptions).items() if name not in FLAGS_ONLY}
_TOOL = Option("", "Tool", "What the step does", choices=tuple(Choice(n, n, "") for n in TOOLS))

# The files that a step can name are read now too, so that their mistakes stop no work halfway.
_READERS: dict[str, Callable[[Path], object]] = {
    "stack": lambda path: stack_file.load(path, 1),
    "lights": read_lights,
}

# A comment, a 'literal' string, a "string\" that ends in a folder's backslash, or a "string".
_TOKEN = re.compile(r"""#.*|'[^'\n]*'|"[^"\n]*\\"(?= *(?:[,\]}#]|$))|"(?:[^"\\\n]|\\.)*\"""", re.M)
_MEANT_ESCAPE = re.compile(r'\\\\|\\"|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')


def read(path: Path) -> Job:
    """The whole job, checked. The first mistake raises a `KilnError` that gives its line."""
    text = files.read_text(path)
    table = _parse(text, path)
    places = _Places(path, text)
    tables = [table.pop(key) for key in list(table) if plain_key(key) == "steps"]
    for key in table:
        if plain_key(key) in FLAGS_ONLY:
            remedy = f"Remove it, and give --{plain_key(key)} on the command line"
            raise KilnError(places.of(key), f"a job file may not set '{key}'", remedy)
    version = table.get("version")
    if isinstance(version, int) and version > VERSION:
        cause = f"the file has version {version}, and this Gamekiln reads up to {VERSION}"
        raise KilnError(places.of("version"), cause, "Update Gamekiln")
    head = _checked({**_HEAD, **_RUN, "steps": _TOOL}, table, places)
    if not head.get("output"):
        raise KilnError(path, "the job has no output", 'Add `output = "build"` above the steps')
    run = with_located_paths({n: head[n] for n in head if n in _RUN}, _RUN, path.parent)
    steps = _steps(tables[0] if len(tables) == 1 else None, places)
    return Job(steps, head.get("inputs", ()), head["output"], path.parent, RunOptions(**run))


def with_located_paths(
    values: Mapping[str, Any], known: Mapping[str, Option], folder: Path
) -> dict[str, Any]:
    """`values`, with those that name a file made absolute."""
    return {
        name: str(files.locate(value, folder)) if value and known[name].unit == PATH else value
        for name, value in values.items()
    }


class _Places:
    """Finds the line of a key, which tomllib does not keep."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self._lines = path, text.split("\n")
        self._starts = [0]
        self._starts += [n for n, line in enumerate(self._lines) if re.match(r"\s*\[\[", line)]
        self._starts.append(len(self._lines))

    def of(self, key: str, step: int = 0) -> str:
        """The place of `key` in the step of that number, or above the steps for 0."""
        place = f"{self.path}, step {step}" if step else str(self.path)
        if step + 1 >= len(self._starts):
            return place
        pattern = re.compile(rf"""[\s\[]*["']?{re.escape(key)}["']?\s*[=\].]""", re.I)
        own = range(self._starts[step], self._starts[step + 1] if step else len(self._lines))
        line = next((n for n in own if pattern.match(self._lines[n])), own.start if step else None)
        return place if line is None else f"{self.path}, line {line + 1}"


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_TOKEN.sub(_keep_backslashes, text))
    except ValueError as error:
        raise KilnError(path, f"this is not TOML: {error}", "Correct it there") from None
    except RecursionError:
        raise KilnError(path, "the TOML is nested too deeply", "Check the file") from None


def _keep_backslashes(token: re.Match[str]) -> str:
    """In "art\\new\\tree.blend" TOML would read a line feed and a tab. No job needs either."""
    text = token[0]
    if text.startswith('"') and "\\" in _MEANT_ESCAPE.sub("", text[1:-1]):
        return text.replace("\\", "\\\\")
    return text


def _checked(
    known: Mapping[str, Option], table: Mapping[str, Any], places: _Places, step: int = 0
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in table.items():
        place = places.of(key, step)
        if key_of(key, known) in values:
            raise KilnError(place, f"the key '{key}' stands twice", "Remove one")
        if step and key_of(key, known) not in known and plain_key(key) in {**_HEAD, **_RUN}:
            raise KilnError(place, f"'{key}' stands inside a step", "Move it above the first step")
        values |= checked(known, {key: value}, place)
    return values


def _steps(tables: object, places: _Places) -> tuple[Step, ...]:
    if not isinstance(tables, list) or not tables or not all(isinstance(t, dict) for t in tables):
        remedy = 'Start each with the line `[[steps]]`, then name its tool: `tool = "export"`'
        raise KilnError(places.of("steps"), "the job has no list of steps", remedy)
    if len(tables) > STEP_LIMIT:
        raise KilnError(places.path, f"there are more than {STEP_LIMIT} steps", "Split the job")
    steps = tuple(_step(table, places, number) for number, table in enumerate(tables, 1))
    for number, (step, following) in enumerate(itertools.pairwise(steps), 1):
        if step.tool == "play" or (step.tool == "export" and following.tool != "play"):
            cause = f"nothing after the {step.tool} step reaches the output"
            remedy = "Make export the last step, or follow it only with play"
            raise KilnError(places.of("tool", number), cause, remedy)
        if following.tool == "import":
            cause = "import reads the job's inputs"
            raise KilnError(places.of("tool", number + 1), cause, "Make it the first step")
    return steps


def _step(table: dict[str, Any], places: _Places, number: int) -> Step:
    key = next((key for key in table if plain_key(key) == "tool"), None)
    if key is None:
        remedy = f'Add `tool = "..."`. {suggest("", TOOLS)}'
        raise KilnError(places.of("tool", number), "the step has no key 'tool'", remedy)
    tool = _TOOL.check(table[key], f"{places.of(key, number)}, {key}")
    known = {"tool": _TOOL, **declared(TOOLS[tool].options)}
    values = with_located_paths(_checked(known, table, places, number), known, places.path.parent)
    for name, value in values.items():
        if value and name in _READERS:
            try:
                _READERS[name](Path(value))
            except KilnError as error:
                subject = f"{places.of(name, number)}: {error.subject}"
                raise KilnError(subject, error.cause, error.remedy) from None
    return Step(values.pop("tool"), values)
