"""What a .blend keeps for the Voxels tool: options, block types, and how each object was made."""

from functools import cache
from typing import Any

import bpy
from bpy import props
from bpy.types import Object, Scene

from ..core.errors import KilnError
from ..core.voxels import blocks, starting_points
from ..core.voxels.blocks import DEFAULT_TYPES, BlockType, Finish
from ..core.voxels.options import CaveOptions, EditOptions, ImportOptions, TerrainOptions
from ..scene.compat.export import RELATIVE_PATH
from ..scene.registration import Registration
from .properties import read_options, with_options

CAVES, TERRAIN, FILE, MESH = "CAVES", "TERRAIN", "FILE", "MESH"
OPTIONS: dict[str, tuple[str, type]] = {
    CAVES: ("caves", CaveOptions),
    TERRAIN: ("terrain", TerrainOptions),
    FILE: ("voxels", ImportOptions),
    MESH: ("voxels", ImportOptions),
}
"""For each source: its group in `Object.gamekiln_blocks`, and its options."""

STARTS = {
    CAVES: starting_points.CAVES,
    TERRAIN: starting_points.TERRAIN,
    MESH: starting_points.MESH,
}

_SOURCES = [
    (CAVES, "Caves", "Generate caves", 1),
    (TERRAIN, "Terrain", "Generate a landscape", 2),
    (FILE, "File", "Import a MagicaVoxel .vox file or a NumPy .npy array", 3),
    (MESH, "Mesh", "Turn closed meshes into blocks", 4),
]
_SHAPES = [
    (blocks.SMOOTH, "Smooth", "Its corners move, and it fades into other smooth types", 0),
    (blocks.RIGID, "Rigid", "It stays a cube", 1),
    (blocks.SEE_THROUGH, "See-Through", "It stays a cube, and what lies behind it is drawn", 2),
    (blocks.LEVEL, "Water", "It stays level, and what lies behind it is drawn", 3),
]


def _factor(name: str, description: str, default: float) -> Any:
    return props.FloatProperty(
        name=name, description=description, default=default, min=0, max=1, subtype="FACTOR"
    )


def _start_menu(source: str) -> Any:
    """Until one is chosen it is the first starting point, or Custom if the scene has settings."""
    stored, (name, kind) = f"{source.lower()}_chosen", OPTIONS[source]
    items = [(p.label, p.label, p.help, number) for number, p in enumerate(STARTS[source], 1)]

    def get(starts: Any) -> int:
        if (chosen := getattr(starts, stored)) >= 0:
            return chosen
        # Only what a starting point hides counts: a new seed must not leave the starting point.
        saved: Any = read_options(kind, getattr(starts.id_data, f"gamekiln_{name}"))
        return int(
            all(getattr(saved, key) == getattr(kind(), key) for key in STARTS[source][0].options)
        )

    return props.EnumProperty(
        name="Start From",
        description="Settings that suit a purpose. All can be changed once the object is made",
        items=[*items, ("CUSTOM", "Custom", "Choose every setting yourself", 0)],
        get=get,
        set=lambda starts, number: setattr(starts, stored, number),
    )


def _type_menu(stored: str, name: str, description: str, *, optional: bool = False) -> Any:
    """The block types by name, for the number that the property `stored` holds."""

    def items(owner: Any, _: Any) -> list[tuple[str, str, str, int]]:
        scene = owner.id_data if isinstance(owner.id_data, Scene) else bpy.context.scene
        names = {0: "None"} if optional else {}
        names |= {kind.number: kind.name for kind in block_types(scene)}
        names.setdefault(getattr(owner, stored), "")
        return [_menu_entry(*entry) for entry in names.items()]

    return props.EnumProperty(
        name=name,
        description=description,
        items=items,
        get=lambda owner: getattr(owner, stored),
        set=lambda owner, number: setattr(owner, stored, number),
        options={"SKIP_SAVE"},
    )


@cache  # Blender does not keep a menu's strings alive
def _menu_entry(number: int, name: str) -> tuple[str, str, str, int]:
    return str(number), name or f"Block {number}", f"Number {number}" if number else "", number


def filling_menu() -> Any:
    return _type_menu("block_type", "Block Type", "The type that fills a mesh with no colours")


