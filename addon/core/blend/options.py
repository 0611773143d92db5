"""The options of a bake."""

from dataclasses import dataclass

from ..options import PATH, option


@dataclass(frozen=True)
class BlendOptions:
    stack: str = option(
        "", "Stack", "A stack file to load before baking", unit=PATH, batch_only=True
    )
    armature: str = option(
        "",
        "Armature",
        "The armature object to bake. By default, those that the stack belongs to",
        batch_only=True,
    )
    keys_per_frame: int = option(
        1,
        "Keys per Frame",
        "How many keys the bake sets in each frame. More keep fast motion right between frames",
        low=1,
        high=16,
        unit="keys",
        advanced=True,
    )
