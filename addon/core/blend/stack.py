"""A stack of clips, as plain data. Each option is a key of the stack file and a panel field."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..options import DEGREES, FACTOR, SECONDS, Choice, option

TOP_PRIORITY = 7
LEFT_OUT = -1
INHERIT = -2
KINDS = ("rotation", "location", "scale")
FRAME_LIMIT = 1_048_574  # Blender's own
FADE_LIMIT = 3600

MODES = (
    Choice("WEIGHTED", "Weighted", "A true average of the clips: play order never matters"),
    Choice("ENGINE", "Engine", "Exactly what ResidualVM and ScummVM show, with their quirks"),
)
EASINGS = (
    Choice("LINEAR", "Linear", "At a steady rate"),
    Choice("IN", "In", "Slow at first"),
    Choice("OUT", "Out", "Slow at the end"),
    Choice("IN_OUT", "In-Out", "Slow at both ends"),
    Choice("OUT_IN", "Out-In", "Slow in the middle"),
)
SHAPES = (
    Choice("QUADRATIC", "Quadratic", "A gentle curve"),
    Choice("CUBIC", "Cubic", "A stronger curve"),
    Choice("SINE", "Sine", "The gentlest curve"),
    Choice("BACK", "Back", "Overshoots once"),
    Choice("BOUNCE", "Bounce", "Bounces like a ball"),
    Choice("ELASTIC", "Elastic", "Swings like a spring"),
)
EVENTS = (
    Choice("PLAY", "Play", "Play at full weight. A clip that had ended starts again"),
    Choice("STOP", "Stop", "Stop at once and rewind"),
    Choice("PAUSE", "Pause", "Freeze the clip's time. A fade goes on"),
    Choice("RESUME", "Resume", "Go on after a pause"),
    Choice("FADE_IN", "Fade In", "Play, and rise to full weight"),
    Choice("FADE_OUT", "Fade Out", "Fall to no weight, then stop"),
)
SPACES = (
    Choice("BONE", "Bone", "Each bone turns relative to its parent, and is carried along by it"),
    Choice("ARMATURE", "Armature", "The bones keep their direction, whatever their parents do"),
)
REFERENCES = (
    Choice("FIRST", "First Frame", "Add what the Action has changed since its first frame"),
    Choice("REST", "Rest Pose", "Add how far the Action is from rest, so that a single pose works"),
)
AXES = tuple(
    Choice(key, label, f"At rest the face looks along the armature's {label} axis")
    for axis in "YXZ"
    for key, label in ((f"MINUS_{axis}", f"-{axis}"), (axis, f"+{axis}"))
)


def _frame(default: float, label: str, help: str) -> float:
    return option(default, label, help, low=-FRAME_LIMIT, high=FRAME_LIMIT, unit="frames")


def _fade(default: float, label: str, help: str) -> float:
    return option(default, label, help, low=0, high=FADE_LIMIT, slider=(0, 2), unit=SECONDS)


def _word(default: str, label: str, words: str) -> str:
    return option(default, label, label, choices=tuple(Choice(w, w, w) for w in words.split()))


@dataclass(frozen=True)
class Priorities:
    """One bone's priorities in one clip: 0 to 7, `LEFT_OUT`, or `INHERIT` for the clip's own."""

    rotation: int = INHERIT
    location: int = INHERIT
    scale: int = INHERIT
    """Also that of the bone's other properties, and of a shape key."""
    weight: float = option(
        1.0, "Weight", "Multiplies the clip's weight on this bone", low=0, high=1, unit=FACTOR
    )

    @classmethod
    def of(cls, priority: int) -> "Priorities":
        return cls(priority, priority, priority)


@dataclass(frozen=True)
class Event:
    frame: float = _frame(1.0, "Frame", "When this happens")
    type: str = option("PLAY", "Type", "What happens to the clip", choices=EVENTS)
    length: float = _fade(0.15, "Length", "How long the fade takes")
    easing: str = option("LINEAR", "Easing", "Where the fade is slow", choices=EASINGS)
    shape: str = option("QUADRATIC", "Shape", "The curve of an eased fade", choices=SHAPES)


