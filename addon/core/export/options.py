"""What an export can be told."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..options import LENGTH, Choice, option

COLLADA, GLB = ".dae", ".glb"
SUFFIXES = {"COLLADA": COLLADA, "GLTF": GLB}

FORMATS = (
    Choice("COLLADA", "Collada (.dae)", "For runtimes that load through Assimp, and Second Life"),
    Choice("GLTF", "glTF (.glb)", "For Godot, three.js, Unity and Unreal"),
)
PRESETS = (
    Choice("ASSIMP", "Assimp", "For runtimes that load through Assimp: any number of weights"),
    Choice("EPHENATION", "Ephenation", "One skeleton of 64 bones, 3 weights, blended matrices"),
    Choice("THREE", "three.js", "4 weights, 2 UV sets. It reads more of a .glb than of Collada"),
    Choice("GODOT", "Godot", "For Godot 4: 4 weights, 2 UV sets. Rigged meshes need .glb"),
    Choice("SECOND_LIFE", "Second Life", "Rigged mesh uploads: 4 weights, 1 UV set, no clips"),
)
CLIPS = (
    Choice("SCENE", "Timeline", "One clip: the scene as it plays from its first frame to its last"),
    Choice("ACTIONS", "Each Action", "One clip for each Action, over the Action's own range"),
    Choice("NONE", "None", "No animation: rigs are in their rest pose"),
)
ROOT_MOTIONS = (
    Choice("KEEP", "Keep", "The character travels as it does in Blender"),
    Choice("IN_PLACE", "In Place", "Take out its travel and its turning, for the game to move it"),
    Choice("EXTRACT", "Extract", "Move its travel and its turning to a new node above it"),
)
SCOPES = (
    Choice("VISIBLE", "Visible", "Everything that the viewport shows"),
    Choice("SELECTED", "Selected", "The selected objects, with the parents and rigs they need"),
    Choice("COLLECTION", "Collection", "The visible objects of one collection"),
)
UP_AXES = (
    Choice("Z", "Z Up", "Keep Blender's axes"),
    Choice("Y", "Y Up", "Turn the data so that Y points up and Blender's -Y becomes Z"),
)
INTERPOLATIONS = (
    Choice("PRESET", "As Preset", "Whatever the preset's runtime does"),
    Choice("SLERP", "Slerp", "The runtime blends each node's location, rotation and scale"),
    Choice("MATRIX", "Matrices", "The runtime blends accumulated matrices linearly"),
    Choice("BOTH", "Either", "Enough keys for both kinds of runtime"),
)


@dataclass(frozen=True)
class ExportOptions:
    preset: str = option("ASSIMP", "Preset", "The runtime whose limits to follow", choices=PRESETS)
    scope: str = option("VISIBLE", "Scope", "Which objects to export", choices=SCOPES)
    collection: str = option("", "Collection", "Export only this collection's objects")
    clips: str = option("SCENE", "Clips", "Which animation to export", choices=CLIPS)
    actions: tuple[str, ...] = option(
        (), "Actions", "The Actions that become clips. With none named, all of them do"
    )
    root_motion: str = option(
        "KEEP", "Root Motion", "What becomes of a character's travel", choices=ROOT_MOTIONS
    )
    game_skeleton: bool = option(
        False,
        "Game Skeleton",
        "Write only the bones that deform, joined into one tree. For Rigify and other control rigs",
    )
    verify: bool = option(
        False,
        "Verify After Export",
        "Read the file back, play it as the runtime would, and compare every mesh with Blender",
    )
    bake_materials: bool = option(
        False,
        "Bake Materials",
        "Bake what the file cannot hold, such as procedural textures, to images with Cycles",
    )
    tolerance: float = option(
        0.0,
        "Tolerance",
        "How far a vertex may stray from where Blender has it. "
        "Zero allows 0.05 percent of the size of what moves",
        low=0.0,
        slider=(0.0, 0.1),
        unit=LENGTH,
        advanced=True,
    )
    extra_joints: int = option(
        64,
        "Extra Joints",
        "The most joints to add to a mesh that plain bones would bend wrongly, as with shape keys, "
        "bendy bones, lattices or cloth. Zero adds none",
        low=0,
        high=256,
        unit="joints",
        advanced=True,
    )
    interpolation: str = option(
        "PRESET",
        "Playback",
        "How the runtime gets from one key to the next",
        choices=INTERPOLATIONS,
        advanced=True,
    )
    up_axis: str = option("Z", "Up Axis", "Which axis points up", choices=UP_AXES, advanced=True)
    max_weights: int = option(
        0,
        "Weights",
        "The most bones that may move one vertex. Zero follows the preset",
        low=0,
        high=64,
        unit="bones",
        advanced=True,
    )
    every_frame: bool = option(
        False,
        "Key Every Frame",
        "Write one key on each frame, instead of as few as the tolerance allows",
        advanced=True,
    )
    split_clips: bool = option(
        False,
        "One File per Clip",
        "Write the model once for each clip, with the clip's name added to the file's",
        advanced=True,
    )
    deform_only: bool = option(
        False,
        "Deform Bones Only",
        "Leave out control bones. Their motion is kept in the bones and objects that they move",
        advanced=True,
    )
    morphs: bool = option(
        False,
        "Shape Keys as Morphs",
        "Write Collada morph controllers, which few runtimes read. Otherwise joints carry "
        "the shape keys' motion",
        advanced=True,
    )
    gltf_morphs: bool = option(
        True,
        "Shape Keys as Morph Targets",
        "In a .glb, write shape keys as morph targets. Otherwise joints carry their motion",
        advanced=True,
    )
    copy_textures: bool = option(
        True, "Textures", "Copy the materials' images beside the file", advanced=True
    )
    bake_size: int = option(
        1024,
        "Bake Size",
        "The width and height of each baked image",
        low=16,
        high=8192,
        unit="pixels",
        advanced=True,
    )


def implied(given: Mapping[str, Any], suffix: str) -> dict[str, Any]:
    """What the options that a caller gave mean for those that it left to the saved settings."""
    found: dict[str, Any] = {}
    if given.get("collection"):
        found["scope"] = "COLLECTION"
    if given.get("actions"):
        found["clips"] = "ACTIONS"
    if "morphs" in given and suffix == GLB:
        found["gltf_morphs"] = given["morphs"]
    return {name: value for name, value in found.items() if name not in given}
