"""Names that the schema and every consumer accept."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from xml.parsers import expat

PROFILE = "gamekiln"
"""The profile of the `<extra>` techniques that are ours."""

_LONGEST = 200  # Assimp keeps 1,023 bytes of a name
_SOUND = re.compile(rf"[A-Za-z_][-.\w]{{,{_LONGEST - 1}}}", re.ASCII)
_DOUBTFUL = re.compile(r"[^-.\w]", re.ASCII)


def xml_name(text: str) -> str:
    """`text` as an XML name without a colon: what does not fit becomes an underscore."""
    if _SOUND.fullmatch(text):
        return text
    letters = unicodedata.normalize("NFC", text)[:_LONGEST]
    name = _DOUBTFUL.sub(lambda found: found[0] if _is_name(f"a{found[0]}a") else "_", letters)
    return name if name and _is_name(name[0]) else "_" + name


def renamed(text: str) -> str | None:
    """`text`, if a `name` attribute cannot hold it."""
    return text if xml_name(text) != text else None


def identifier(text: str) -> str:
    """An XML name with one dot at most: Assimp drops the channel of a node that has two."""
    head, dot, tail = xml_name(text).partition(".")
    return head + dot + tail.replace(".", "_")


@cache
def _is_name(text: str) -> bool:
    # expat follows the same edition of XML as the schema's NCName does.
    try:
        expat.ParserCreate().Parse(f"<{text}/>", True)
    except (expat.ExpatError, ValueError):
        return False
    return ":" not in text


class Names:
    """Hands out the ids of one file, each only once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._copies: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        name = stem = identifier(wanted)
        while name in self._taken:
            self._copies[stem] = self._copies.get(stem, 1) + 1
            name = f"{stem}_{self._copies[stem]}"
        self._taken.add(name)
        return name

    def claim_all(self, wanted: Sequence[str]) -> list[str]:
        """Ids for names of equal rank. One that is valid never yields to a changed one."""
        kept = {}
        for index, name in enumerate(wanted):
            if name not in self._taken and identifier(name) == name:
                kept[index] = self.claim(name)
        return [kept.get(index) or self.claim(name) for index, name in enumerate(wanted)]