_HANDLES = "AUTO_CLAMPED AUTO VECTOR ALIGNED FREE"


@dataclass(frozen=True)
class WeightKey:
    """A keyframe of a clip's weight. Handles are offsets from the key."""

    frame: float = _frame(1.0, "Frame", "The key's frame")
    weight: float = option(1.0, "Weight", "The key's value")
    interpolation: str = _word(
        "LINEAR",
        "Interpolation",
        "CONSTANT LINEAR BEZIER SINE QUAD CUBIC QUART QUINT EXPO CIRC BACK BOUNCE ELASTIC",
    )
    easing: str = _word("AUTO", "Easing", "AUTO EASE_IN EASE_OUT EASE_IN_OUT")
    left_type: str = _word("AUTO_CLAMPED", "Left handle type", _HANDLES)
    right_type: str = _word("AUTO_CLAMPED", "Right handle type", _HANDLES)
    left: tuple[float, float] = option((0.0, 0.0), "Left", "The left handle")
    right: tuple[float, float] = option((0.0, 0.0), "Right", "The right handle")
    back: float = option(1.70158, "Back", "The overshoot of back interpolation")
    amplitude: float = option(0.8, "Amplitude", "The swing of elastic interpolation", low=0)
    period: float = option(4.1, "Period", "The period of elastic interpolation")


@dataclass(frozen=True)
class Clip:
    action: str = ""
    """The name of an Action."""
    slot: str = option("", "Slot", "The Action's slot to play. Empty picks the one for this rig")
    start: float = _frame(1.0, "Start", "When the clip begins to play")
    offset: float = option(
        0.0,
        "Offset",
        "How far into its Action the clip begins",
        low=0,
        high=FRAME_LIMIT,
        unit="frames",
    )
    speed: float = option(
        1.0,
        "Speed",
        "How many times as fast as its Action the clip plays. Below 0 it plays backwards",
        low=-1000,
        high=1000,
        slider=(-4, 4),
    )
    loop: bool = option(False, "Loop", "Start again at the Action's end")
    hold: bool = option(False, "Hold", "Keep the last pose at the Action's end, and do not stop")
    weight: float = option(
        1.0, "Weight", "How strongly the clip counts", low=0, high=1, unit=FACTOR
    )
    priority: int = option(
        0,
        "Priority",
        "Higher priorities cover lower ones. Clips of one priority are averaged",
        low=0,
        high=TOP_PRIORITY,
    )
    mute: bool = option(False, "Mute", "Leave this clip out of the blend")
    solo: bool = option(False, "Solo", "Play only the clips that have this set")
    fade_in: float = _fade(0.0, "Fade In", "How long the clip takes to rise from its start")
    fade_out: float = _fade(0.0, "Fade Out", "How long before its end the clip begins to fall")
    easing: str = option("LINEAR", "Easing", "Where the two fades are slow", choices=EASINGS)
    shape: str = option("QUADRATIC", "Shape", "The curve of an eased fade", choices=SHAPES)
    range_start: float = _frame(0.0, "Range Start", "The first frame of the Action to play")
    range_end: float = _frame(
        0.0, "Range End", "The last frame of the Action to play. With both at 0, all of it plays"
    )
    repeat: float = option(
        0.0,
        "Repeat",
        "How many times the clip plays. At 0 it plays once, or for ever if it loops",
        low=0,
        high=100_000,
        slider=(0, 20),
    )
    sync: str = option("", "Sync Group", "Looping clips with the same name here keep in step")
    additive: bool = option(
        False, "Additive", "Add what the Action changes after its first frame to the other clips"
    )
    reference: str = option(
        "FIRST", "Relative To", "What an additive clip counts as no change", choices=REFERENCES
    )
    space: str = option("BONE", "Space", "What the bones turn relative to", choices=SPACES)
    mirror: bool = option(False, "Mirror", "Swap left and right")
    bones: Mapping[str, Priorities] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    weight_keys: tuple[WeightKey, ...] = ()

    @property
    def begin(self) -> float:
        """The first frame on which anything happens to it."""
        return min([self.start, *(event.frame for event in self.events)])

    @property
    def endless(self) -> bool:
        return self.loop and not self.repeat

    @property
    def has_range(self) -> bool:
        return bool(self.range_start or self.range_end)

    def range_in(self, first: float, last: float) -> tuple[float, float]:
        """What it plays of an Action with these ends. A start alone plays to the last frame."""
        if not self.has_range:
            return first, last
        open_ended = not self.range_end and self.range_start > 0
        return self.range_start, max(last if open_ended else self.range_end, self.range_start)

    @property
    def identity(self) -> tuple[object, ...]:
        """To sort clips by, where their play order must not show."""
        return self.action, self.slot, self.start, self.offset, self.speed, self.mirror


