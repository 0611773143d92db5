"""Blender's `gpu` module, in terms of numpy arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import gpu
import numpy as np

TABLE_WIDTH = 1024

_types: Any = gpu.types  # the stubs lack most constructors


def texture(pixels: np.ndarray, form: str = "RGBA32F") -> Any:
    """`pixels` are (height, width, channels), bottom row first."""
    values = np.ascontiguousarray(pixels, np.float32).ravel()
    data = _types.Buffer("FLOAT", len(values), values)
    return _types.GPUTexture(pixels.shape[1::-1], format=form, data=data)


def table(values: np.ndarray) -> Any:
    """Any number of floats, four to a texel, for the shaders' `row`."""
    flat = values.ravel()
    padded = np.zeros((len(flat) // (4 * TABLE_WIDTH) + 1, TABLE_WIDTH, 4), np.float32)
    padded.ravel()[: len(flat)] = flat
    return texture(padded)


def target(size: tuple[int, int], form: str = "RGBA16F") -> Any:
    return _types.GPUTexture(size, format=form)


def vertex_buffer(attributes: Mapping[str, np.ndarray]) -> Any:
    form = _types.GPUVertFormat()
    for name, values in attributes.items():
        form.attr_add(id=name, comp_type="F32", len=values.shape[1], fetch_mode="FLOAT")
    buffer = _types.GPUVertBuf(form, len(next(iter(attributes.values()))))
    for name, values in attributes.items():
        buffer.attr_fill(name, np.ascontiguousarray(values, np.float32))
    return buffer


def index_buffer(triangles: np.ndarray) -> Any:
    return _types.GPUIndexBuf(type="TRIS", seq=np.ascontiguousarray(triangles, np.int32))


def batch(buffers: Sequence[Any], triangles: Any = None) -> Any:
    indices = {"elem": triangles} if triangles else {}
    made = _types.GPUBatch(type="TRIS", buf=buffers[0], **indices)
    for buffer in buffers[1:]:
        made.vertbuf_add(buffer)
    return made


def whole_screen() -> Any:
    """One triangle that covers a target. Its attribute is `corner`."""
    return batch([vertex_buffer({"corner": np.array([[-1, -1], [3, -1], [-1, 3]])})])


def uniform_buffer(record: np.ndarray) -> Any:
    return _types.GPUUniformBuf(record.tobytes())


@contextmanager
def drawing_to(*targets: Any, depth: Any = None, blend: Any = "NONE") -> Iterator[Any]:
    """Bind a framebuffer. Afterwards the state is Blender's default again."""
    slots = {"color_slots": targets} if targets else {}
    framebuffer = _types.GPUFrameBuffer(depth_slot=depth, **slots)
    with framebuffer.bind():
        gpu.state.blend_set(blend)
        gpu.state.depth_test_set("LESS_EQUAL" if depth else "NONE")
        gpu.state.depth_mask_set(blend == "NONE")
        try:
            yield framebuffer
        finally:
            gpu.state.blend_set("NONE")
            gpu.state.depth_test_set("NONE")
            gpu.state.depth_mask_set(False)
            gpu.state.face_culling_set("NONE")


def read(source: Any) -> np.ndarray:
    """float32 (height, width, 4), top row first."""
    data = _types.Buffer("FLOAT", source.width * source.height * 4)
    with drawing_to(source) as framebuffer:
        framebuffer.read_color(0, 0, source.width, source.height, 4, 0, "FLOAT", data=data)
    return np.array(data, np.float32).reshape(source.height, source.width, 4)[::-1]


@dataclass(frozen=True)
class Program:
    """A shader's source. Declarations are `TYPE name`, with commas between them."""

    vertex: str
    fragment: str
    attributes: str
    outputs: str = ""
    """Only names: each is a vec4."""
    varyings: str = ""
    samplers: str = ""
    """Only names. One that ends in `_depths` is a depth texture."""
    constants: str = ""
    block: str = ""
    """The struct `Frame`, if the uniform block `frame` is used."""

    def compile(self, defines: Iterable[str] = ()) -> Any:
        info, between = _types.GPUShaderCreateInfo(), _types.GPUStageInterfaceInfo("between")
        for name in sorted(defines):
            info.define(name, "1")
        for slot, declared in enumerate(_split(self.attributes)):
            info.vertex_in(slot, *declared.split())
        for declared in _split(self.varyings):
            between.smooth(*declared.split())
        if self.varyings:
            info.vertex_out(between)
        for slot, name in enumerate(_split(self.outputs)):
            info.fragment_out(slot, "VEC4", name)
        for slot, name in enumerate(_split(self.samplers)):
            info.sampler(slot, "DEPTH_2D" if name.endswith("_depths") else "FLOAT_2D", name)
        for declared in _split(self.constants):
            info.push_constant(*declared.split())
        if self.block:
            info.typedef_source(self.block)
            info.uniform_buf(0, "Frame", "frame")
        info.vertex_source(self.vertex)
        info.fragment_source(self.fragment)
        return gpu.shader.create_from_info(info)


class Shader:
    """A compiled program that takes whatever inputs it has a use for."""

    def __init__(self, program: Program, defines: Iterable[str] = ()) -> None:
        self._shader, self._has_block = program.compile(defines), bool(program.block)
        self._samplers = _split(program.samplers)
        self._constants = [
            name for _, name in map(str.split, _split(program.constants)) if self._uses(name)
        ]

    def _uses(self, name: str) -> bool:
        """A driver drops what a variant never reads, and Blender then refuses its name."""
        try:
            self._shader.uniform_from_name(name)
        except ValueError:
            return False
        return True

    def draw(self, triangles: Any, inputs: Mapping[str, Any], instances: int = 1) -> None:
        shader = self._shader
        shader.bind()
        if self._has_block:
            shader.uniform_block("frame", inputs["frame"])
        for name in self._samplers:
            shader.uniform_sampler(name, inputs[name])
        for name in self._constants:
            shader.uniform_float(name, inputs[name])
        triangles.draw_instanced(shader, instance_count=instances)


def _split(declarations: str) -> list[str]:
    return [part.strip() for part in declarations.split(",") if part.strip()]
