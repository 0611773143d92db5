"""The options of the Voxels tool."""

from dataclasses import dataclass

from ..options import FACTOR, LENGTH, Choice, option

FULL_SMOOTHING = 0.125
COLLISION = -1
MESH_ONLY = ("blocks_across", "close_holes", "keep_colours", "block_type")
"""The fields of `ImportOptions` that do not apply to files."""
FILE_ONLY = ("frame", "parts", "animation", "see_through")

_SURFACES = (
    Choice("TABLE", "Bevelled", "Ephenation's smoothing: stairs become slopes, and hills terraces"),
    Choice("RELAXED", "Relaxed", "A smooth surface through the blocks, with no terraces"),
)
_NORMALS = (
    Choice("ACROSS", "Merged", "Smooth shading, also where two materials meet"),
    Choice("PER_MATERIAL", "Per Material", "Smooth shading with a crease between materials"),
    Choice("FLAT", "Flat", "Every face is shaded by its own direction"),
)
_PROJECTIONS = (
    Choice("SLOPE", "Follow Slopes", "Project along each face's slope, which keeps texel density"),
    Choice("AXIS", "Block Axes", "Project along the block's axes as Ephenation does; it stretches"),
)
_OPEN = Choice("OPEN", "Open", "The world goes on past the region, so neighbouring regions join")
_CAPPED = Choice("CAPPED", "Capped", "Air surrounds the region: a closed solid, like a cut sample")
_SEALED = Choice("SEALED", "Sealed", "Rock surrounds the region: every tunnel ends inside it")
_RECIPES = (
    Choice("TUNNELS", "Tunnels", "Two noises both near 0.5: one long, branching network"),
    Choice("LOOPS", "Loops", "Two noises both near 0.75: short tunnels, mostly apart"),
    Choice("CAVERNS", "Caverns", "One noise above 0.7: large halls that often join"),
    Choice("CHAMBERS", "Chambers", "One noise above 0.85: round rooms, apart from each other"),
)
_VIEWS = (
    Choice("WALLS", "Walls", "The rock around the caves, to be seen from inside"),
    Choice("TUNNELS", "Solid Tunnels", "The caves themselves as a solid, to be seen from outside"),
)


_ACTIONS = (
    Choice("ADD", "Add", "Fill air and water with blocks"),
    Choice("REMOVE", "Dig", "Take blocks away"),
    Choice("PAINT", "Paint", "Change the type of the blocks that are there"),
)
_BRUSHES = (Choice("SPHERE", "Sphere", "A round brush"), Choice("BOX", "Box", "A cube of a brush"))


def _roughness(default: float) -> float:
    text = "Noise in the surface's height. At 1 it is up to a sixth of a block, as in Ephenation"
    return option(default, "Roughness", text, low=0, high=2, unit=FACTOR)


def _size(default: tuple[int, int, int]) -> tuple[int, int, int]:
    text = "The region's extent along X, Y and Z"
    return option(default, "Size", text, low=1, slider=(8, 512), unit="blocks")


def _origin(default: tuple[int, int, int]) -> tuple[int, int, int]:
    text = "The region's lowest corner in the endless world"
    return option(default, "Origin", text, unit="blocks")


def _seed() -> int:
    return option(0, "Seed", "Each number gives another world")


@dataclass(frozen=True)
class MeshOptions:
    """How blocks become a mesh, whatever their source."""

    surface: str = option("TABLE", "Surface", "How blocks are smoothed", choices=_SURFACES)
    smoothing: float = option(
        FULL_SMOOTHING,
        "Smoothing",
        "The step by which corners move. 0 keeps cubes; 0.125 makes stairs a 45 degree slope",
        low=0,
        high=FULL_SMOOTHING,
        unit=FACTOR,
    )
    roughness: float = _roughness(0.0)
    block_size: float = option(
        1.0,
        "Block Size",
        "The width of one block",
        low=1e-4,
        high=1e4,
        slider=(0.01, 10),
        unit=LENGTH,
    )
    normals: str = option(
        "ACROSS", "Normals", "How smoothed faces are shaded", choices=_NORMALS, advanced=True
    )
    projection: str = option(
        "SLOPE", "UVs", "How textures are laid on the faces", choices=_PROJECTIONS, advanced=True
    )
    texture_size: float = option(
        1.0,
        "Texture Size",
        "The width that one repeat of a texture covers",
        low=0.01,
        high=1024,
        slider=(1, 16),
        unit="blocks",
        advanced=True,
    )
    fade: bool = option(
        True,
        "Fade Block Types",
        "Let smooth block types fade into each other, and write their blend weights",
        advanced=True,
    )
    sky_light: bool = option(
        True,
        "Sky Light and Wetness",
        "Write the colour attributes Sky Light and Wetness",
        advanced=True,
    )
    chunks: bool = option(
        False, "Object per Chunk", "Make one object for each 32 x 32 x 32 blocks", advanced=True
    )
    triangulate: bool = option(
        False,
        "Triangulate",
        "Make triangles. Otherwise each quad is ordered so that Blender splits it the same way",
        advanced=True,
    )
    merge: bool = option(
        False,
        "Merge Flat Faces",
        "Keep the blocks as cubes, and join faces of one type in one plane into larger ones",
        advanced=True,
    )
    simplify: float = option(
        0.0,
        "Simplify",
        "How far the surface may move to save triangles. 0 keeps a quad for each face of a block",
        low=0,
        high=8,
        slider=(0, 1),
        unit="blocks",
    )
    lods: int = option(
        0, "Levels of Detail", "How many coarser copies of each mesh to add, hidden", low=0, high=4
    )
    collision: bool = option(
        False, "Collision Mesh", "Add a hidden, coarse copy of each mesh, without its water"
    )

    @property
    def levels(self) -> list[int]:
        """An object's meshes: 0 is its own, coarser copies count up, and then comes `COLLISION`."""
        return [*range(self.lods + 1), *[COLLISION] * self.collision]

    @property
    def blocky(self) -> bool:
        return self.merge or not (self.relaxed or self.smoothing or self.roughness)

    @property
    def relaxed(self) -> bool:
        return self.surface == "RELAXED" and not self.merge


