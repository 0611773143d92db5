"""One object's lighting on its way from the scene, through the core, and back."""

import dataclasses
import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Depsgraph, Mesh, Object, Scene

from ...core.light import lights_file
from ...core.light.model import Visibility
from ...core.light.options import LightOptions
from ...core.light.refine import Refinement
from ...core.light.surface import Surface, lit_colours
from ...core.lights import AMBIENT, Light
from ...scene import arrays, colours
from ...scene.light import linking, stores, surfaces
from ...scene.light.fingerprint import fingerprint, place_of, shape_of
from ...scene.light.instances import Placed
from ...scene.light.surroundings import Surroundings
from ...settings.properties import read_options

UNFINISHED = "unfinished"
"""Stands for an object's digest while its rays are still to be cast."""
UNLIT = "unlit"
MOST_CHECKED = 50_000
"""Finding more triangles than this, only to ask if they are too big, would double a plain bake."""

Shining = list[tuple[Light, Object]]
"""Each light with its lamp object."""


class Stamp(NamedTuple):
    """What an object's light was made from. Each field is saved on it."""

    baked: str
    baked_mesh: str
    baked_shape: str
    baked_options: str
    baked_frame: float


@dataclass
class BakeTarget:
    obj: Object
    name: str
    """Of the scene's object that shows it. It can still be read after that has been deleted."""
    matrix: np.ndarray
    """Measured from the anchor, like the lights and the surface."""
    options: LightOptions
    lights: list[Light] | None
    """None for an Unlit object."""
    surface: Surface
    reshaped: bool
    """Whether modifiers give it other points than those of its own mesh."""
    stamp: Stamp
    surroundings: str = ""
    still: str = ""
    sides: list[Visibility] = field(default_factory=list)
    """What the colours are made with. Until rays are cast, it may be an earlier target's."""
    known: list[Visibility] = field(default_factory=list)
    """What rays have found that is sure to be true."""
    refinement: Refinement | None = None
    display: np.ndarray = field(init=False)
    """Its colours, once it is shaded."""

    @property
    def size(self) -> int:
        return len(self.surface.positions)

    @property
    def traces(self) -> bool:
        return self.options.traces and self.lights is not None

    @property
    def is_cut(self) -> bool:
        cuts = self.refinement
        return cuts is not None and len(cuts.corners) > len(self.surface.triangles)

    def shade(self) -> None:
        if self.refinement is None:
            self.display = lit_colours(self.surface, self.lights, self.options, self.sides)
            return
        self.display = fitted = self.refinement.colours(self.surface, self.options)
        if not self.is_cut:
            self.display = np.ones((self.size, 4), np.float32)
            self.display[self.refinement.corners.ravel()] = fitted


def local_object(name: str) -> Any:
    """The object of this name that is not a library's, or None."""
    objects: Any = bpy.data.objects
    return objects.get((name, None))


def make_target(
    placed: Placed,
    depsgraph: Depsgraph,
    shining: Shining,
    anchor: np.ndarray,
    options: LightOptions,
    earlier: BakeTarget | None = None,
) -> BakeTarget:
    """`earlier` lends its surface, for an object that has not changed since."""
    obj, lights = placed.obj, lights_for(placed, shining)
    matrix = surfaces.from_anchor(placed.matrix, anchor)
    if earlier:
        surface, reshaped = earlier.surface, earlier.reshaped
        own, shape = earlier.stamp.baked_mesh, earlier.stamp.baked_shape
    else:
        mesh = obj.evaluated_get(depsgraph).data
        faces = (
            options.traces
            or options.refine
            or len(mesh.loops) - 2 * len(mesh.polygons) <= MOST_CHECKED
        )
        surface = surfaces.read_surface(
            mesh, matrix, _paint_on(mesh, obj.data), options, faces=faces
        )
        surface = replace(surface, two_sided=obj.gamekiln_light.two_sided)
        reshaped, own, shape = _is_reshaped(obj, mesh), fingerprint(obj.data), shape_of(obj, mesh)
    near = None if lights is None else [_moved(light, anchor) for light in lights]
    lit_as, frame = digest(placed, lights, options), frame_of(depsgraph.scene)
    stamp = Stamp(lit_as, own, shape, options_digest(options), frame)
    return BakeTarget(obj, placed.owner.name, matrix, options, near, surface, reshaped, stamp)


