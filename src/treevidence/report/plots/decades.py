"""Logarithmic axes that have a place for 0.

An axis holds log10 of the values and is itself linear, so that it reaches probabilities too
small for a float, and has no minor ticks, which are most of the cost of drawing a log axis.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from matplotlib.axis import Axis
from numpy.typing import ArrayLike, NDArray

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_TICK_SPACING = 20.0  # points
_TICK_INSET = 3.5  # keeps the labels of neighbouring panels apart
SMALLEST_SHOWN = -8  # what is smaller is rounding error, or 0


def superscript(number: int) -> str:
    return str(number).translate(_SUPERSCRIPTS)


def log10(values: ArrayLike) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.log10(np.asarray(values, dtype=float))


class Decades(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, logs: ArrayLike, floor: float = SMALLEST_SHOWN) -> Self:
        """Span the values above the floor, with at least two ticks, and room for the others."""
        values = np.asarray(logs, dtype=float)
        shown = values[np.isfinite(values) & (values >= floor)]
        low, high = (shown.min(), shown.max()) if shown.size else (-1, 0)
        if math.floor(high) - math.ceil(low) < 1:
            low, high = min(math.floor(low), math.ceil(high) - 1), math.ceil(high)
        room = 0.06 * (high - low)
        return cls(low - room * (3 if (values < floor).any() else 1), high + room)

    def clip(self, logs: ArrayLike) -> NDArray[np.float64]:
        return np.clip(np.asarray(logs, dtype=float), self.low, self.high)

    def outside(self, logs: ArrayLike) -> NDArray[np.bool_]:
        return self.clip(logs) != np.asarray(logs)

    def ticks(self, length: float) -> list[int]:
        """Exponents far enough apart on an axis of that many points."""
        point = (self.high - self.low) / length
        step = math.ceil(_TICK_SPACING * point)
        low, high = self.low + _TICK_INSET * point, self.high - _TICK_INSET * point
        return list(range(math.floor(high), math.ceil(low) - 1, -step))

    def label(self, axis: Axis, length: float) -> None:
        ticks = self.ticks(length)
        axis.set_ticks(ticks, [{0: "1", 1: "10"}.get(k, f"10{superscript(k)}") for k in ticks])
