"""The options of an import."""

from dataclasses import dataclass

from ..options import Choice, option

SUFFIXES = (".dae", ".zae")

_BONE_AXES = (
    Choice("CHILDREN", "Towards Children", "Point each bone at the next, which is easier to pose"),
    Choice("FILE", "As in the File", "Keep each joint's own axes, for retargeting"),
)


@dataclass(frozen=True)
class ImportOptions:
    scale: float = option(
        1.0,
        "Scale",
        "Multiplies the file's own unit, for a file that states the wrong one",
        low=1e-6,
        high=1e6,
        slider=(0.001, 1000),
    )
    bone_axes: str = option(
        "CHILDREN",
        "Bones",
        "Which way bones point, where the file does not give their tails",
        choices=_BONE_AXES,
    )
    fit_timeline: bool = option(
        True,
        "Fit Timeline",
        "End the scene's frames with the first clip, if nothing else in the scene is animated",
    )
