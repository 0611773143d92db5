"""What a model has that glTF cannot hold."""

from ... import lights
from ...model.scene_graph import Model
from ...report import Report, counted, listed
from .write_looks import is_unlit, only_glows
from .writer import unique_names


def warn_of_losses(model: Model, report: Report) -> None:
    def warn(subjects: list[str], cause: str, remedy: str) -> None:
        if subjects:
            report.warn(listed(subjects), cause, remedy)

    names = unique_names([node for node in model.nodes if node.bone])
    if renamed := [f"{bone.name} to {name}" for bone, name in names.items() if bone.name != name]:
        cause = f"{counted(len(renamed), 'bone')} had to be renamed ({listed(renamed)})"
        remedy = "Use the new names in the game, or rename them in Blender"
        report.warn("Bones", f"{cause}, as runtimes need each name to be unique", remedy)
    lamps = {node.name: node.lamp for node in model.nodes if node.lamp}
    warn(
        [name for name, lamp in lamps.items() if lamp.kind == lights.AMBIENT],
        "glTF has no ambient light, so only Gamekiln's player shows it",
        "Bake the lighting, or add an ambient light in the game",
    )
    warn(
        [name for name, lamp in lamps.items() if lamp.intensity < 0],
        "glTF has no negative light, so it is switched off",
        "Bake the lighting",
    )
    warn(
        [m.name for m in model.materials() if any(t.wrap == "CLIP" for t in m.textures.values())],
        "glTF cannot clip an image, so its edge is extended instead",
        "Give the image an empty border",
    )
    baked = [m for n in model.nodes if is_unlit(n) for m in n.materials]
    warn(
        [m.name for m in baked if m and any(m.emission) and not only_glows(m)],
        "glTF draws a baked mesh unlit, and an unlit material has no emission",
        "Make its Base Color black, or export that mesh without a bake",
    )
    warn(
        [g.name for g in model.geometries() if any(c.values.max() > 1.001 for c in g.colours)],
        "glTF's vertex colours end at white, so brighter ones are clamped",
        "Keep them between 0 and 1",
    )
