"""Reading block numbers from a .npy file. The header is checked first, and nothing is unpickled."""

import math
import os
import tokenize
import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import files
from ..errors import KilnError
from .world import check_size

_BATCH = 2**20
_SAVE = "Save a 3D array of whole numbers from 0 to 255 with numpy.save"
_HEADERS = {
    (1, 0): np.lib.format.read_array_header_1_0,
    (2, 0): np.lib.format.read_array_header_2_0,
    (3, 0): np.lib.format.read_array_header_2_0,  # differs only in the names of record fields
}


def read(path: Path) -> np.ndarray:
    """The file's blocks, uint8 and indexed [x, y, z]."""
    with files.reading(path) as file:
        shape, fortran, dtype = _header(file, path)
        if len(shape) != 3 or min(shape) < 0:
            raise KilnError(path, f"its array has the shape {shape}, which is not 3D", _SAVE)
        if dtype.kind not in "biuf":
            raise KilnError(path, f"its array holds {dtype.name} values, not numbers", _SAVE)
        check_size(path, shape, "Split the array")
        count = math.prod(shape)
        if os.fstat(file.fileno()).st_size - file.tell() < count * dtype.itemsize:
            raise KilnError(path, "the file is cut off", "Save it again")
        blocks = np.empty(count, np.uint8)
        for start in range(0, count, _BATCH):
            values = np.frombuffer(file.read(min(_BATCH, count - start) * dtype.itemsize), dtype)
            with np.errstate(invalid="ignore"):
                narrowed = values.astype(np.uint8)
            if (wrong := narrowed.astype(np.int16) != values).any():
                raise KilnError(path, f"{values[wrong][0]} is not a block type", _SAVE)
            blocks[start : start + _BATCH] = narrowed
    return blocks.reshape(shape, order="F" if fortran else "C")


def _header(file: BinaryIO, path: Path) -> tuple[tuple[int, ...], bool, np.dtype]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # numpy warns of files that Python 2 wrote
            return _HEADERS[np.lib.format.read_magic(file)](file)
    except (ValueError, LookupError, TypeError, SyntaxError, tokenize.TokenError, MemoryError):
        raise KilnError(path, "this is not a .npy file, or its header is damaged", _SAVE) from None
