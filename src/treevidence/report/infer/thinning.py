"""Choose the draws to hand over: not too many, and with the consensus of the whole run."""

import numpy as np
from numpy.typing import NDArray

from treevidence.mcmc.results import Draws, Splits
from treevidence.trees.splits import majority_splits

_NEAR_HALF = 0.1
_MOST_LEFT_OUT = 0.05  # of the draws
_MOST_LENGTHS = 1_200_000  # about 20 MB of samples.t
_LEAST_DRAWS = 400


def thinned(draws: Draws) -> Draws:
    count = len(draws.topologies)
    most = max(_LEAST_DRAWS, _MOST_LENGTHS // draws.topologies[0].branch_count)
    return _subset(draws, np.arange(min(count, most)) * count // min(count, most))


def balanced(draws: Draws, splits: Splits) -> Draws:
    """Leave out a few draws, if that makes `sumt` find our consensus in the rest.

    Split probabilities come from every sweep, and the draws are a sample of the sweeps. So a split
    near one half may fall on the other side of it in the draws, by an error of sampling.
    """
    pairs = zip(splits.splits, splits.probabilities.tolist(), strict=True)
    contested = {split: p for split, p in pairs if abs(p - 0.5) < _NEAR_HALF}
    if not contested:
        return draws
    wanted = majority_splits(contested)
    held = (set(topology.splits()) for topology in draws.topologies)
    agrees = np.array([[(s in each) == (s in wanted) for s in contested] for each in held])
    votes = np.where(agrees, 1.0, -1.0)
    margins, kept = votes.sum(axis=0), np.ones(len(votes), dtype=bool)
    # Equally good draws go in a random order, so that no one run loses them all.
    order = np.random.default_rng(0).random(len(votes)) / 2
    for _ in range(int(_MOST_LEFT_OUT * len(votes)) + 1):
        if margins.min() > 0:
            return _subset(draws, np.flatnonzero(kept))
        against = np.where(kept, votes[:, margins <= 1].sum(axis=1) + order, np.inf).argmin()
        kept[against] = False
        margins -= votes[against]
    return draws


def _subset(draws: Draws, rows: NDArray[np.intp]) -> Draws:
    if len(rows) == len(draws.topologies):
        return draws
    # Choosing among the draws adds the variance of sampling without replacement, or less.
    added = 1 / len(rows) - 1 / len(draws.topologies)
    return draws._replace(
        topologies=[draws.topologies[row] for row in rows],
        points=draws.points[rows],
        log_likelihoods=draws.log_likelihoods[rows],
        log_priors=draws.log_priors[rows],
        runs=draws.runs[rows],
        effective=draws.effective / (1 + draws.effective * added),
    )
