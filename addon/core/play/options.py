"""What the player can be told."""

from dataclasses import dataclass

from ..options import FACTOR, LENGTH, SECONDS, Choice, option

LOOKS = (
    Choice("VERTEX", "Vertex", "Texture times vertex colour, with Dynamic objects lit again"),
    Choice("DEFERRED", "Deferred", "Every pixel is lit by the lamps, with sun shadows and fog"),
)
VIEWS = (
    Choice("FINAL", "Final", "The finished picture"),
    Choice("COLOUR", "Colour", "The colour of solid surfaces, before the light buffer"),
    Choice("NORMAL", "Normal", "Which way each surface faces"),
    Choice("POSITION", "Position", "Where each surface is"),
    Choice("DEPTH", "Depth", "How far each surface is in front of the camera"),
    Choice("LIGHT", "Light", "The light that the lamps put on each pixel"),
    Choice("SHADOW", "Shadow", "White where the sun shines, and black in its shadow"),
    Choice("TRANSPARENT", "Transparent", "The half-transparent surfaces alone"),
    Choice("REFLECTION", "Reflection", "What became of each wet pixel's reflected ray"),
    Choice("BONES", "Joint Index", "Each vertex has the colour of its strongest joint"),
    Choice("WEIGHTS", "Weights", "Each vertex mixes its joints' colours by their weights"),
    Choice("BIND", "Bind Pose", "The finished picture, with no skinning and no clip"),
)
MARCHES = (
    Choice("REFINED", "Refined", "Even steps across the picture, then a search for the exact hit"),
    Choice("ORIGINAL", "Ephenation's", "Twenty growing steps, which misplace and repeat the image"),
)
TONE_MAPS = (
    Choice("LUMINANCE", "Luminance", "Colours keep their hue however bright they are"),
    Choice("CHANNELS", "Per Channel", "Bright colours turn white"),
)
MARKERS = (
    Choice("NONE", "None", "No marker"),
    Choice("RING", "Ring", "A red ring on whatever lies around the point"),
    Choice("BLOB", "Blob Shadow", "A soft shadow on the ground around the point"),
)


@dataclass(frozen=True)
class PlayOptions:
    clip: str = option("", "Clip", "The clip to play; by default the file's first")
    layers: bool = option(False, "Layers", "Blend the stacks stored in the file, as a game would")
    look: str = option("VERTEX", "Look", "How surfaces are lit", choices=LOOKS)
    view: str = option("FINAL", "View", "The picture, or one of its buffers", choices=VIEWS)
    ripple: float = option(
        1.0,
        "Ripple",
        "How uneven wet surfaces are. 0 makes them mirrors",
        low=0,
        high=10,
        slider=(0, 1),
        unit=FACTOR,
        advanced=True,
    )
    march: str = option(
        "REFINED", "Reflections", "How reflected rays are followed", choices=MARCHES, advanced=True
    )
    fog: float = option(
        0.0,
        "Fog Distance",
        "Where the deferred look's fog hides everything. Zero is the file camera's far limit",
        low=0,
        slider=(0, 200),
        unit=LENGTH,
        advanced=True,
    )
    haze: float = option(
        0.0,
        "Haze",
        "How much the air glows around lamps, in the deferred look",
        low=0,
        high=10,
        slider=(0, 1),
        unit=FACTOR,
        advanced=True,
    )
    tone_map: str = option(
        "LUMINANCE",
        "Tone Map",
        "What the deferred look's curve acts on",
        choices=TONE_MAPS,
        advanced=True,
    )
    white: float = option(
        3.0,
        "White Level",
        "The light that the deferred look shows as white",
        low=0.01,
        high=1e6,
        slider=(1, 10),
        unit="multiples of a full light",
        advanced=True,
    )
    marker: str = option("NONE", "Marker", "A mark around a point", choices=MARKERS, advanced=True)
    marker_on: str = option(
        "", "Follow", "An object or bone in the file that the marker follows", advanced=True
    )
    marker_at: tuple[float, float, float] = option(
        (0.0, 0.0, 0.0),
        "Position",
        "The marker's place, or its offset from what it follows, in the file's axes",
        unit="the file's units",
        advanced=True,
    )
    marker_radius: float = option(
        0.5, "Radius", "The marker's size", low=1e-4, slider=(0.1, 5), unit=LENGTH, advanced=True
    )
    size: tuple[int, int] = option(
        (960, 540),
        "Size",
        "The picture's width and height",
        low=1,
        high=8192,
        unit="pixels",
        batch_only=True,
    )
    time: float = option(
        0.0,
        "Time",
        "The moment to draw, from the clip's start",
        low=0,
        high=86400,
        unit=SECONDS,
        batch_only=True,
    )
    frames: int = option(
        1,
        "Frames",
        "How many numbered pictures to write, from that moment on. Zero goes to the clip's end",
        low=0,
        high=100_000,
        batch_only=True,
    )
    fps: float = option(
        24.0, "Frame Rate", "Pictures for each second", low=0.01, high=1000, batch_only=True
    )
    sheet: bool = option(
        False, "Contact Sheet", "Write one picture with a row for every clip", batch_only=True
    )
    antialias: int = option(
        1,
        "Antialias",
        "Draw a .png this many times as wide and high, then shrink it, for smooth edges",
        low=1,
        high=4,
        batch_only=True,
    )
