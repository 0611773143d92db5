"""What an export stores so that a runtime can light its meshes again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ...core.model.scene_graph import Node
from ...core.play.lighting import KEY, LIT, Lighting, colour_set, paint_of
from ...core.report import Report, listed
from ...live.light import targets
from ...scene.colours import paint_name

if TYPE_CHECKING:
    from bpy.types import Context, Object


def store(context: Context, sources: Mapping[Node, tuple[Object, str]], report: Report) -> None:
    """Fill the extras of meshes. `sources` has the object and bone that each node stands for."""
    saved, traced, unpainted = targets.saved_options(context.scene), [], []
    for node, (obj, _) in sources.items():
        if not node.geometry or obj.type != "MESH":
            continue
        own, paint, first = obj.gamekiln_light, paint_name(obj.data), paint_of(node.geometry)
        is_plain = not colour_set(node.geometry, LIT) or (first and first.name == paint)
        lighting = Lighting(own.mode, "" if is_plain else paint)
        if own.mode == "DYNAMIC":
            options, listed_lamps = targets.options_of(obj, saved), {e.lamp for e in own.lamps}
            lamps = [n.name for n, (lamp, _) in sources.items() if n.lamp and lamp in listed_lamps]
            lighting = replace(
                lighting,
                model=options.model,
                tone_map=options.tone_map,
                white=options.white,
                use_list=own.use_list,
                lamps=tuple(lamps) if own.use_list else (),
            )
            traced += [obj.name] * options.traces
            unpainted += [obj.name] * bool(lighting.paint and not colour_set(node.geometry, paint))
        if extras := lighting.as_extras():
            node.extras[KEY] = extras
    if traced:
        cause = "a game lights a Dynamic object without rays, so without shadows or occlusion"
        report.warn(listed(traced), cause, "Make it Static to keep them, or see it with Play")
    if unpainted:
        cause = "it is Dynamic, but the preset has no room for its paint, so its light stays fixed"
        report.warn(listed(unpainted), cause, "Choose a preset that reads two colour sets")
