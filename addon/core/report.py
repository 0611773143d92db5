"""What a tool says about its work."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import describe


@dataclass(frozen=True)
class Button:
    """A remedy that one click carries out."""

    label: str
    operator: str
    """Such as `gamekiln.bake_lighting`."""
    arguments: dict[str, Any] = field(default_factory=dict)


class Message(str):
    """A warning's text, which remembers its parts for a panel."""

    subject: str
    cause: str
    remedy: str
    button: Button | None


@dataclass
class Report:
    summary: str = ""
    """One line, such as `Lit 2 meshes with 3 lights`."""
    warnings: list[str] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)
    """Every file that was written."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Measurements, as plain JSON values. Their keys are public: `--report` writes them."""

    inputs: list[Path] = field(default_factory=list)
    """Further files that were read or looked for, such as a model's textures."""

    def warn(self, subject: object, cause: str, remedy: str, button: Button | None = None) -> None:
        """Add a warning, once, worded like an error."""
        text = Message(describe(subject, cause, remedy))
        text.subject, text.cause, text.remedy, text.button = str(subject), cause, remedy, button
        if text not in self.warnings:
            self.warnings.append(text)


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 clip`, `1,200 keys`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def length(distance: float, metres: float) -> str:
    """A distance in scene units, each of which is so many `metres`."""
    return f"{distance * metres:.3g} m"


def listed(names: Iterable[str], most: int = 5) -> str:
    """`a, b, c and 4 more`, each name once."""
    distinct = list(dict.fromkeys(names))
    rest = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {rest:,} more" if rest > 0 else "")
