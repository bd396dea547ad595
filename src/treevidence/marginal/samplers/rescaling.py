"""Metropolis moves that stretch or shrink many branch lengths by one factor.

A trajectory is slow to move lengths together. Yet a compound prior leaves the tree's length loose,
and under a wide prior whole clades must pass between short lengths and saturated ones.
"""

import math

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.marginal.posterior import Posterior
from treevidence.trees.topology import Topology

_TREE_MOVES = 2
_CLADE_MOVES = 16
# The mean length in a clade that is about to saturate. It hardly depends on the number of sites,
# since the power at which that happens falls in proportion.
_SHORT = (0.1, 0.45)
_LEAST_WIDE = 0.7  # a prior mean below this leaves no gap between short and saturated


class Rescaler:
    """Moves rows of points in place, and keeps their log likelihoods up to date."""

    def __init__(self, posterior: Posterior, prior_draws: Floats, rng: np.random.Generator) -> None:
        self._rng, self._branches = rng, posterior.branches
        self._long = float(prior_draws[:, : posterior.branches].mean())
        is_wide = self._long > _LEAST_WIDE
        self._clades = clades_of(posterior.topology) if posterior.topology and is_wide else None

    def move(self, target: Posterior, points: Floats, log_likelihoods: Floats) -> None:
        log_priors = target.prior.log_density(points)
        for turn in range(_TREE_MOVES + (0 if self._clades is None else _CLADE_MOVES)):
            trial = points.copy(order="F")
            propose = self._rescale_tree if turn < _TREE_MOVES else self._rescale_clade
            gains = propose(trial[:, : self._branches])
            trial_likelihoods = target.likelihood.values(trial)
            trial_priors = target.prior.log_density(trial)
            gains += target.power * (trial_likelihoods - log_likelihoods)
            gains += trial_priors - log_priors
            accepted = np.isfinite(gains) & (gains > -self._rng.standard_exponential(len(gains)))
            np.copyto(points, trial, where=accepted[:, None])
            np.copyto(log_likelihoods, trial_likelihoods, where=accepted)
            np.copyto(log_priors, trial_priors, where=accepted)

    def _rescale_tree(self, lengths: Floats) -> Floats:
        """By a factor of any size from a few percent to tenfold. Return the log Hastings ratio."""
        count = len(lengths)
        logs = self._rng.standard_normal(count) * np.exp(self._rng.uniform(-2, 0.7, count))
        lengths *= np.exp(logs)[:, None]
        return self._branches * logs

    def _rescale_clade(self, lengths: Floats) -> Floats:
        """Redraw a clade's total length, as a sum of short exponentials or of the prior's."""
        assert self._clades is not None
        count, rng = len(lengths), self._rng
        members = self._clades[rng.integers(len(self._clades), size=count)]
        sizes, totals = members.sum(axis=1), (lengths * members).sum(axis=1)
        short = math.exp(rng.uniform(*np.log(_SHORT)))

        def log_density_of_log(total: Floats) -> Floats:
            one, other = (sizes * np.log(total / m) - total / m for m in (short, self._long))
            return np.logaddexp(one, other)

        fresh = rng.standard_gamma(sizes) * np.where(rng.random(count) < 0.5, short, self._long)
        lengths *= np.where(members, (fresh / totals)[:, None], 1)
        hastings = log_density_of_log(totals) - log_density_of_log(fresh)
        return sizes * np.log(fresh / totals) + hastings


def clades_of(topology: Topology) -> NDArray[np.bool_]:
    """A row for each side of each branch, that marks the branch and all those beyond it."""
    count = topology.branch_count
    own = np.eye(count, dtype=bool)
    below = np.vstack([own, np.zeros(count, dtype=bool)])
    for node, parent in enumerate(topology.parents.tolist()):
        below[parent] |= below[node]
    sides = np.vstack([below[:-1], ~below[:-1] | own])
    return np.unique(sides[sides.sum(axis=1) > 1], axis=0)
