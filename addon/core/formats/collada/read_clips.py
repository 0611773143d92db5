"""`<animation>` and `<animation_clip>`: which channels play together, and on what."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from ...model.scene_graph import Clip, ClipRange, Node
from ...progress import Steps
from . import read_numbers
from .read_channels import MOST_KEYS, Channel, channel_of, matrix_keys, weight_keys
from .read_curves import Curve, Curves
from .read_document import Document, Flaw, own_notes, title
from .read_nodes import Scene

MOST_CHANNELS = 1_000_000

NO_TARGET = Flaw(
    "these channels move no node or morph in the scene, and were left out: {}",
    "Key them again in Blender if you need them",
)

_MEMBER = re.compile(r"(.*?)((?:\(\d+\))+|\.[A-Za-z]+)", re.S)
_Keys = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class _Played:
    channel: Element
    animation: Element

    @property
    def target(self) -> str:
        return self.channel.get("target", "").strip().removeprefix("#")


class Clips:
    def __init__(self, document: Document, scene: Scene) -> None:
        self._document, self._scene, self._curves = document, scene, Curves(document)
        self._samplers: dict[Element, dict[str | None, Element]] = {}
        self._keys: dict[tuple[_Played, ...], _Keys] = {}
        self._read: dict[_Played, Curve | None] = {}
        self.interpolation = "SLERP"

    def read(self) -> Steps[list[Clip]]:
        document, groups = self._document, []
        for element in document.root.iterfind("library_animation_clips/animation_clip"):
            instances = element.findall("instance_animation")
            found = [document.target(item, "url", "animation") for item in instances]
            played = [p for item in found if item is not None for p in self._played(item)]
            groups.append((element, played))
        groups += self._loose({played for _, own in groups for played in own})
        clips = []
        for number, (element, played) in enumerate(groups):
            if clip := self._clip(element, played):
                clips.append(clip)
            yield (number + 1) / len(groups)
        return clips

    def _played(self, animation: Element) -> list[_Played]:
        inner = list(animation.iter("animation"))
        played = [_Played(channel, item) for item in inner for channel in item.findall("channel")]
        self._document.spend(len(inner) + len(played), MOST_CHANNELS, "channels in its clips")
        return played

    def _loose(self, taken: set[_Played]) -> list[tuple[Element, list[_Played]]]:
        """What is in no clip plays together, but a target's second channel starts another clip."""
        groups: list[tuple[list[Element], list[_Played]]] = []
        free: dict[str, int] = {}
        for animation, played in self._units(taken):
            number = max(free.get(item.target, 0) for item in played)
            free |= {item.target: number + 1 for item in played}
            if number == len(groups):
                groups.append(([], []))
            groups[number][0].append(animation)
            groups[number][1].extend(played)
        named = []
        for animations, played in groups:
            names = {item.get("name") for item in animations}
            name = names.pop() if len(names) == 1 else None
            named.append((Element("", name=name or self._document.path.stem), played))
        return named

    def _units(self, taken: set[_Played]) -> Iterator[tuple[Element, list[_Played]]]:
        """The outermost animations that drive no target twice."""
        pending = self._document.root.findall("library_animations/animation")[::-1]
        while pending:
            animation = pending.pop()
            played = [item for item in self._played(animation) if item not in taken]
            if len({item.target for item in played}) < len(played):
                pending += animation.findall("animation")[::-1]
                played = [item for item in played if item.animation is animation]
            if played:
                yield animation, played

    def _curve(self, played: _Played) -> Curve | None:
        document, animation = self._document, played.animation
        if played not in self._read:
            if animation not in self._samplers:
                self._samplers[animation] = {s.get("id"): s for s in animation.findall("sampler")}
            url = played.channel.get("source", "")
            sampler = self._samplers[animation].get(url.removeprefix("#"))
            if sampler is None and (sampler := document.find(url, "sampler")) is None:
                raise document.error(played.channel, f"names the missing sampler '{url[:80]}'")
            self._read[played] = self._curves.read(sampler, animation)
        return self._read[played]

    def _clip(self, element: Element, group: list[_Played]) -> Clip | None:
        document, scene = self._document, self._scene
        by_node: dict[Element, dict[_Played, Channel]] = {}
        shapes: dict[int, _Keys] = {}
        for played in group:
            if (curve := self._curve(played)) is None:
                continue
            if found := self._node_channel(played.target, curve):
                by_node.setdefault(found[0], {})[played] = found[1]
            elif tracks := self._tracks(played.target, curve):
                shapes |= {t: weight_keys(document, curve, column) for t, column in tracks.items()}
            else:
                document.flaw(NO_TARGET, played.target)
        moves: dict[Node, _Keys] = {}
        for node, channels in by_node.items():
            copies, is_new = scene.copies[node], (key := tuple(channels)) not in self._keys
            if is_new:
                self._keys[key] = matrix_keys(document, scene.stacks[node], [*channels.values()])
            document.spend(len(self._keys[key][0]) * (len(copies) - is_new), MOST_KEYS, "keys")
            moves |= dict.fromkeys(copies, self._keys[key])
        return self._assembled(element, moves, shapes) if moves or shapes else None

    def _assembled(
        self, element: Element, moves: dict[Node, _Keys], shapes: dict[int, _Keys]
    ) -> Clip:
        notes = own_notes(element)
        own: dict[Node | int, np.ndarray] = {node: keys[0] for node, keys in moves.items()}
        own |= {track: keys[0] for track, keys in shapes.items()}
        clocks = list({id(times): times for times in own.values()}.values())
        if all(np.array_equal(clock, clocks[0]) for clock in clocks):
            times, own = clocks[0], {}
        else:
            times = np.unique(np.concatenate(clocks))
        first, last = _numbers(notes.get("frames"), 1, 1)
        name = notes.get("action") or notes.get("timeline") or title(element)
        self.interpolation = notes.get("playback", self.interpolation).upper()
        start, end = _numbers(element.get("start"), 0) + _numbers(element.get("end"), times[-1])
        is_part = start < end and (start > times[0] + 1e-4 or end < times[-1] - 1e-4)
        return Clip(
            ClipRange(name, int(first), int(last), "timeline" not in notes),
            times,
            {node: keys[1] for node, keys in moves.items()},
            {track: keys[1] for track, keys in shapes.items()},
            _numbers(notes.get("tolerance"), 0)[0],
            error=0.0,
            extras=self._document.extras(element, notes),
            own_times=own,
            span=(start, end) if is_part and element.tag else None,
        )

    def _node_channel(self, target: str, curve: Curve) -> tuple[Element, Channel] | None:
        """Of a target such as `arm/rotateX.ANGLE`, or `rig/arm/transform` by the sids below."""
        name, *sids, last = target.split("/") if "/" in target else ("", "")
        node = self._document.find(name, "node")
        for sid in sids:
            below = () if node is None else node.iter("node")
            node = next((item for item in below if item.get("sid") == sid), None)
        if node is None or node not in self._scene.stacks:
            return None
        stack = {item.sid: item for item in reversed(self._scene.stacks[node])}
        sid, member = (last, "") if last in stack else _split(last)
        channel = channel_of(curve, stack[sid], member) if sid in stack else None
        return (node, channel) if channel else None

    def _tracks(self, target: str, curve: Curve) -> dict[int, int]:
        """The morph weights that a channel sets, each with its column of the curve."""
        known, width = self._scene.controllers.tracks, curve.values.shape[1]
        address, member = (target, "") if target in known else _split(target)
        tracks = known.get(address, [])
        if member:
            place = int(member[1:-1]) if re.fullmatch(r"\(\d{1,9}\)", member) else len(tracks)
            tracks = tracks[place : place + 1]
        fitting = enumerate(tracks if len(tracks) == width else [])
        return {track: column for column, track in fitting if track is not None}


def _split(address: str) -> tuple[str, str]:
    """`rotateX.ANGLE` or `weights(2)` as a name and a member."""
    found = _MEMBER.fullmatch(address[:500])
    return (found[1], found[2]) if found else (address, "")


def _numbers(text: str | None, *defaults: float) -> list[float]:
    values = read_numbers.floats((text or "").encode())
    is_sound = len(values) == len(defaults) and (np.abs(values) < 2**30).all()
    return values.tolist() if is_sound else list(defaults)
