"""What a tool says about its work."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import describe


@dataclass
class Report:
    summary: str = ""
    """One line, such as `Lit 2 meshes with 3 lights`."""
    warnings: list[str] = field(default_factory=list)
    outputs: list[Path] = field(default_factory=list)
    """Every file that was written."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Measurements, as plain JSON values. Their keys are public: `--report` writes them."""

    def warn(self, subject: object, cause: str, remedy: str) -> None:
        """Add a warning, once, worded like an error."""
        text = describe(subject, cause, remedy)
        if text not in self.warnings:
            self.warnings.append(text)


def counted(number: int, noun: str, plural: str = "") -> str:
    """`1 clip`, `1,200 keys`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
