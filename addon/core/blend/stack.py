"""A stack of clips, as plain data. Each option is a key of the stack file and a panel field."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..options import DEGREES, FACTOR, SECONDS, Choice, option

TOP_PRIORITY = 7
LEFT_OUT = -1
INHERIT = -2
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
    bones: Mapping[str, Priorities] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    weight_keys: tuple[WeightKey, ...] = ()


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

    def audible(self) -> list[bool]:
        """Which clips play, given mute and solo."""
        solo = any(clip.solo and not clip.mute for clip in self.clips)
        return [not clip.mute and (clip.solo or not solo) for clip in self.clips]
