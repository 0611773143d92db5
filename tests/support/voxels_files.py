"""Writing small .vox files for tests, after MagicaVoxel's published description of the format."""

import struct

import numpy as np


def ints(*values):
    return struct.pack(f"<{len(values)}i", *values)


def chunk(kind, content=b"", children=b""):
    return kind + ints(len(content), len(children)) + content + children


def properties(values):
    texts = [str(text).encode() for pair in values.items() for text in pair]
    return ints(len(values)) + b"".join(ints(len(text)) + text for text in texts)


def model(size, voxels):
    data = np.array(voxels, np.uint8).tobytes()
    return chunk(b"SIZE", ints(*size)) + chunk(b"XYZI", ints(len(voxels)) + data)


def transform(index, child, *frames, layer=-1, **own):
    frames = frames or ({},)
    head = ints(index) + properties(own) + ints(child, -1, layer, len(frames))
    return chunk(b"nTRN", head + b"".join(map(properties, frames)))


def group(index, *children):
    return chunk(b"nGRP", ints(index, 0, len(children), *children))


def shape(index, *models, frames=(0,)):
    keys = [ints(m) + properties({"_f": f}) for m, f in zip(models, frames, strict=True)]
    return chunk(b"nSHP", ints(index, 0, len(models)) + b"".join(keys))


def material(index, **values):
    return chunk(b"MATL", ints(index) + properties(values))


def palette(*colours):
    """Colours for the indices from 1 up."""
    return chunk(b"RGBA", b"".join(bytes([*rgb, 255]) for rgb in colours).ljust(1024, b"\0"))


def vox(*chunks, version=150):
    return b"VOX " + ints(version) + chunk(b"MAIN", children=b"".join(chunks))


def scattered(*shifts, version=150, shared=True):
    """One voxel at each shift. Unless `shared`, the first has colour 1, the second 2, and so on."""
    chunks = [model((1, 1, 1), [(0, 0, 0, n + 1)]) for n in range(1 if shared else len(shifts))]
    chunks += [transform(0, 1), group(1, *range(2, 2 + 2 * len(shifts), 2))]
    for n, shift in enumerate(shifts):
        chunks.append(transform(2 + 2 * n, 3 + 2 * n, {"_t": " ".join(map(str, shift))}))
        chunks.append(shape(3 + 2 * n, 0 if shared else n))
    return vox(*chunks, version=version)
