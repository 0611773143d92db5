"""What is asked for, and what workers are sent and send back."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..core.options import PATH, declared
from .catalog import TOOLS, RunOptions

DONE, SKIPPED, FAILED, INTERRUPTED = "done", "skipped", "failed", "interrupted"
DEMO = "demo"

Stamp = list[Any] | None
"""A file's size, two change times and digest; None for a file that does not exist."""


@dataclass(frozen=True)
class Step:
    tool: str
    values: dict[str, Any] = field(default_factory=dict)
    """The options that were given. The others come from the settings saved in the input."""

    def named_files(self) -> list[str]:
        """The stack or lights file that it reads."""
        return [
            value
            for name, value in self.values.items()
            if value and declared(TOOLS[self.tool].options)[name].unit == PATH
        ]


@dataclass(frozen=True)
class Job:
    """A command or a job file. `inputs` and `output` are as typed, relative to `folder`."""

    steps: tuple[Step, ...]
    inputs: tuple[str, ...]
    output: str
    folder: Path
    options: RunOptions


@dataclass(frozen=True)
class Task:
    """One input through all steps to one output. Paths are absolute."""

    source: str
    """Empty when the first step generates the scene."""
    output: str
    steps: tuple[Step, ...]
    trust: bool = False
    overwrite: bool = False

    @property
    def name(self) -> str:
        return self.source or self.output

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)

    @staticmethod
    def from_json(text: str) -> "Task":
        values = json.loads(text)
        return Task(**values | {"steps": tuple(Step(**step) for step in values["steps"])})


@dataclass
class Result:
    input: str
    status: str = DONE
    outputs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    seconds: float = 0.0
    steps: list[dict[str, Any]] = field(default_factory=list)
    """Each step's `tool`, `summary` and `figures`."""
    stamps: dict[str, Stamp] = field(default_factory=dict)
    """The result holds while these files stay as they are. Empty if it must not be reused."""

    @staticmethod
    def failure(name: str, error: object, seconds: float = 0.0) -> "Result":
        return Result(name, FAILED, errors=[str(error)], seconds=seconds)
