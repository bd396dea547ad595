"""Fit the chances of a group's mixed matrices, for matrices.pxi."""

from functools import cache
from typing import Any

import numpy as np

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.proposal.parameter_groups import Group
from treevidence.models.mixed import MIXED_TIES
from treevidence.models.parameters import tied_means

# So that matrices which the runs have not seen are offered too.
_EVEN_SHARE, _NEIGHBOURS_SHARE = 0.03, 0.15
_PRIOR_SPREAD = 1.28  # the standard deviation of the log of an exponential variable


def fit_matrices(logs: Floats, group: Group, build: Any) -> "simd.Matrices":
    """`logs` has a row for each tree, and a column for each of the group's members."""
    count = len(group.matrices)
    spreads, chances = np.ones(count), np.zeros((count, len(MIXED_TIES) + 1))
    for i, (start, choices) in enumerate(group.matrices):
        seen = np.rint(np.exp(logs[:, i - count])).astype(int) - 1
        shares = np.bincount(seen, minlength=choices) / len(seen)
        if start >= 0:
            shares += _NEIGHBOURS_SHARE * (shares @ _neighbours() - shares)
            rates = np.exp(np.column_stack([logs[:, start : start + 5], np.zeros(len(logs))]))
            tied = np.log(np.einsum("nij,nj->ni", tied_means()[seen], rates))
            spread = np.median((tied - tied.mean(axis=1, keepdims=True)).std(axis=0))
            spreads[i] = np.clip(1.3 * spread / _PRIOR_SPREAD, 0.005, 1)
        chances[i, :choices] = shares + _EVEN_SHARE * (1 / choices - shares)
    starts = np.array([start for start, _ in group.matrices], np.intc)
    fitted: simd.Matrices = build.Matrices(starts, spreads, chances)
    return fitted


@cache
def _neighbours() -> Floats:
    """From each matrix, equal chances of those that split one of its groups or merge two."""
    tied = tied_means() > 0
    groups = np.array([len(set(ties)) for ties in MIXED_TIES])
    is_finer = (tied[:, None] <= tied).all(axis=(2, 3)) & (groups[:, None] == groups + 1)
    are_near = is_finer | is_finer.T
    return np.asarray(are_near / are_near.sum(axis=1, keepdims=True))
