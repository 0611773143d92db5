"""What each point of a surface can see of the lamps and of its surroundings."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from ..lights import AMBIENT, Light
from ..progress import Steps, portion
from .blur import Blur
from .glow import glow
from .hemisphere import gather
from .model import Visibility
from .options import LightOptions
from .ray_origins import RayOrigins, place_origins
from .scenery import Scenery
from .shadows import shadow
from .surface import Surface

_PLACING_SHARE = 0.1


def trace(
    surface: Surface,
    lights: Sequence[Light],
    scenery: Scenery,
    options: LightOptions,
    offset: float,
    known: Visibility | None = None,
) -> Steps[Visibility]:
    """Cast the rays that `options` ask for, but for those whose outcome is `known`.

    Each light needs a name of its own. `offset` is the surface's `fitted_offset`.
    """
    if known and not options.bounce:  # then only the shadows depend on the lamps
        lights = [light for light in _casting(lights, options) if light.name not in known.shadows]
        options = replace(options, occlusion=False, sky=False, world=False, emission=False)
        if not lights:
            return known
    starts = yield from portion(place_origins(surface, scenery, offset), 0, _PLACING_SHARE)
    had = known.shadows if known else {}
    seen = yield from portion(look_around(starts, lights, scenery, options, had), _PLACING_SHARE, 1)
    seen = seen.mapped(Blur(starts, options.blur))
    # Where a lamp does not reach, it may yet be dragged before the next rays are cast.
    seen.shadows = {name: np.nan_to_num(share, nan=1) for name, share in seen.shadows.items()}
    if starts.of_point is not None:
        seen = seen.take(starts.of_point)
    return replace(known if known and not options.bounce else seen, shadows=had | seen.shadows)


def look_around(
    starts: RayOrigins,
    lights: Sequence[Light],
    scenery: Scenery,
    options: LightOptions,
    known: Container[str] = (),
) -> Steps[Visibility]:
    """A shadow is NaN where its lamp does not reach, and left out if the lamp's name is `known`."""
    lamps = [light for light in lights if light.enabled and light.type != AMBIENT]
    casting = [light for light in _casting(lights, options) if light.name not in known]
    gathered = options.gathers * options.rays * (1 + options.bounce * len(lamps) / 4)
    work = np.cumsum([gathered, options.emission * options.rays, *[6] * len(casting)])
    marks, seen = (work / max(work[-1], 1)).tolist(), Visibility()
    if options.gathers:
        seen = yield from portion(gather(starts, lamps, scenery, options), 0, marks[0])
    if options.emission:
        seen.glow = yield from portion(glow(starts, scenery), marks[0], marks[1])
    for light, start, stop in zip(casting, marks[1:], marks[2:], strict=False):
        steps = shadow(starts, light, scenery, options)
        seen.shadows[light.name] = yield from portion(steps, start, stop)
    return seen


def _casting(lights: Sequence[Light], options: LightOptions) -> list[Light]:
    lamps = [light for light in lights if light.enabled and light.type != AMBIENT]
    return [light for light in lamps if light.shadow and options.shadows]


def still_true(seen: Visibility, before: Sequence[Light], now: Sequence[Light]) -> Visibility:
    """The part of `seen` that holds after the lights, and nothing else, have changed."""

    def shapes(lights: Sequence[Light]) -> set[Light]:
        return {replace(light, color=Light.color, intensity=1.0) for light in lights}

    same = {light.name for light in shapes(before) & shapes(now)}
    shadows = {name: share for name, share in seen.shadows.items() if name in same}
    return replace(seen, shadows=shadows, bounce=None)
