"""Antithetic draws from the cube-root Gaussian, with defended tails.

Heavy weights come from one branch at a time, so some draws have one coordinate widened. A few
more come from a Student t, whose tails bound the weights in every direction.
"""

import math

import numpy as np

from treevidence.inference.proposal import CubeRootGaussian, mirrored, normals
from treevidence.inference.weights import Weights
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

_WIDENED_SHARE = 0.6
_WIDENING = 3.0
_STUDENT_SHARE = 0.05


def defended_weights(
    posterior: Posterior, gaussian: CubeRootGaussian, count: int, rng: np.random.Generator
) -> Weights:
    """Weigh `count` draws, rounded up to even, with a mirrored pair in each column."""
    z, excess = defended_normals((count + 1) // 2, posterior.dimension, rng)
    log_weights = gaussian.weigh(posterior, mirrored(z)).log_weights.reshape(2, len(z))
    return Weights(log_weights - np.log(excess), controls=1 / excess)


def defended_normals(count: int, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Rows z from the defended mixture, and at each its density over the standard normal's."""
    z, kinds = normals(count, size, rng), rng.random(count)
    widened = np.flatnonzero(kinds < _WIDENED_SHARE)
    z[widened, rng.integers(size, size=len(widened))] *= _WIDENING
    student = np.flatnonzero(kinds > 1 - _STUDENT_SHARE)
    z[student] *= np.sqrt(_freedom(size) / rng.chisquare(_freedom(size), len(student)))[:, None]
    return z, mixture_over_normal(z)


def _freedom(size: int) -> float:
    return 4 + size / 2


def mixture_over_normal(z: Floats) -> Floats:
    size, squares, freedom = z.shape[1], z * z, _freedom(z.shape[1])
    lengths = squares.sum(axis=1)
    log_student = (
        math.lgamma((freedom + size) / 2)
        - math.lgamma(freedom / 2)
        - size / 2 * math.log(freedom / 2)
        - (freedom + size) / 2 * np.log1p(lengths / freedom)
        + lengths / 2
    )
    squares *= (1 - _WIDENING**-2) / 2
    return (
        (1 - _WIDENED_SHARE - _STUDENT_SHARE)
        + _WIDENED_SHARE / (_WIDENING * size) * np.exp(squares, out=squares).sum(axis=1)
        + _STUDENT_SHARE * np.exp(log_student)
    )
