"""The array type of all numerical code, and small helpers on it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A batch of this many numbers stays in the cache, and keeps memory flat however many are drawn.
_BATCH_NUMBERS = 50_000


def batches(count: int, width: int) -> Iterator[range]:
    """Cut `count` rows of `width` numbers into runs that fill whole vectors, in pairs."""
    size = 16 * max(_BATCH_NUMBERS // (16 * width), 1)
    return (range(first, min(first + size, count)) for first in range(0, count, size))


def log_mean_exp(values: Floats) -> float:
    """log(mean(exp(values))), without overflow."""
    top = values.max()
    return float(top + math.log(np.exp(values - top).mean()))
