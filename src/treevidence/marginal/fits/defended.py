"""Antithetic draws from the cube-root Gaussian, with defended tails.

Heavy weights come from one branch at a time, so some draws have one coordinate widened. A few
more come from a Student t, whose tails bound the weights in every direction.
"""

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian
from treevidence.marginal.fits.importance_weights import Weights
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import stream_key
from treevidence.simd import vectorised

_WIDENED_SHARE = 0.6
_WIDENING = 3.0
_STUDENT_SHARE = 0.05


def defended_weights(
    posterior: Posterior, gaussian: CubeRootGaussian, count: int, rng: np.random.Generator
) -> Weights:
    """Weigh `count` draws, rounded up to even, with a mirrored pair in each column."""
    z, excess = defended_normals((count + 1) // 2, posterior.dimension, rng, mirror=True)
    log_weights = gaussian.weigh(posterior, z).log_weights.reshape(2, len(excess))
    return Weights(log_weights - np.log(excess), controls=1 / excess)


def defended_normals(
    count: int, size: int, rng: np.random.Generator, mirror: bool = False
) -> tuple[Floats, Floats]:
    """Rows z from the defended mixture, and at each its density over the standard normal's.

    With `mirror`, the rows are followed by their negatives.
    """
    z = vectorised.defended_normals(stream_key(rng), count, size, _defence(size), mirror)
    return z, mixture_over_normal(z[:count])


def mixture_over_normal(z: Floats) -> Floats:
    return vectorised.mixture_over_normal(z, _defence(z.shape[1]))


def _defence(size: int) -> tuple[float, ...]:
    """The last is the Student t's degrees of freedom."""
    return _WIDENED_SHARE, _WIDENING, _STUDENT_SHARE, 4 + size / 2
