"""Reading .vox and .npy files, sound and damaged."""

import io
import itertools
import json
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.report import Report
from gamekiln.addon.core.voxels import npy_file, vox_file, vox_parts
from gamekiln.addon.core.voxels.blocks import Finish
from gamekiln.addon.core.voxels.options import ImportOptions
from gamekiln.addon.core.voxels.vox_world import finish, vox_worlds
from support import shared
from support.voxels_files import (
    chunk,
    group,
    ints,
    material,
    model,
    palette,
    properties,
    scattered,
    shape,
    transform,
    vox,
)
from support.voxels_meshes import pieces_of

DOT = model((1, 1, 1), [(0, 0, 0, 1)])
RICH = vox(
    model((3, 2, 2), [(0, 0, 0, 1), (2, 1, 1, 2), (1, 0, 0, 2)]),
    DOT,
    transform(0, 1),
    group(1, 2, 4),
    transform(2, 3, {"_t": "4 -2 1", "_r": 17}, {"_f": 9, "_t": "0 0 0"}, layer=0, _loop=1),
    shape(3, 0, 1, frames=(0, 4)),
    transform(4, 5, _name="b"),
    shape(5, 1),
    chunk(b"LAYR", ints(0) + properties({"_hidden": 0}) + ints(-1)),
    material(2, _type="_glass", _alpha=0.5, _ior=0.3),
    version=200,
)


def world_of(data, **options):
    return vox_world(vox_file.parse(data, "test.vox"), ImportOptions(**options))


def vox_world(file, options):
    parts = vox_parts.split(file, options.frame, named=False, animated=False)
    return vox_worlds(file, parts, options, set(), Report())[0]


def cells(world):
    """Palette indices by block."""
    found = {}
    for box in world.regions:
        blocks = world.sample(box)
        places = map(tuple, (np.argwhere(blocks) + box.low).tolist())
        found |= zip(places, blocks[blocks != 0].tolist(), strict=True)
    return found


@contextmanager
def little_memory(megabytes=40):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 2**20
    finally:
        tracemalloc.stop()


def test_outside_files_match_the_outside_reader():
    for name, expected in json.loads(shared("vox/expected.json").read_text())["files"].items():
        file = vox_file.read(shared(f"vox/{name}"))
        found = cells(vox_world(file, ImportOptions()))
        places = np.array(list(found))
        ours = {
            "version": file.version,
            "voxels": len(found),
            "bbox_min": places.min(axis=0).tolist(),
            "bbox_max": (places.max(axis=0) + 1).tolist(),
            "coordinate_sum": places.sum(axis=0).tolist(),
            "colours": len({tuple(file.palette[index]) for index in set(found.values())}),
        }
        assert ours == {key: expected[key] for key in ours}, name


