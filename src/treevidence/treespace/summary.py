"""Fit the distribution of a tree's summary: the log scale of its lengths, and its log coordinates.

Two changes bring it close to a Gaussian. Shares are taken as ratios to their largest, since a small
one, which the data leave vague, would skew all the others. Then each coordinate is raised to the
power that fits best (Box and Cox 1964), which straightens most of the ridge of +I+G.
"""

import numpy as np

from treevidence.model.arrays import Floats
from treevidence.model.parameters import layout_of
from treevidence.treespace.chain import simd
from treevidence.treespace.workshop import Workshop

_POWERS = np.array([0.01, 0.2, 0.4, 0.6, 0.8])  # the first is nearly the log
_FREEDOM = 12  # beyond the dimension


def fit_summary(summaries: Floats, shop: Workshop) -> "simd.Summary":
    count, size = summaries.shape
    pivots, logs = np.full(size, -1, np.intc), summaries.copy()
    for block in layout_of(shop.model).blocks:
        members = slice(1 + block.start, 1 + block.stop)
        means = summaries[:, members].mean(axis=0)
        if block.concentrations and means.max() > 0:
            pivots[members] = pivot = members.start + means.argmax()
            logs[:, members] -= summaries[:, [pivot]]
            logs[:, pivot] = -summaries[:, pivot]
    origins = logs.mean(axis=0)
    logs -= origins
    # About the mean log, the Jacobians cancel, and the best power is that of the least variance.
    spreads = [(np.expm1(power * logs) / power).var(axis=0) for power in _POWERS]
    powers = _POWERS[np.argmin(spreads, axis=0)]
    straight = np.expm1(powers * logs) / powers
    covariance = np.atleast_2d(np.cov(straight.T))
    share = size / (size + count)  # few points cannot show all correlations
    covariance = (1 - share) * covariance + np.diag(share * np.diag(covariance) + 1e-10)
    freedom = float(_FREEDOM + size)
    factor = np.linalg.cholesky(covariance * (freedom - 1) / freedom)
    centre = straight.mean(axis=0)
    fitted: simd.Summary = shop.build.Summary(pivots, origins, powers, centre, factor, freedom)
    return fitted
