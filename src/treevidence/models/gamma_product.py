"""Independent gamma variables: the prior, the Laplus proposal and the GSS reference."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.simd import vectorised


def stream_key(rng: np.random.Generator) -> int:
    """Start a stream of the kernel's own generator."""
    return int(rng.bit_generator.random_raw())


def log_gamma(values: Floats) -> Floats:
    # SciPy's would cost each of the workflow's jobs more to import than it saves.
    return np.array([math.lgamma(value) for value in values.tolist()])


class Sum(NamedTuple):
    """The factor (offset + sum of x[start:stop]) ** power, which ties gamma variables together.

    With an offset of 1 they are ratios to one more share; with 0 their sum is the tree's length.
    """

    start: int
    stop: int
    offset: float
    power: float

    @property
    def members(self) -> slice:
        return slice(self.start, self.stop)

    def total(self, points: Floats) -> Floats:
        return np.asarray(self.offset + points[..., self.members].sum(axis=-1))


@dataclass(frozen=True, eq=False)
class GammaProduct:
    shapes: Floats
    rates: Floats
    sums: ClassVar[tuple[Sum, ...]] = ()

    @classmethod
    def matching(cls, points: Floats) -> Self:
        """Match each column's mean and variance, with shapes that leave the cube root a mode."""
        mean = points.mean(axis=0)
        shapes = np.clip(mean**2 / points.var(axis=0, ddof=1), 0.5, 1e9)
        return cls(shapes, shapes / mean)

    @cached_property
    def log_normaliser(self) -> float:
        return float(self.shapes @ np.log(self.rates) - log_gamma(self.shapes).sum())

    def log_density(self, points: Floats) -> Floats:
        """A value for each row of `points`."""
        return vectorised.gamma_kernel(points, self.shapes - 1, self.rates) + self.log_normaliser

    def gradient(self, points: Floats) -> Floats:
        """Of the log density, in the shape of `points`."""
        return (self.shapes - 1) / points - self.rates

    def curvature(self, point: Floats) -> Floats:
        """The second derivative of the log density in each coordinate of one point."""
        return (1 - self.shapes) / point**2

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, a row each, and their log densities."""
        points = vectorised.gammas(stream_key(rng), count, self.shapes, self.rates)
        return points, self.log_density(points)
