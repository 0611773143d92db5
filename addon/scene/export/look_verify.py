"""A file's normals, UVs, colours and materials beside those that the scene has now."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from ...core import transforms
from ...core.colour import to_display
from ...core.export.rest_scene import SceneObject
from ...core.model.geometry import Geometry, Layer
from ...core.model.materials import Image, Material
from ...core.model.scene_graph import Model
from ...core.report import listed
from .look_layers import at_corners

_NO_MATERIAL = Material("Default")
_LEVEL = 1 / 255
_UV_SLIP = 1e-4
_NORMAL_SLIP = np.radians(1)
_MOST_FITTED = 2000  # triangles from which a mesh's transform is found


def differences(
    model: Model, objects: Iterable[SceneObject], *, image_files: bool = True
) -> dict[str, str]:
    """A cause for each object that looks otherwise in the file. Other checks see to its shape.

    Without `image_files`, images beside the file are known by their names, which hold a hash.
    """
    nodes = {node.label: node for node in model.nodes if node.geometry}
    surfaces, content = cache(_surface_differences), cache(_content)

    def same_image(ours: Image, theirs: Image) -> bool:
        return (
            content(ours) == content(theirs) if image_files else ours.file_name == theirs.file_name
        )

    @cache
    def same_material(ours: Material, theirs: Material) -> bool:
        return _same_values(ours, theirs) and all(
            same_image(texture.image, theirs.textures[role].image)
            for role, texture in ours.textures.items()
        )

    causes = {}
    for item in objects:
        node = nodes.get(item.label)
        if not (item.geometry and node and node.geometry):
            continue
        parts, slots = surfaces(item.geometry, node.geometry)
        for our_slot, their_slot in slots:
            ours, theirs = _in(item.materials, our_slot), _in(node.materials, their_slot)
            if not same_material(ours, theirs):
                parts = [*parts, f"material {ours.name}"]
        if parts:
            causes[item.name] = f"the file differs from Blender in its {listed(parts)}"
    return causes


def _in(materials: list[Material | None], slot: int) -> Material:
    return dict(enumerate(materials)).get(slot) or _NO_MATERIAL


def _content(image: Image) -> bytes | None:
    try:
        return image.content if isinstance(image.content, bytes) else image.content.read_bytes()
    except OSError:
        return None


def _same_values(ours: Material, theirs: Material) -> bool:
    def numbers(item: Material) -> list[float]:
        colours = to_display(np.array([*np.clip(item.diffuse, 0, 1), *item.emission]))
        mirrored = 0 if "specular" in item.textures else item.specular
        finish = item.roughness, item.metallic, mirrored, item.normal_strength
        return [*colours, item.opacity, item.alpha_cutoff or 0, *finish]

    def facts(item: Material) -> object:
        # glTF has no Clip, and extends such an image.
        ways = {r: (t.wrap.replace("CLIP", "EXTEND"), t.smooth) for r, t in item.textures.items()}
        return item.double_sided, item.vertex_alpha, ways

    return facts(ours) == facts(theirs) and np.allclose(numbers(ours), numbers(theirs), atol=_LEVEL)


def _surface_differences(
    ours: Geometry, theirs: Geometry
) -> tuple[list[str], list[tuple[int, int]]]:
    """What differs, and the pairs of slots that lie on the same triangles."""
    if len(ours.positions) != len(theirs.positions):
        return [], []
    order = np.argsort(ours.slots, kind="stable")  # a file lists each material's triangles in turn
    for winding in (slice(None), slice(None, None, -1)):  # a mirror reverses it
        if np.array_equal(ours.triangles[order][:, winding], theirs.triangles):
            break
    else:
        return ["faces, or the materials that they have"], []

    def corners(our_layer: Layer, their_layer: Layer) -> tuple[np.ndarray, np.ndarray]:
        return at_corners(ours, our_layer)[order][:, winding], at_corners(theirs, their_layer)

    def parts() -> Iterator[str]:
        normals = corners(ours.normals, theirs.normals)
        if _normals_differ(ours, theirs, *normals, is_wound_alike=winding.step is None):
            yield "normals"
        pairs = [corners(*pair) for pair in zip(ours.uvs, theirs.uvs, strict=False)]
        if len(ours.uvs) != len(theirs.uvs) or not all(
            np.allclose(*pair, atol=_UV_SLIP) for pair in pairs
        ):
            yield "UVs"
        if len(ours.colours) != len(theirs.colours):
            yield "colour attributes"
            return
        for pair in zip(ours.colours, theirs.colours, strict=True):
            a, b = corners(*pair)
            if np.abs(a.clip(0, 1) - b.clip(0, 1)).max() > _LEVEL:
                yield "baked light" if pair[0].name == "Lit" else f"colours {pair[0].name}"

    slots = ours.slots[order]
    starts = np.flatnonzero(np.diff(slots, prepend=-1) | np.diff(theirs.slots, prepend=-1))
    return [*parts()], [*zip(slots[starts].tolist(), theirs.slots[starts].tolist(), strict=True)]


def _normals_differ(
    ours: Geometry, theirs: Geometry, a: np.ndarray, b: np.ndarray, *, is_wound_alike: bool
) -> bool:
    """An export may have put a transform into the mesh, which is found from its triangles."""
    some = theirs.triangles[:: 1 + len(theirs.triangles) // _MOST_FITTED]
    before, after = (
        np.diff(geometry.positions[some].astype(np.float64), axis=1) for geometry in (ours, theirs)
    )
    # A flat mesh says nothing of its third axis. A little of each face's normal settles that.
    sign = 1 if is_wound_alike else -1
    given, wanted = (
        np.concatenate([edges.reshape(-1, 3), 1e-3 * way * _upright(edges)])
        for edges, way in ((before, 1), (after, sign))
    )
    linear = np.linalg.lstsq(given, wanted, rcond=None)[0]
    if np.abs(before @ linear - after).max() > 0.01 * np.abs(after).max():
        return False  # it has another shape, and so other normals
    matrix = np.eye(4)
    matrix[:3, :3] = linear.T
    a, b = a.reshape(-1, 3), b.reshape(-1, 3)
    slips = np.linalg.norm(transforms.transform_normals(matrix, a) - transforms.unit(b), axis=1)
    return bool((slips[a.any(axis=1) & b.any(axis=1)] > _NORMAL_SLIP).any())


def _upright(edges: np.ndarray) -> np.ndarray:
    """Each triangle's normal, about as long as its edges."""
    across = np.cross(edges[:, 0], edges[:, 1])
    return across / np.sqrt(np.linalg.norm(across, axis=1, keepdims=True) + 1e-300)