class GAMEKILN_PG_voxel_starts(bpy.types.PropertyGroup):
    caves: _start_menu(CAVES)
    terrain: _start_menu(TERRAIN)
    mesh: _start_menu(MESH)
    caves_chosen: props.IntProperty(default=-1, options={"HIDDEN"})
    terrain_chosen: props.IntProperty(default=-1, options={"HIDDEN"})
    mesh_chosen: props.IntProperty(default=-1, options={"HIDDEN"})


@with_options(ImportOptions)
class GAMEKILN_PG_voxels(bpy.types.PropertyGroup):
    block_type_name: filling_menu()


@with_options(CaveOptions)
class GAMEKILN_PG_caves(bpy.types.PropertyGroup):
    pass


@with_options(TerrainOptions)
class GAMEKILN_PG_terrain(bpy.types.PropertyGroup):
    pass


@with_options(EditOptions)
class GAMEKILN_PG_block_brush(bpy.types.PropertyGroup):
    block_type_name: _type_menu("block_type", "Block Type", "The type to add or paint")


class GAMEKILN_PG_block_type(bpy.types.PropertyGroup):
    name: props.StringProperty(name="Name", description="The name of the type and of its material")
    number: props.IntProperty(
        name="Number",
        description="The value that stands for this type in a .npy file. "
        "Caves use 1, and terrain 1 to 6",
        default=1,
        min=1,
        max=255,
    )
    shape: props.EnumProperty(
        name="Shape", description="How smoothing treats the type", items=_SHAPES
    )
    colour: props.FloatVectorProperty(
        name="Colour",
        description="The type's vertex colour",
        default=(0.5, 0.5, 0.5),
        min=0,
        max=1,
        subtype="COLOR",
    )
    top: props.IntProperty(
        name="Top Type",
        description="The number of the type that faces pointing up become, as soil becomes grass. "
        "0 for none",
        min=0,
        max=255,
    )
    top_name: _type_menu(
        "top", "Top Type", "What faces that point up become, as soil becomes grass", optional=True
    )
    rock: props.BoolProperty(
        name="Rock", description="The type shows strata, and is wet where it encloses the air"
    )
    roughness: _factor("Matt", "The roughness of the ready material: 0 is a mirror", 0.9)
    opacity: _factor("Opacity", "How much the ready material hides of what is behind it", 1.0)
    image: props.PointerProperty(
        type=bpy.types.Image,
        name="Texture",
        description="An image that the ready material multiplies the colour by, and fades",
    )
    material: props.PointerProperty(
        type=bpy.types.Material,
        name="Material",
        description="A material of your own for this type. Leave it empty for the ready one",
    )


class GAMEKILN_PG_voxel_slot(bpy.types.PropertyGroup):
    """A material slot as it was made, by its block type's name, to see what the artist changed."""

    material: props.StringProperty(options={"HIDDEN"})


class GAMEKILN_PG_blocks(bpy.types.PropertyGroup):
    """How an object was made. A part, such as a chunk, leaves that to its parent."""

    source: props.EnumProperty(
        items=[("NONE", "None", "Not made of blocks", 0), *_SOURCES], options={"HIDDEN"}
    )
    filepath: props.StringProperty(
        name="File",
        description="The file that is read again on Regenerate",
        subtype="FILE_PATH",
        options=RELATIVE_PATH,
    )
    original: props.PointerProperty(
        type=Object,
        name="Mesh",
        description="The closed mesh that is turned into blocks",
        poll=lambda _, obj: obj.type == "MESH",
    )
    voxels: props.PointerProperty(type=GAMEKILN_PG_voxels)
    caves: props.PointerProperty(type=GAMEKILN_PG_caves)
    terrain: props.PointerProperty(type=GAMEKILN_PG_terrain)
    home: props.FloatVectorProperty(options={"HIDDEN"})
    """Where the object was put. While it is still there, it follows a new origin."""
    part: props.StringProperty(options={"HIDDEN"})
    is_vox_part: props.BoolProperty(options={"HIDDEN"})
    last_read: props.StringProperty(options={"HIDDEN"})
    """The file's full path at that time."""
    edits: props.StringProperty(options={"HIDDEN"})
    """A line for each dab of the brush."""
    stamp: props.StringProperty(options={"HIDDEN"})
    has_entrance: props.BoolProperty(options={"HIDDEN"})
    entrance: props.FloatVectorProperty(options={"HIDDEN"})
    """A place just above a floor of the largest cave."""
    slots: props.CollectionProperty(type=GAMEKILN_PG_voxel_slot)


