"""Antithetic draws from the cube-root Gaussian, mixed with a Student t that bounds the weights."""

import math

import numpy as np

from treevidence.inference.proposal import CubeRootGaussian, mirrored, normals, squared_lengths
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

_HEAVY_SHARE = 0.1


def defended_log_weights(
    posterior: Posterior, gaussian: CubeRootGaussian, count: int, rng: np.random.Generator
) -> Floats:
    """Log weights of `count` draws, rounded up to even, with a mirrored pair in each column."""
    size, pairs = posterior.dimension, (count + 1) // 2
    freedom = 4 + size / 2
    z = normals(pairs, size, rng)
    heavy = np.flatnonzero(rng.random(pairs) < _HEAVY_SHARE)
    z[heavy] *= np.sqrt(freedom / rng.chisquare(freedom, len(heavy)))[:, None]
    squares = squared_lengths(z)
    log_t_over_normal = (
        math.lgamma((freedom + size) / 2)
        - math.lgamma(freedom / 2)
        - size / 2 * math.log(freedom / 2)
        - (freedom + size) / 2 * np.log1p(squares / freedom)
        + squares / 2
    )
    log_mixture = np.logaddexp(
        math.log1p(-_HEAVY_SHARE), math.log(_HEAVY_SHARE) + log_t_over_normal
    )
    return gaussian.weigh(posterior, mirrored(z)).log_weights.reshape(2, pairs) - log_mixture
