"""One frame, pass by pass, after Ephenation's renderer."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import gpu
import numpy as np

from ..core.lights import AMBIENT, DIRECTIONAL, TYPES
from ..core.play import cameras
from ..core.play.cameras import SHADOW_TEXELS
from ..core.play.lighting import Lighting
from ..core.play.shots import Shot, fog_distance, marker_place
from ..core.play.stage import Mesh, Stage
from . import device, mesh_shaders, screen_shaders
from .glsl import FRAME, NOTHING
from .meshes import Meshes, Part, Pixels

_TARGETS = ("colours", "normals", "glows", "lights", "sheens", "transparents", "combined")
_SKIN_VIEWS = {"BONES": {"JOINTS", "STRONGEST"}, "WEIGHTS": {"JOINTS"}}
_SHAPE_VIEWS = ("NORMAL", "POSITION", "DEPTH", *_SKIN_VIEWS)  # here glass is solid too
_FINISHED_VIEWS = ("FINAL", "BIND", "REFLECTION")
_QUAD = np.array([[0, 1], [2, 1], [2, 3], [0, 1], [2, 3], [0, 3]])  # of left, bottom, right, top


class Renderer:
    """Make and use it only where there is a GPU context."""

    def __init__(self, stage: Stage, pixels: Pixels, hues: np.ndarray) -> None:
        self.stage, self.meshes = stage, Meshes(stage, pixels, hues)
        self.shader = cache(device.Shader)
        self.targets: dict[str, Any] = {}
        self._size = (0, 0)

    def draw(self, shot: Shot) -> Any:
        """The texture that holds the picture, until the next is drawn."""
        if shot.size != self._size:
            self._size = shot.size
            self.targets = {name: device.target(shot.size) for name in _TARGETS}
            self.targets |= {
                n: device.target(shot.size, "RGBA32F") for n in ("positions", "result")
            }
            self.targets["depths"] = device.target(shot.size, "DEPTH_COMPONENT32F")
            self.targets["sun_depths"] = device.target((1, 1), "DEPTH_COMPONENT32F")
        self.meshes.morph(shot.pose.shapes)
        _Frame(self, shot).draw()
        return self.targets["result"]


class _Frame:
    def __init__(self, renderer: Renderer, shot: Shot) -> None:
        self._renderer, self._shot, self._view = renderer, shot, shot.options.view
        stage, options = renderer.stage, shot.options
        self._deferred = self._view in ("LIGHT", "SHADOW") or (
            options.look == "DEFERRED" and self._view not in _SKIN_VIEWS
        )
        self._look = {"DEFERRED"} if self._deferred else _SKIN_VIEWS.get(self._view, set())
        palette = stage.bind_palette() if self._view == "BIND" else stage.palette(shot.pose)
        self._corners = stage.corners(palette)
        self._handedness = np.where(np.linalg.det(palette[:, :3, :3]) < 0, -1.0, 1.0).tolist()
        self._uniforms = self._common_uniforms()
        self._lighting: dict[Lighting, tuple[float, ...]] = {}
        self._lamps = self._take_sun() if self._deferred else self._dynamic_lamps()
        self._inputs = renderer.meshes.tables | {
            "frame": device.uniform_buffer(self._uniforms),
            "palette": device.table(palette[:, :3]),
            "lamps": device.table(self._lamps.view(np.float32)),
        }

    def draw(self) -> None:
        options, view = self._shot.options, self._view
        solid, clear = self._sorted_parts()
        self._draw_g_buffer(solid)
        if self._deferred:
            self._draw_shadow_map(solid)
            self._draw_light()
        self._draw_transparent(clear)
        if view not in _FINISHED_VIEWS:
            self._fill(screen_shaders.BUFFER, {view, *["RAW"] * self._shot.raw}, "result")
            return
        self._fill(screen_shaders.COMBINE, {options.marker}, "combined")
        is_wet = any(mesh.is_wet for mesh in self._renderer.stage.meshes)
        tracing = "CALIBRATION" if view == "REFLECTION" else "WET" if is_wet else "DRY"
        self._fill(screen_shaders.FINISH, {tracing, options.march}, "result")

    def _common_uniforms(self) -> np.ndarray:
        stage, options, viewpoint = self._renderer.stage, self._shot.options, self._shot.viewpoint
        marker = marker_place(stage, self._shot.pose, options)
        values = {
            "camera": viewpoint.matrix.T,
            "eye": (*viewpoint.eye, viewpoint.is_perspective),
            "forward": (*viewpoint.forward, 0),
            "up": (*stage.upright[:, 2], 0),
            "low": (*self._corners.min(axis=(0, 1)), 0),
            "high": (*self._corners.max(axis=(0, 1)), 0),
            "marker": (*marker, options.marker_radius),
            "metres": stage.model.metres,
            "fog": fog_distance(stage, options),
            "haze": options.haze,
            "ripple": options.ripple,
            "white": options.white,
            "per_channel": options.tone_map == "CHANNELS",
        }
        return np.array(tuple(values.get(name, 0) for name in FRAME.names or ()), FRAME)

    def _take_sun(self) -> np.ndarray:
        """Put ambient light and the strongest sun among the uniforms. Returns the other lamps."""
        stage, uniforms = self._renderer.stage, self._uniforms
        lamps = stage.pixel_lamps(self._shot.pose)
        taken = lamps["kind"] == TYPES.index(AMBIENT)
        uniforms["ambient"][:3] = lamps["colour"][taken].sum(axis=0)
        strengths = lamps["colour"].sum(axis=1) * (lamps["kind"] == TYPES.index(DIRECTIONAL))
        if strengths.max() > 0:
            sun = lamps[strengths.argmax()]
            taken[strengths.argmax()] = True
            points, viewpoint = self._corners.reshape(-1, 3), self._shot.viewpoint
            matrices = cameras.cascades(sun["direction"], points, viewpoint, stage.model.metres)
            uniforms["sun"][:3], uniforms["sunlight"][:3] = sun["direction"], sun["colour"]
            uniforms["cascades"][: len(matrices)] = matrices.transpose(0, 2, 1)
            uniforms["cascade_count"] = len(matrices)
        uniforms["lamp_count"] = (~taken).sum()
        return lamps[~taken]

    def _dynamic_lamps(self) -> np.ndarray:
        """A run of lamps for each way in which Dynamic meshes are lit."""
        stage, runs, first = self._renderer.stage, [], 0
        for lighting in dict.fromkeys(mesh.lighting for mesh in stage.meshes if mesh.is_dynamic):
            runs.append(stage.vertex_lamps(self._shot.pose, lighting))
            white = lighting.white * (lighting.model == "LINEAR")
            self._lighting[lighting] = first, len(runs[-1]), white, lighting.tone_map == "CHANNELS"
            first += len(runs[-1])
        return np.concatenate(runs or [np.empty(0, np.float32)])

    def _sorted_parts(self) -> tuple[list[Part], list[Part]]:
        """Solid parts from front to back, and half-transparent ones from back to front."""
        depths = self._renderer.stage.centres(self._corners) @ self._shot.viewpoint.forward
        parts = sorted(self._renderer.meshes.parts, key=lambda part: depths[part.number])
        if self._view in _SHAPE_VIEWS:
            return parts, []
        clear = {part for part in parts if part.surface.material.alpha_mode == "BLEND"}
        return [p for p in parts if p not in clear], [p for p in reversed(parts) if p in clear]

    def _draw_g_buffer(self, parts: list[Part]) -> None:
        targets = self._renderer.targets
        buffers = [targets[name] for name in ("colours", "normals", "positions", "glows")]
        for buffer in buffers:
            buffer.clear(
                format="FLOAT", value=(0, 0, 0, NOTHING * (buffer is targets["positions"]))
            )
        with device.drawing_to(*buffers, depth=targets["depths"]) as framebuffer:
            framebuffer.clear(depth=1.0)
            for part in parts:
                sides = "NONE" if part.surface.material.double_sided else "BACK"
                self._draw_part(mesh_shaders.G_BUFFER, part, sides)

    def _draw_shadow_map(self, parts: list[Part]) -> None:
        targets, count = self._renderer.targets, int(self._uniforms["cascade_count"])
        if not count:
            return
        if targets["sun_depths"].width != count * SHADOW_TEXELS:
            size = count * SHADOW_TEXELS, SHADOW_TEXELS
            targets["sun_depths"] = device.target(size, "DEPTH_COMPONENT32F")
        with device.drawing_to(depth=targets["sun_depths"]) as framebuffer:
            framebuffer.clear(depth=1.0)
            for cascade in range(count):
                gpu.state.viewport_set(cascade * SHADOW_TEXELS, 0, SHADOW_TEXELS, SHADOW_TEXELS)
                for part in parts:
                    self._draw_part(mesh_shaders.SHADOW, part, "NONE", cascade)

    def _draw_light(self) -> None:
        """Ambient light and the sun everywhere, then a quad over each other lamp's reach."""
        self._fill(screen_shaders.SUN, (), "lights", "sheens")
        lamps = self._lamps
        if not len(lamps):
            return
        reach = np.where(lamps["kind"] == TYPES.index(DIRECTIONAL), 1e15, lamps["far"])
        rectangles = cameras.covered_rectangles(lamps["position"], reach, self._shot.viewpoint)
        texels = lamps.view(np.float32).reshape(-1, 4, 4).repeat(len(_QUAD), axis=0).swapaxes(0, 1)
        attributes = dict(zip(screen_shaders.LAMP_TEXELS, texels, strict=True))
        attributes["corner"] = rectangles[:, _QUAD].reshape(-1, 2)
        quads = device.batch([device.vertex_buffer(attributes)])
        defines = ["HAZE"] * bool(self._shot.options.haze)
        self._fill(screen_shaders.LAMPS, defines, "lights", "sheens", quads=quads)

    def _draw_transparent(self, parts: list[Part]) -> None:
        targets = self._renderer.targets
        targets["transparents"].clear(format="FLOAT", value=(0, 0, 0, 0))
        with device.drawing_to(
            targets["transparents"], depth=targets["depths"], blend="ALPHA_PREMULT"
        ):
            for part in parts:
                for culled in (
                    ("FRONT", "BACK") if part.surface.material.double_sided else ("BACK",)
                ):
                    self._draw_part(mesh_shaders.TRANSPARENT, part, culled)

    def _draw_part(
        self, program: device.Program, part: Part, culled: Any, cascade: int = -1
    ) -> None:
        mesh, surface = part.mesh, part.surface
        handedness = self._handedness[mesh.base]
        if handedness < 0:
            culled = {"BACK": "FRONT", "FRONT": "BACK"}.get(culled, culled)
        gpu.state.face_culling_set(culled)
        own = {
            "mesh": (mesh.base, cascade, handedness, surface.material.normal_strength),
            "lighting": self._lighting.get(mesh.lighting, (0, 0, 0, 0)),
            "glow": surface.glows[self._deferred],
            "sun_depths": self._renderer.targets["sun_depths"],
        }
        shader = self._renderer.shader(program, surface.defines | self._look | self._kind(mesh))
        inputs = self._inputs | surface.inputs | own
        shader.draw(self._renderer.meshes.batch(part), inputs, mesh.instances)

    def _kind(self, mesh: Mesh) -> set[str]:
        if not self._deferred:
            return {"DYNAMIC"} if mesh.is_dynamic else set()
        lampless = mesh.is_baked and not self._renderer.stage.lamps
        return {"BAKED"} if lampless or mesh.lost_paint or mesh.lighting.mode == "UNLIT" else set()

    def _fill(
        self, program: device.Program, defines: Iterable[str], *names: str, quads: Any = None
    ) -> None:
        """Set every pixel of the named targets; or with `quads`, add to the pixels under them."""
        renderer = self._renderer
        shader = renderer.shader(program, frozenset({*defines, *self._look}))
        blend = "ADDITIVE_PREMULT" if quads else "NONE"
        with device.drawing_to(*(renderer.targets[name] for name in names), blend=blend):
            shader.draw(quads or device.whole_screen(), self._inputs | renderer.targets)