@dataclass(frozen=True)
class ImportOptions(MeshOptions):
    """For .vox and .npy files, and for meshes that are turned into blocks."""

    frame: int = option(0, "Frame", "The frame to take from an animated .vox file", low=0)
    parts: bool = option(
        False,
        "Named Parts",
        "Make an object of each model or group that has a name in a .vox file, at its pivot",
    )
    animation: bool = option(
        False, "Animation", "Take all frames of a .vox file, as keys from the scene's first frame"
    )
    see_through: bool = option(
        False,
        "See-Through Glass",
        "Keep a .vox file's glass as cubes and draw what lies behind it. "
        "Otherwise glass is smoothed with the rest into one closed surface",
    )
    blocks_across: int = option(
        0,
        "Blocks Across",
        "Fit the block size so that this many span the selection. 0 keeps the block size",
        low=0,
        high=4096,
        slider=(0, 256),
    )
    close_holes: bool = option(
        False, "Close Holes", "Put a lid on each hole of a mesh, so that an open one can be filled"
    )
    keep_colours: bool = option(
        True,
        "Keep Colours",
        "Paint a mesh's blocks with its materials, textures and vertex colours, if it has any",
    )
    block_type: int = option(
        1,
        "Block Type",
        "The number of the block type that fills a mesh with no colours",
        low=1,
        high=255,
    )


@dataclass(frozen=True)
class CaveOptions(MeshOptions):
    roughness: float = _roughness(1.0)
    size: tuple[int, int, int] = _size((192, 192, 96))
    origin: tuple[int, int, int] = _origin((0, 0, 0))
    seed: int = _seed()
    recipe: str = option("TUNNELS", "Recipe", "The kind of caves", choices=_RECIPES)
    show: str = option("WALLS", "Show", "Which side of the caves is solid", choices=_VIEWS)
    edges: str = option(
        "OPEN", "Edges", "What happens where the region ends", choices=(_OPEN, _CAPPED, _SEALED)
    )
    scale: float = option(
        100.0,
        "Scale",
        "The width of one cell of the noise. Larger gives longer and wider caves",
        low=8,
        high=10000,
        slider=(30, 400),
        unit="blocks",
    )
    squash: float = option(
        2.0, "Squash", "How many times as wide as high the caves are", low=0.25, high=8
    )
    band_width: float = option(
        0.1,
        "Tunnel Width",
        "The share of the noise's range that is air, in Tunnels and Loops. More is wider",
        low=0.01,
        high=0.5,
        unit=FACTOR,
    )
    crags: float = option(
        1.0,
        "Crags",
        "Ledges and bulges a few blocks across. 0 gives the plain recipe",
        low=0,
        high=2,
        unit=FACTOR,
    )
    min_pocket: int = option(
        0,
        "Smallest Pocket",
        "Fill enclosed pockets of air smaller than this, if they are at most 32 blocks across",
        low=0,
        high=32768,
        slider=(0, 1000),
        unit="blocks",
    )
    marker: bool = option(
        False, "Player Marker", "Put an Empty where a player can stand in the largest cave"
    )


@dataclass(frozen=True)
class TerrainOptions(MeshOptions):
    roughness: float = _roughness(1.0)
    size: tuple[int, int, int] = _size((192, 192, 112))
    origin: tuple[int, int, int] = _origin((0, 0, -24))
    seed: int = _seed()
    edges: str = option(
        "OPEN", "Edges", "What happens where the region ends", choices=(_OPEN, _CAPPED)
    )
    scale: float = option(
        1.0, "Scale", "Stretches the land sideways", low=0.1, high=100, slider=(0.25, 4)
    )
    relief: float = option(
        1.0, "Relief", "Multiplies the height of the hills", low=0, high=16, slider=(0, 4)
    )
    snow_line: int = option(24, "Snow Line", "The height above which stone is snow", unit="blocks")
    island_height: int = option(
        32, "Islands From", "The height at which floating islands begin", unit="blocks"
    )
    hills: bool = option(True, "Hills", "Raise hills and sink valleys. Otherwise the land is flat")
    soil: bool = option(True, "Soil", "Cover the lowland with soil and grass")
    sand: bool = option(True, "Sand", "Lay sand along the shore")
    snow: bool = option(True, "Snow", "Cover the peaks with snow")
    water: bool = option(True, "Water", "Fill the valleys with water, up to the blocks at height 0")
    caves: bool = option(True, "Caves", "Carve tunnels and holes into the ground")
    islands: bool = option(True, "Islands", "Float islands in the sky")


@dataclass(frozen=True)
class EditOptions:
    action: str = option("ADD", "Action", "What the brush does", choices=_ACTIONS)
    shape: str = option("SPHERE", "Shape", "The brush's shape", choices=_BRUSHES)
    centre: tuple[float, float, float] = option(
        (0.0, 0.0, 0.0), "Centre", "The brush's middle, in world space"
    )
    radius: float = option(
        1.5,
        "Radius",
        "The brush takes the blocks whose centres are at most this far from its own",
        low=1e-5,
        slider=(0.05, 16),
        unit=LENGTH,
    )
    block_type: int = option(
        1,
        "Block Type",
        "The number of the type to add or paint. For a .vox file, that of a colour in its palette",
        low=1,
        high=255,
    )
