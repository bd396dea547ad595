"""Yang's discrete gamma: equally probable categories of rate, each at its mean."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from treevidence.arrays import Floats

# Beyond these shapes the rates no longer change the likelihood, and stay as they are at the end.
LEAST_LOG_SHAPE, MOST_LOG_SHAPE = -9.0, 19.0
PIECE_WIDTH = 0.25
TERMS = 12

_TINY_QUANTILE = 1e-20


def log_category_rates(shapes: Floats, categories: int) -> Floats:
    """A last axis of categories is added to `shapes`.

    With q the quantiles of Gamma(shape), a category's mean is `categories` times the mass of
    Gamma(shape + 1) between its two q.
    """
    from scipy import special  # a fifth of a second, which JC69 should not wait for

    a, levels = shapes[..., None], np.arange(1, categories) / categories
    q = special.gammaincinv(a, levels)
    # Where q would underflow, the series of the incomplete gamma function needs only one term.
    tiny = np.log(levels / (a + 1)) + (np.log(levels) + special.gammaln(a + 1)) / a
    usual = np.log(special.gammainc(a + 1, np.maximum(q, _TINY_QUANTILE)))
    below = np.concatenate([np.where(q < _TINY_QUANTILE, tiny, usual), 0 * a], axis=-1)
    before = np.concatenate([a - np.inf, below[..., :-1]], axis=-1)
    return np.asarray(np.log(categories) + below + np.log(-np.expm1(before - below)))


@cache
def rate_table(categories: int) -> Floats:
    """Polynomials for the log rates, by piece of the log shape, category and rising power.

    A piece's variable runs from -1 to 1. The exact rates would take longer than the likelihood.
    """
    nodes = chebyshev.chebpts1(TERMS)
    centres = np.arange(LEAST_LOG_SHAPE, MOST_LOG_SHAPE, PIECE_WIDTH) + PIECE_WIDTH / 2
    exact = log_category_rates(np.exp(centres[:, None] + nodes * PIECE_WIDTH / 2), categories)
    powers = np.linalg.solve(np.vander(nodes, increasing=True), exact)
    return np.ascontiguousarray(powers.transpose(0, 2, 1))
