"""What each consumer can take."""

from dataclasses import dataclass, replace

from .options import ExportOptions


@dataclass(frozen=True)
class Preset:
    """A limit of None is no limit."""

    title: str
    weights: int | None = None
    uv_sets: int | None = None
    colour_sets: int | None = None
    joints: int | None = None
    """In one skin; with `one_skeleton`, in the whole model."""
    vertices: int | None = None
    """In the whole model, once vertices are split by normal, UV and colour."""
    interpolation: str = "SLERP"
    one_skeleton: bool = False
    """Every mesh is skinned, and exactly the weighted joints are keyed."""
    animated: bool = True
    reads_morphs: bool = False
    dialect: str = ""
    """`THREE` or `GODOT`, whose Collada readers depart from the standard."""
    packs_textures: bool = False
    """Images are PNG or JPEG, and only the diffuse one can hold an alpha."""
    pbr: bool = False
    """Materials are glTF's: factors multiply textures, and metallic and roughness have a map."""
    collision_suffix: str = "_collision"
    separate_skeletons: bool = False
    """Nothing but joints may hang from a joint, and a joint's rest is read only from a skin."""
    avatar: bool = False
    """Joints are those of Second Life's avatar, by name and by axes."""

    @property
    def holds_stand_ins(self) -> bool:
        """Whether levels of detail and collision meshes go into the model's own file."""
        return not (self.avatar or self.one_skeleton)


PRESETS = {
    "ASSIMP": Preset("Assimp", uv_sets=8, colour_sets=8),
    "EPHENATION": Preset(
        "Ephenation",
        weights=3,
        uv_sets=1,
        colour_sets=1,
        joints=64,
        vertices=65_536,
        interpolation="MATRIX",
        one_skeleton=True,
    ),
    "THREE": Preset(
        "three.js", weights=4, uv_sets=2, colour_sets=1, dialect="THREE", packs_textures=True
    ),
    "GODOT": Preset(
        "Godot",
        weights=4,
        uv_sets=2,
        colour_sets=1,
        reads_morphs=True,
        dialect="GODOT",
        collision_suffix="-colonly",
        separate_skeletons=True,
    ),
    "SECOND_LIFE": Preset(
        "Second Life",
        weights=4,
        uv_sets=1,
        colour_sets=0,
        joints=110,
        animated=False,
        avatar=True,
        collision_suffix="_PHYS",
    ),
}


def preset_for(options: ExportOptions) -> Preset:
    """The chosen preset, with what the options override."""
    preset = PRESETS[options.preset]
    if options.interpolation != "PRESET":
        preset = replace(preset, interpolation=options.interpolation)
    return replace(preset, weights=options.max_weights or preset.weights)