def frame_of(scene: Scene) -> float:
    return scene.frame_current + scene.frame_subframe


def lights_for(placed: Placed, shining: Shining) -> list[Light] | None:
    """The lights that reach an object, or None if it is Unlit."""
    own, names = placed.obj.gamekiln_light, linking.names_of(placed.obj, placed.owner)
    if own.mode == "UNLIT":
        return None
    listed, found = {entry.lamp for entry in own.lamps}, []
    for light, lamp in shining:
        receivers = linking.read(lamp.light_linking.receiver_collection)
        if (lamp in listed or not own.use_list) and (not receivers or receivers.admits(names)):
            found.append(light)
        elif light.type == AMBIENT:  # were it absent, the engine's default would take its place
            found.append(replace(light, intensity=0.0))
    return found


def digest(placed: Placed, lights: list[Light] | None, options: LightOptions) -> str:
    """Changes when an object's lamps, place or options do."""
    if lights is None:
        return UNLIT
    lamps = _lights_digest(tuple(lights))
    return lights_file.digest((), lamps, place_of(placed.matrix), _set_options(options))


def still_digest(
    placed: Placed, shining: Shining, options: LightOptions, surroundings: Surroundings
) -> str:
    """Changes when its place, a lamp or its surroundings do, but not with the frame."""
    steady = [(light, lamp) for light, lamp in shining if not surroundings.can_move(lamp)]
    place = None if surroundings.can_move(placed.owner) else place_of(placed.matrix)
    lamps = _lights_digest(tuple(lights_for(placed, steady) or ()))
    return lights_file.digest((), lamps, place, surroundings.digests(options).still)


def options_digest(options: LightOptions) -> str:
    return lights_file.digest((), _set_options(options))


def options_of(obj: Object, saved: LightOptions) -> LightOptions:
    """The scene's options, but for those that the object's last bake was given otherwise."""
    overrides = json.loads(obj.gamekiln_light.overrides or "{}")
    known = {name: value for name, value in overrides.items() if hasattr(saved, name)}
    return replace(saved, **known) if known else saved


@lru_cache(maxsize=1)
def overrides(options: LightOptions, saved: LightOptions) -> str:
    """What `options_of` needs to get from the scene's options to `options`."""
    used = dataclasses.asdict(replace(options, lights=""))
    differing = {name: value for name, value in used.items() if getattr(saved, name) != value}
    return json.dumps(differing) if differing else ""


def saved_options(scene: Scene) -> LightOptions:
    return read_options(LightOptions, scene.gamekiln_light)


def _paint_on(evaluated: Mesh, mesh: Mesh) -> str:
    """Nodes can make the paint, and a renamed one keeps its old name until the next evaluation."""
    own = colours.paint_name(mesh)
    if own in evaluated.color_attributes:
        return own
    other = colours.paint_name(evaluated)
    return "" if other in mesh.color_attributes else other


def _is_reshaped(obj: Object, evaluated: Mesh) -> bool:
    others = [m for m in obj.modifiers if not stores.is_ours(m, stores.LIT)]
    # Nodes can build a mesh just like the original, but without its attributes.
    nodes = any(m.type == "NODES" and not stores.is_ours(m, stores.REFINE) for m in others)
    if nodes and len(others) < len(obj.modifiers):
        return True
    if others and len(obj.data.vertices) == len(evaluated.vertices):
        return not np.array_equal(
            arrays.corner_vertices(obj.data), arrays.corner_vertices(evaluated)
        )
    return bool(others)


def _moved(light: Light, anchor: np.ndarray) -> Light:
    if not anchor.any():
        return light
    x, y, z = (light.position - anchor).tolist()
    return replace(light, position=(x, y, z))


@lru_cache(maxsize=8)
def _lights_digest(lights: tuple[Light, ...]) -> str:
    return lights_file.digest(lights)


@lru_cache(maxsize=8)
def _set_options(options: LightOptions) -> list[tuple[str, Any]]:
    """Those off their defaults, so that a new option does not make every old bake stale."""
    values = dataclasses.asdict(replace(options, lights="", duplicates=LightOptions.duplicates))
    if not options.refine:
        del values["max_triangles"]
    return [
        (name, f"{value:.6g}" if isinstance(value, int | float) else value)
        for name, value in values.items()
        if value != getattr(LightOptions, name)
    ]
