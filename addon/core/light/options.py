"""The options of a lighting bake."""

from dataclasses import dataclass

from ..options import DEGREES, FACTOR, LENGTH, PATH, Choice, option

MODELS = (
    Choice("EMI", "EMI", "Exactly Escape from Monkey Island: a sum of display values"),
    Choice("LINEAR", "Linear", "Sum in linear light, then tone map with Reinhard's operator"),
)
TONE_MAPS = (
    Choice("LUMINANCE", "Luminance", "Scale each colour by its brightness, which keeps its hue"),
    Choice("CHANNELS", "Per Channel", "Map red, green and blue apart: bright light turns white"),
)
DOMAINS = (
    Choice("AUTO", "Automatic", "Per corner where hard edges, paint or unlit faces need it"),
    Choice("VERTEX", "Vertex", "One colour for each vertex, which blurs hard edges"),
    Choice("CORNER", "Corner", "One colour for each face corner"),
)
PRECISIONS = (
    Choice("FLOAT", "Float", "32 bits a channel"),
    Choice("BYTE", "Byte", "8 bits a channel, as the runtime holds it"),
)
DUPLICATES = (
    Choice("COPY", "Own Mesh", "A linked duplicate in different light gets a copy of the mesh"),
    Choice("MODIFIER", "Keep Linked", "The mesh stays shared, and a modifier holds the light"),
)


@dataclass(frozen=True)
class LightOptions:
    model: str = option("EMI", "Model", "How lights add up to a colour", choices=MODELS)
    tone_map: str = option(
        "LUMINANCE", "Tone Map", "What the linear model's curve acts on", choices=TONE_MAPS
    )
    white: float = option(
        3.0,
        "White Level",
        "The sum of light that the linear model shows as white",
        low=0.01,
        high=1e6,
        slider=(1, 10),
        unit="multiples of a full light",
    )
    shadows: bool = option(False, "Shadows", "Trace shadows from every visible mesh and instance")
    shadow_softness: float = option(
        3.0,
        "Softness",
        "The least apparent width of a lamp. A larger Radius or Angle on the lamp wins",
        low=0,
        high=90,
        slider=(0, 30),
        unit=DEGREES,
    )
    occlusion: bool = option(False, "Occlusion", "Dim ambient light in creases and corners")
    occlusion_distance: float = option(
        1.0,
        "Distance",
        "How far away a surface still blocks ambient light",
        low=1e-4,
        high=1e6,
        slider=(0.01, 20),
        unit=LENGTH,
    )
    occlusion_strength: float = option(
        1.0, "Strength", "How much ambient light occlusion can take", low=0, high=1, unit=FACTOR
    )
    occlusion_direct: float = option(
        0.0,
        "Dims Lamps",
        "How much occlusion also dims the light of lamps",
        low=0,
        high=1,
        unit=FACTOR,
    )
    sky: bool = option(False, "Sky Visibility", "Dim ambient light where little open sky is seen")
    sky_strength: float = option(
        0.75, "Strength", "How much ambient light is lost with no sky", low=0, high=1, unit=FACTOR
    )
    bounce: bool = option(False, "Bounce", "Add one bounce of coloured light from lit surfaces")
    bounce_strength: float = option(
        1.0,
        "Strength",
        "Multiplies the bounced light",
        low=0,
        high=10,
        slider=(0, 3),
        unit=FACTOR,
    )
    blur: int = option(
        0,
        "Blur",
        "Average what rays found with neighbouring vertices, which smooths jagged shadow edges",
        low=0,
        high=16,
        slider=(0, 4),
        unit="passes",
    )
    rays: int = option(
        32,
        "Rays",
        "How finely each vertex samples occlusion, sky and bounce",
        low=1,
        high=4096,
        slider=(8, 256),
        unit="rays",
        advanced=True,
    )
    shadow_rays: int = option(
        16,
        "Shadow Rays",
        "How finely each vertex in a soft edge samples a lamp",
        low=1,
        high=1024,
        slider=(1, 64),
        unit="rays",
        advanced=True,
    )
    ray_offset: float = option(
        0.002,
        "Ray Offset",
        "How far above the surface rays start. Very small meshes use less",
        low=0,
        high=100,
        slider=(0, 0.1),
        unit=LENGTH,
        advanced=True,
    )
    domain: str = option("AUTO", "Store Per", "Where Lit is stored", choices=DOMAINS, advanced=True)
    storage: str = option(
        "FLOAT", "Store As", "The precision of Lit", choices=PRECISIONS, advanced=True
    )
    duplicates: str = option(
        "COPY",
        "Duplicates",
        "How objects that share a mesh each get their own light",
        choices=DUPLICATES,
        advanced=True,
    )
    lights: str = option(
        "", "Lights File", "A lights file to load before baking", unit=PATH, batch_only=True
    )

    refine: bool = option(
        False, "Refine", "Add vertices where the light needs them. Your own mesh is kept"
    )
    max_triangles: int = option(
        20_000,
        "Triangles",
        "The most that the baked meshes may have together after Refine",
        low=1,
        high=5_000_000,
        slider=(1000, 200_000),
        unit="triangles",
    )
    emission: bool = option(False, "Glowing Materials", "Let emissive materials light the scene")
    emission_strength: float = option(
        1.0, "Strength", "Multiplies their light", low=0, high=1000, slider=(0, 3), unit=FACTOR
    )
    world: bool = option(False, "World Light", "Light the scene with the World's colour or HDRI")
    world_strength: float = option(
        1.0,
        "Strength",
        "Multiplies the World's light",
        low=0,
        high=1000,
        slider=(0, 3),
        unit=FACTOR,
    )
    instances: bool = option(
        True, "Light Instances", "Give each instance its own light, where it stands", advanced=True
    )

    @property
    def gathers(self) -> bool:
        """Whether rays are sent over each vertex's hemisphere."""
        return self.occlusion or self.sky or self.bounce or self.world

    @property
    def traces(self) -> bool:
        return self.shadows or self.gathers or self.emission
