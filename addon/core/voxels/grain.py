"""Fine, cheap noise for crags and mottled paint: a table that repeats every 64 blocks."""

from functools import cache

import numpy as np

from . import noise

PERIOD = 64


@cache
def table(across: int, up: int) -> np.ndarray:
    """Values from -1 to 1 with lumps about `across` blocks wide and `up` high, float32.

    It is blurred in whole numbers, so it is the same on every machine.
    """
    lattice = np.indices((PERIOD,) * 3, np.uint32).reshape(3, -1)
    bits = noise.hashed(across * PERIOD + up, lattice) >> np.uint32(24)
    values = (bits.astype(np.int32) * 2 - 255).reshape((PERIOD,) * 3)
    for axis, width in 2 * list(enumerate((across, across, up))):
        values = sum((np.roll(values, step, axis) for step in range(1, width)), values)
    spread = 3 * (int(np.abs(values).sum(dtype=np.int64)) // values.size)
    return np.clip(values / spread, -1, 1).astype(np.float32)


def index(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Where whole coordinates lie in a flattened table."""
    last = PERIOD - 1
    return ((x & last) * PERIOD + (y & last)) * PERIOD + (z & last)
