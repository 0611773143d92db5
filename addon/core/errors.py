"""The error that users see."""

import difflib
from collections.abc import Iterable


class KilnError(Exception):
    """Bad input: names the object or file, the cause and the remedy. Shown without a traceback."""

    def __init__(self, subject: object, cause: str, remedy: str) -> None:
        super().__init__(str(subject), cause, remedy)
        self.subject, self.cause, self.remedy = str(subject), cause, remedy

    def __str__(self) -> str:
        return describe(self.subject, self.cause, self.remedy)


def describe(subject: object, cause: str, remedy: str) -> str:
    """Word a problem as `Subject: cause. Remedy.`"""
    return f"{subject}: {_sentence(cause)} {_sentence(remedy)}"


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for a wrong word: the nearest right one, or else the list of them."""
    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=1)
    if near:
        return f"Did you mean '{by_folded[near[0]]}'?"
    names = list(by_folded.values())
    if not names:
        return "There is none to choose from"
    return "Use one of: " + ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else text + "."
