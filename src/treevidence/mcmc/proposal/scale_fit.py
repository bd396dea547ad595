"""Fit the distribution of each group's logs, which parameter_groups.py defines.

Two changes bring it close to a Gaussian. Shares are taken as ratios to their largest, since a small
one, which the data leave vague, would skew all the others. Then each coordinate is raised to the
power that fits best (Box and Cox 1964), which straightens most of the ridge of +I+G.
"""

from itertools import product
from typing import Any

import numpy as np

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.proposal.matrix_fit import fit_matrices
from treevidence.mcmc.proposal.parameter_groups import Group, parameter_groups
from treevidence.models.specification import Model

_POWERS = np.array([0.01, 0.2, 0.4, 0.6, 0.8])  # the first is nearly the log
_FREEDOM = 12  # beyond the dimension
_RIDGE_TREES = 30


def fit_groups(model: Model, logs: Floats, build: Any) -> "simd.GroupFits":
    """`logs` has a row for each tree."""
    groups, logs = parameter_groups(model), logs.copy()
    smooth = {member for group in groups for member in _unmixed(group)}
    pairs: list[tuple[int, int]] = []
    slopes: list[float] = []
    for group in groups:
        leaders, followers = _unmixed(group), sorted(smooth.intersection(group.followers))
        if leaders and followers:
            fitted = _slopes(logs[:, leaders], logs[:, followers])
            logs[:, followers] -= logs[:, leaders] @ fitted
            pairs += product(leaders, followers)
            slopes += fitted.ravel().tolist()
    fits = [_fit(logs[:, group.members], group, build) for group in groups]
    compiled: simd.GroupFits = build.GroupFits(
        fits, np.array(pairs, np.intc).reshape(-1, 2), np.array(slopes, float)
    )
    return compiled


def _unmixed(group: Group) -> list[int]:
    """Without the matrices and their rates, whose logs say little until they are drawn together."""
    rates = {start + i for start, _ in group.matrices if start >= 0 for i in range(5)}
    return [
        group.members[i] for i in range(len(group.members) - len(group.matrices)) if i not in rates
    ]


def _slopes(leaders: Floats, followers: Floats) -> Floats:
    """By ridge regression, since the early trees are few and much alike."""
    centred = leaders - leaders.mean(axis=0)
    squares = centred.T @ centred
    squares += np.diag(_RIDGE_TREES / len(leaders) * np.diag(squares) + 1e-10)
    return np.asarray(np.linalg.solve(squares, centred.T @ followers), float)


def _fit(scales: Floats, group: Group, build: Any) -> "simd.Scales":
    matrices = fit_matrices(scales, group, build)
    scales = matrices.drawn_together(scales)
    count, size = scales.shape
    pivots, logs = np.full(size, -1, np.intc), scales.copy()
    for members in group.shares:
        means = scales[:, members].mean(axis=0)
        if means.max() > 0:
            pivots[members] = pivot = members.start + means.argmax()
            logs[:, members] -= scales[:, [pivot]]
            logs[:, pivot] = -scales[:, pivot]
    origins = logs.mean(axis=0)
    logs -= origins
    # About the mean log, the Jacobians cancel, and the best power is that of the least variance.
    spreads = [(np.expm1(power * logs) / power).var(axis=0) for power in _POWERS]
    powers = _POWERS[np.argmin(spreads, axis=0)]
    straight = np.expm1(powers * logs) / powers
    covariance = np.cov(straight.T).reshape(size, size)
    share = size / (size + count)  # few points cannot show all correlations
    covariance = (1 - share) * covariance + np.diag(share * np.diag(covariance) + 1e-10)
    freedom = float(_FREEDOM + size)
    factor = np.linalg.cholesky(covariance * (freedom - 1) / freedom)
    centre = straight.mean(axis=0)
    fitted: simd.Scales = build.Scales(pivots, origins, powers, centre, factor, freedom, matrices)
    return fitted
