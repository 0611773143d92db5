"""What each tool last said and how far it has come, for its panel to show."""

from ..core.report import Report

reports: dict[str, Report] = {}
progress: dict[str, float] = {}


def clear(*_: object) -> None:
    reports.clear()
    progress.clear()