def starting_options(scene: Scene, source: str) -> dict[str, Any]:
    """The arguments that the panel's button passes for the chosen starting point."""
    chosen = getattr(scene.gamekiln_voxel_starts, source.lower(), "")
    return next((point.options for point in STARTS.get(source, ()) if point.label == chosen), {})


def block_types(scene: Scene) -> list[BlockType]:
    """The scene's own list, or the built-in one while that is empty."""
    return [_block_type(item) for item in scene.gamekiln_block_types] or list(DEFAULT_TYPES)


def reset_block_types(scene: Scene) -> None:
    """Make the list a copy of the built-in types."""
    scene.gamekiln_block_types.clear()
    for kind in DEFAULT_TYPES:
        _append(scene, kind)
    scene.gamekiln_block_type_index = 0


def add_block_type(scene: Scene) -> None:
    """Add a type with the first number that is free."""
    if not scene.gamekiln_block_types:
        reset_block_types(scene)
    free = set(range(1, 256)) - {item.number for item in scene.gamekiln_block_types}
    if not free:
        raise KilnError("Block Types", "all 255 numbers are taken", "Remove a type")
    _append(scene, BlockType(min(free), f"Block {min(free)}", (0.5, 0.5, 0.5)))
    scene.gamekiln_block_type_index = len(scene.gamekiln_block_types) - 1


def remove_block_type(scene: Scene) -> None:
    """Remove the type on show."""
    index = scene.gamekiln_block_type_index
    scene.gamekiln_block_types.remove(index)
    scene.gamekiln_block_type_index = max(0, min(index, len(scene.gamekiln_block_types) - 1))


def _append(scene: Scene, kind: BlockType) -> None:
    item = scene.gamekiln_block_types.add()
    for name in ("name", "number", "shape", "colour", "top", "rock"):
        setattr(item, name, getattr(kind, name))
    item.roughness, item.opacity = kind.finish.roughness, kind.finish.opacity


def generated_root(obj: Object) -> Any:
    """The object that holds the settings `obj` was made with, or None."""
    while obj is not None and obj.gamekiln_blocks.part and obj.parent:
        obj = obj.parent
    return obj if obj is not None and obj.gamekiln_blocks.source in OPTIONS else None


def _block_type(item: Any) -> BlockType:
    # Rounding undoes float32, so that an unedited list equals the built-in one.
    red, green, blue, roughness, opacity = (
        round(value, 6) for value in (*item.colour, item.roughness, item.opacity)
    )
    colour, finish = (red, green, blue), Finish(roughness, opacity=opacity)
    return BlockType(item.number, item.name, colour, item.shape, item.top, item.rock, finish)


REGISTRATION = Registration(
    classes=[
        GAMEKILN_PG_voxels,
        GAMEKILN_PG_caves,
        GAMEKILN_PG_terrain,
        GAMEKILN_PG_block_brush,
        GAMEKILN_PG_block_type,
        GAMEKILN_PG_voxel_starts,
        GAMEKILN_PG_voxel_slot,
        GAMEKILN_PG_blocks,
    ],
    properties=[
        ("Scene", "gamekiln_voxels", props.PointerProperty(type=GAMEKILN_PG_voxels)),
        ("Scene", "gamekiln_caves", props.PointerProperty(type=GAMEKILN_PG_caves)),
        ("Scene", "gamekiln_terrain", props.PointerProperty(type=GAMEKILN_PG_terrain)),
        ("Scene", "gamekiln_block_types", props.CollectionProperty(type=GAMEKILN_PG_block_type)),
        (
            "Scene",
            "gamekiln_block_type_index",
            props.IntProperty(name="Block Type", description="The block type on show", min=0),
        ),
        (
            "Scene",
            "gamekiln_voxel_source",
            props.EnumProperty(name="Source", description="What to make blocks of", items=_SOURCES),
        ),
        ("Scene", "gamekiln_block_brush", props.PointerProperty(type=GAMEKILN_PG_block_brush)),
        ("Scene", "gamekiln_voxel_starts", props.PointerProperty(type=GAMEKILN_PG_voxel_starts)),
        ("Object", "gamekiln_blocks", props.PointerProperty(type=GAMEKILN_PG_blocks)),
    ],
)