def test_all_48_rotations_and_mirrors_follow_the_formula():
    size, voxels = np.array([4, 3, 5]), np.array([(0, 0, 0, 1), (3, 1, 0, 2), (1, 2, 4, 3)])
    outer = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    for axes, flips in itertools.product(itertools.permutations(range(3)), range(8)):
        turn = np.eye(3)[list(axes)] * [[1 - 2 * (flips >> n & 1)] for n in range(3)]
        key = {"_r": axes[0] | axes[1] << 2 | flips << 4, "_t": "7 -3 2"}
        graph = transform(0, 1, {"_r": 33}), group(1, 2), transform(2, 3, key), shape(3, 0)
        placed = ((voxels[:, :3] + 0.5 - size // 2) @ turn.T + (7, -3, 2)) @ outer.T
        expected = dict(zip(map(tuple, np.floor(placed).tolist()), (1, 2, 3), strict=True))
        assert cells(world_of(vox(model(size, voxels), *graph))) == expected


@pytest.mark.parametrize(("version", "winner"), [(150, 2), (200, 1)])
def test_who_keeps_a_shared_cell_depends_on_the_version(version, winner):
    data = scattered((1, 2, 3), (1, 2, 3), version=version, shared=False)
    assert cells(world_of(data)) == {(1, 2, 3): winner}


@pytest.mark.parametrize(
    ("frame", "loop", "x", "colour"),
    [(0, 0, 10, 1), (3, 0, 15, 1), (5, 0, 25, 2), (50, 0, 30, 2), (8, 1, 15, 2), (0, 1, 25, 1)],
)
def test_a_frame_moves_transforms_and_swaps_models(frame, loop, x, colour):
    keys = {"_f": 6, "_t": "30 0 0"}, {"_f": 2, "_t": "10 0 0"}
    graph = transform(0, 1, *keys, _loop=loop), shape(1, 0, 1, frames=(0, 4))
    data = vox(DOT, model((1, 1, 1), [(0, 0, 0, 2)]), *graph)
    assert cells(world_of(data, frame=frame)) == {(x, 0, 0): colour}


def test_without_a_scene_graph_the_models_are_frames():
    data = vox(chunk(b"PACK", ints(2)), DOT, model((1, 1, 1), [(0, 0, 0, 2)]))
    assert [cells(world_of(data, frame=n))[0, 0, 0] for n in (0, 1, 9)] == [1, 2, 2]


def test_a_hidden_layer_hides_a_whole_group():
    layer = chunk(b"LAYR", ints(3) + properties({"_hidden": 1}) + ints(-1))
    graph = transform(0, 1, layer=3), group(1, 2), transform(2, 3), shape(3, 0)
    assert cells(world_of(vox(DOT, *graph, layer))) == {}
    assert cells(world_of(vox(DOT, *graph))) == {(0, 0, 0): 1}


def test_the_default_palette_has_the_published_entries():
    published = {1: "ffffff", 2: "ffffcc", 7: "ffccff", 37: "ccffff", 215: "000033", 216: "ee0000"}
    published |= {218: "bb0000", 225: "110000", 226: "00ee00", 236: "0000ee", 255: "111111"}
    colours = vox_file.default_palette()
    assert {index: colours[index].tobytes().hex() for index in published} == published


def test_imap_renumbers_materials_and_keeps_colours():
    order = chunk(b"IMAP", bytes([2, 3, 1, *range(4, 256), 0]))
    data = vox(DOT, palette((255, 0, 0), (0, 255, 0)), order, material(1, _type="_metal", _metal=1))
    (kind,) = world_of(data).palette.types
    assert (kind.name, kind.colour) == ("Voxel Metal 3", pytest.approx((1, 0, 0)))


def test_materials():
    assert finish({"_type": "_diffuse", "_metal": "1"}) == Finish()
    assert finish({"_type": "_metal", "_weight": "0.7", "_rough": "0.4"}).metallic == 0.7
    assert finish({"_type": "_glass", "_alpha": "0.5", "_emit": "1"}) == Finish(
        0.1, 0, 0.55, 0, 1.3
    )
    assert finish({"_type": "_emit", "_emit": "0.5", "_flux": "2", "_rough": "nan"}).emission == 8


@pytest.mark.parametrize(("see_through", "faces"), [(False, 10), (True, 11)])
def test_see_through_glass_shows_what_is_behind_it(see_through, faces):
    pair = model((2, 1, 1), [(0, 0, 0, 1), (1, 0, 0, 2)])
    world = world_of(vox(pair, material(2, _type="_glass", _alpha=1)), see_through=see_through)
    assert len(pieces_of(world, ImportOptions())[0].surface.faces) == faces


def test_two_models_far_apart_take_little_memory():
    with little_memory():
        world = world_of(scattered((-40_000, -40_000, 0), (20_000, 20_000, 20_000)))
        assert len(pieces_of(world, ImportOptions())[0].surface.faces) == 12


def test_a_deep_scene_graph_is_read():
    chain = [transform(n, n + 1, {"_t": "1 0 0"}) for n in range(3000)]
    assert cells(world_of(vox(DOT, *chain, shape(3000, 0)))) == {(3000, 0, 0): 1}


CORNERS = model((256,) * 3, [(0, 0, 0, 1), (255, 255, 255, 1)])
CHECKS = model((32,) * 3, [(*p, 1) for p in np.ndindex(32, 32, 32) if sum(p) % 2])
REFUSED = {
    "16,000,000 faces": vox(CHECKS, group(0, *[1] * 200), shape(1, 0)),
    "loops at node 0": vox(DOT, transform(0, 1), group(1, 0)),
    "loops at node 1": vox(DOT, transform(0, 1, _hidden=1), transform(1, 1)),
    "lacks node 7": vox(DOT, transform(0, 7)),
    "missing model": vox(DOT, transform(0, 1), shape(1, 5)),
    "two nodes": vox(DOT, transform(0, 1), shape(0, 0)),
    "not a rotation": vox(DOT, transform(0, 1, {"_r": 0}), shape(1, 0)),
    "valid value of _t": vox(DOT, transform(0, 1, {"_t": "1 two 3"}), shape(1, 0)),
    "20,000 instances": vox(DOT, *(group(n, n + 1, n + 1) for n in range(60)), shape(60, 0)),
    "boxes around its models": vox(CORNERS, group(0, *[1] * 100), shape(1, 0)),
    "across one model": vox(model((2**31 - 1,) * 3, [(0, 0, 0, 1)])),
    "outside its size": vox(model((1, 1, 1), [(0, 1, 0, 1)])),
    "cut off or corrupt": vox(chunk(b"SIZE", ints(1, 1, 1)), chunk(b"XYZI", ints(2**29))),
    "has no model": vox(),
    "not a MagicaVoxel file": b"RIFF" + bytes(40),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_is_refused_in_little_memory(cause):
    with little_memory(), pytest.raises(KilnError, match=f"test.vox: .*{cause}"):
        world_of(REFUSED[cause])


def test_a_file_cut_off_anywhere_is_refused():
    for length in range(len(RICH)):
        with pytest.raises(KilnError):
            world_of(RICH[:length])


def test_fuzzed_files_are_read_or_refused():
    random, read = np.random.default_rng(0), 0
    words = [ints(value) for value in (-1, 0, 1, 3, 255, 2**31 - 1, -(2**31))]
    for _ in range(3000):
        data = bytearray(RICH)
        for place in random.integers(len(data), size=random.integers(1, 4)):
            word = words[random.integers(len(words))] if place % 2 else random.bytes(1)
            data[place : place + len(word)] = word
        with suppress(KilnError):
            cells(world_of(bytes(data), frame=int(place % 12)))
            read += 1
    assert 100 < read < 2900


@pytest.mark.parametrize("dtype", ["?", "u1", "i1", ">i4", "u8", "f2", "f8"])
@pytest.mark.parametrize("order", "CF")
def test_an_array_of_any_number_type_and_order_reads_the_same(tmp_path, dtype, order):
    blocks = np.random.default_rng(0).integers(0, 2, (3, 4, 5))
    np.save(tmp_path / "a.npy", blocks.astype(dtype, order=order))
    assert np.array_equal(npy_file.read(tmp_path / "a.npy"), blocks)


def saved(array):
    file = io.BytesIO()
    np.save(file, array, allow_pickle=True)
    return file.getvalue()


def header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"shape": shape, "descr": "u1", "fortran_order": False}
    )
    return file.getvalue()


BAD_ARRAYS = {
    "object values": saved(np.full((1, 1, 1), {})),
    "not 3D": saved(np.ones((2, 2))),
    "-1 is not": saved(np.full((1, 1, 1), -1, np.int8)),
    "256 is not": saved(np.full((1, 1, 1), 256)),
    "0.5 is not": saved(np.full((1, 1, 1), 0.5)),
    "nan is not": saved(np.full((1, 1, 1), np.nan)),
    "past the limit": header((10**5,) * 3),
    "cut off": header((600,) * 3),
    "header is damaged": saved(np.ones((1, 1, 1)))[:30],
}


@pytest.mark.parametrize("cause", BAD_ARRAYS)
def test_a_bad_array_is_refused_in_little_memory(tmp_path, cause):
    (tmp_path / "a.npy").write_bytes(BAD_ARRAYS[cause])
    with little_memory(), pytest.raises(KilnError, match=f"a.npy: .*{cause}"):
        npy_file.read(tmp_path / "a.npy")


def test_fuzzed_array_headers_are_read_or_refused(tmp_path):
    random, sound, refused = np.random.default_rng(0), saved(np.ones((2, 2, 2), "u1")), 0
    for _ in range(600):
        data = bytearray(sound)
        data[random.integers(80)] = random.choice(list(b"\0\xff (),'-09OSUVT{}[]:"))
        (tmp_path / "a.npy").write_bytes(data)
        try:
            assert npy_file.read(tmp_path / "a.npy").ndim == 3
        except KilnError:
            refused += 1
    assert refused > 400