_NOT_IN_ENGINE = {
    "sync": "sync groups",
    "additive": "additive clips",
    "space": "armature space",
    "mirror": "mirroring",
    "range_start": "ranges",
    "range_end": "ranges",
    "repeat": "repeat counts",
}


@dataclass(frozen=True)
class Tracking:
    """Turning one bone toward a target, after the blend."""

    target: str = ""
    """The name of an object."""
    enabled: bool = option(True, "Head Tracking", "Turn a bone toward a target after the blend")
    bone: str = option("", "Bone", "The bone that turns")
    target_bone: str = option("", "Target Bone", "The bone of the target to look at")
    forward: str = option("MINUS_Y", "Facing", "Where the face looks at rest", choices=AXES)
    yaw: float = option(
        80.0, "Yaw Limit", "The most that it turns to either side", low=0, high=180, unit=DEGREES
    )
    pitch: float = option(
        30.0, "Pitch Limit", "The most that it turns up or down", low=0, high=90, unit=DEGREES
    )
    speed: float = option(
        180.0,
        "Turn per Second",
        "How far it can turn in a second. At 0 it follows at once",
        low=0,
        high=36000,
        slider=(0, 720),
        unit=DEGREES,
    )


@dataclass(frozen=True)
class Stack:
    clips: tuple[Clip, ...] = ()
    """In play order."""
    mode: str = option("WEIGHTED", "Mode", "How the clips are blended", choices=MODES)
    tracking: Tracking = Tracking()
    root_motion: str = option(
        "", "Root Bone", "The bone whose travel and turning add up from loop to loop"
    )

    def as_played(self) -> "Stack":
        """In engine mode, without what the engine lacks."""
        if self.mode != "ENGINE":
            return self
        plain = {name: getattr(Clip, name) for name in _NOT_IN_ENGINE}
        clips = (
            replace(clip, bones={n: replace(b, weight=1.0) for n, b in clip.bones.items()}, **plain)
            for clip in self.clips
        )
        return replace(self, clips=tuple(clips), root_motion="")

    def beyond_engine(self) -> list[str]:
        """What it uses that the engine lacks."""
        clips = [clip for clip, heard in zip(self.clips, self.audible(), strict=True) if heard]
        used = {
            "root motion": self.root_motion,
            "bone weights": any(b.weight != 1 for clip in clips for b in clip.bones.values()),
        }
        for name, words in _NOT_IN_ENGINE.items():
            if any(getattr(clip, name) != getattr(Clip, name) for clip in clips):
                used[words] = True
        return [words for words, is_used in used.items() if is_used]

    def audible(self) -> list[bool]:
        """Which clips play, given mute and solo."""
        solo = any(clip.solo and not clip.mute for clip in self.clips)
        return [not clip.mute and (clip.solo or not solo) for clip in self.clips]
