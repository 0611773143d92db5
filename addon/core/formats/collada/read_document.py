"""A parsed Collada file: its ids, arrays and sources, and what was wrong with it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import KilnError
from ...model.scene_graph import Extras
from ...report import Report, listed
from . import read_numbers, read_xml
from .names import PROFILE
from .read_files import MOST_BYTES, open_model

MOST_TAGS = 10_000_000

_ARRAYS = ("float_array", "int_array", "Name_array", "IDREF_array", "SIDREF_array")
_NO_LIMIT = 2**62


@dataclass(frozen=True)
class Flaw:
    """Something that a model can be read without."""

    cause: str
    """With `{}` for the list of elements."""
    remedy: str = "Export it again from the program that made it"


BAD_NUMBERS = Flaw("words that are no numbers were read as 0 in {}")
MISCOUNTED = Flaw("{} does not hold as many values as it counts")
DANGLING = Flaw("what is not in the file was left out: {}")
UNSUPPORTED = Flaw(
    "what Gamekiln cannot import was left out: {}", "Make it again in Blender if you need it"
)


class Document:
    def __init__(self, path: Path, *, own: bool) -> None:
        """An `own` file must be one that Gamekiln wrote. It may have any size, but no flaw."""
        self.path, self.own = path, own
        self.folder = open_model(path, _NO_LIMIT if own else MOST_BYTES)
        most_tags = _NO_LIMIT if own else MOST_TAGS
        self.root, self._lifted = read_xml.parse(path, self.folder.content, most_tags)
        self.tool = self.root.findtext("asset/contributor/authoring_tool", "").strip()
        if own and self.tool != "Gamekiln":
            cause = "this is not a Collada file that Gamekiln wrote"
            raise KilnError(path, cause, "Export it again")
        if self.root.tag != "COLLADA":
            cause = f"this is not Collada: its root is <{self.root.tag[:60]}>"
            raise KilnError(path, cause, "Choose a .dae or .zae file")
        self._ids: dict[tuple[str, str], Element] = {}
        for element in self.root.iter():
            if name := element.get("id"):
                self._ids.setdefault((element.tag, name), element)
        self._scopes: dict[Element, dict[str | None, Element]] = {}
        self._tables: dict[tuple[Element, type], np.ndarray] = {}
        self._flaws: dict[Flaw, list[str]] = {}
        self._spent: dict[str, int] = {}

    def error(self, element: Element, cause: str) -> KilnError:
        cause = f"the Collada in it is damaged: {self._place(element)} {cause}"
        return KilnError(self.path, cause, "Export it again")

    def flaw(self, flaw: Flaw, subject: str) -> None:
        if self.own:
            cause = f"the Collada in it is damaged ({flaw.cause.format(subject)})"
            raise KilnError(self.path, cause, "Export it again")
        self.note(flaw, subject)

    def note(self, flaw: Flaw, subject: str) -> None:
        """A flaw that even a file of our own may have."""
        self._flaws.setdefault(flaw, []).append(subject[:200])

    def warn(self, report: Report) -> None:
        for flaw, subjects in self._flaws.items():
            report.warn(self.path.name, flaw.cause.format(listed(subjects, 8)), flaw.remedy)

    def limit(self, count: int, most: int, things: str) -> None:
        if count > most and not self.own:
            cause = f"the file has more {things} than the limit of {most:,}"
            raise KilnError(self.path, cause, "Export it in several parts")

    def spend(self, count: int, most: int, things: str) -> None:
        """A limit on the sum of all calls about these `things`."""
        self._spent[things] = self._spent.get(things, 0) + count
        self.limit(self._spent[things], most, things)

    def find(self, url: str | None, *tags: str) -> Element | None:
        """The element with one of these tags that a URL or a bare id names."""
        name = (url or "").strip().removeprefix("#")
        for tag in tags:
            for spelling in (name, unquote(name)):
                if (found := self._ids.get((tag, spelling))) is not None:
                    return found
        return None

    def target(self, element: Element, attribute: str, *tags: str) -> Element | None:
        """What an element refers to. It is a flaw if that is missing, or in another file."""
        found = self.find(element.get(attribute), *tags)
        if found is None:
            self.flaw(DANGLING, f"{tags[0]} {element.get(attribute, '').removeprefix('#')}")
        return found

    def child(self, element: Element, tag: str) -> Element:
        if (found := element.find(tag)) is None:
            raise self.error(element, f"has no <{tag}>")
        return found

    def whole(self, element: Element, attribute: str, default: int) -> int:
        text = element.get(attribute, "").strip()
        if text and not (text.isascii() and text.isdigit() and len(text) < 10):
            raise self.error(element, f"has the {attribute} '{text[:20]}', which is no count")
        return int(text) if text else default

    def text(self, element: Element) -> read_numbers.Text:
        return self._lifted.get(element.get(read_xml.LIFTED, "")) or (element.text or "").encode()

    def floats(self, element: Element) -> np.ndarray:
        values = read_numbers.floats(self.text(element))
        if (bad := np.isnan(values)).any():
            self.flaw(BAD_NUMBERS, label(element))
            values[bad] = 0
        return values

    def number(self, element: Element | None, default: float) -> float:
        return default if element is None else next(iter(self.floats(element).tolist()), default)

    def integers(self, element: Element, text: read_numbers.Text | None = None) -> np.ndarray:
        values = read_numbers.integers(self.text(element) if text is None else text)
        if values is None:
            raise self.error(element, "holds words that are not whole numbers")
        return values

    def source(self, given: Element, scope: Element) -> Element:
        """The source of an `<input>`. Ids may repeat, so those in `scope` come first."""
        if scope not in self._scopes:
            self._scopes[scope] = {item.get("id"): item for item in scope.findall("source")}
        url = given.get("source", "")
        found = self._scopes[scope].get(url.removeprefix("#"))
        if found is None and (found := self.find(url, "source")) is None:
            raise self.error(given, f"names the source '{url[:80]}', which is not in the file")
        return found

    def sources(self, element: Element, scope: Element, *needed: str) -> dict[str, Element]:
        """The sources of an element's inputs, by semantic."""
        found = {i.get("semantic", ""): self.source(i, scope) for i in element.findall("input")}
        for semantic in needed:
            if semantic not in found:
                raise self.error(element, f"has no {semantic} input")
        return found

    def table(self, source: Element, width: int = 1, dtype: type = np.float64) -> np.ndarray:
        """A source's numbers in rows, as its accessor reads them. `width` serves without one."""
        if (source, dtype) not in self._tables:
            array, accessor = self._array(source)
            values: np.ndarray = self.floats(array).astype(dtype, copy=False)
            if len(values) != self.whole(array, "count", len(values)):
                self.flaw(MISCOUNTED, label(array))
            self._tables[source, dtype] = self._rows(values, accessor, width)
            self.spend(len(values), MOST_BYTES // 2, "numbers")
        return self._tables[source, dtype]

    def words(self, source: Element) -> list[str]:
        return (self._array(source)[0].text or "").split()

    def extras(self, element: Element, notes: dict[str, str]) -> Extras:
        """The JSON among an element's `own_notes`."""
        try:
            extras = json.loads(notes["json"]) if "json" in notes else {}
        except (ValueError, RecursionError):
            extras = None
        if isinstance(extras, dict):
            return extras
        self.flaw(UNSUPPORTED, f"the broken extra data of {label(element)}")
        return {}

    def _array(self, source: Element) -> tuple[Element, Element]:
        common = source.find("technique_common")
        accessor = None if common is None else common.find("accessor")
        accessor = Element("accessor") if accessor is None else accessor
        array = next((item for item in source if item.tag in _ARRAYS), None)
        if array is None and (array := self.find(accessor.get("source"), *_ARRAYS)) is None:
            raise self.error(source, "has no array")
        return array, accessor

    def _rows(self, values: np.ndarray, accessor: Element, width: int) -> np.ndarray:
        params = accessor.findall("param")
        stride = self.whole(accessor, "stride", max(len(params), width)) or width
        values = values[self.whole(accessor, "offset", 0) :]
        if 0 < len(params) <= len(values) % stride:  # the last row of interleaved values is short
            self.limit(stride, 1024, "values in a row")
            values = np.pad(values, (0, -len(values) % stride))
        count = min(self.whole(accessor, "count", 0) or len(values), len(values) // stride)
        rows = values[: count * stride].reshape(count, stride)
        if len(params) > stride or any(p.get("type", "")[-1:].isdigit() for p in params):
            return rows  # such as one float4x4
        named = [column for column, param in enumerate(params) if param.get("name")]
        return rows[:, named] if width <= len(named) < stride else rows

    def _place(self, element: Element) -> str:
        """An element's label, with that of the nearest one above it that has an id."""
        parents = {child: parent for parent in self.root.iter() for child in parent}
        above = element
        while "id" not in above.attrib and above in parents:
            above = parents[above]
        is_enough = above is element or above is self.root
        return label(element) if is_enough else f"{label(element)} in {label(above)}"


def label(element: Element) -> str:
    name = element.get("id") or element.get("name") or element.get("sid")
    return f"<{element.tag}> '{name[:80]}'" if name else f"<{element.tag}>"


def title(element: Element) -> str:
    """What to call the thing that an element describes."""
    names = own_notes(element).get("name"), *map(element.get, ("name", "id", "sid"))
    return next(filter(None, names), element.tag.title())


def techniques(element: Element, profile: str) -> Iterator[Element]:
    for extra in element.findall("extra"):
        yield from (item for item in extra.findall("technique") if item.get("profile") == profile)


def own_notes(element: Element) -> dict[str, str]:
    """The texts in our `<extra>` of an element, by tag."""
    return {item.tag: item.text or "" for own in techniques(element, PROFILE) for item in own}
