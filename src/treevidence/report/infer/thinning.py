"""Choose the draws to hand over: not too many, and evenly spaced."""

import numpy as np
from numpy.typing import NDArray

from treevidence.mcmc.results import Draws

_MOST_LENGTHS = 1_200_000  # about 20 MB of samples.t
_LEAST_DRAWS = 400


def thinned(draws: Draws) -> Draws:
    count = len(draws.topologies)
    most = max(_LEAST_DRAWS, _MOST_LENGTHS // draws.topologies[0].branch_count)
    return _subset(draws, np.arange(min(count, most)) * count // min(count, most))


def _subset(draws: Draws, rows: NDArray[np.intp]) -> Draws:
    if len(rows) == len(draws.topologies):
        return draws
    # Choosing among the draws adds the variance of sampling without replacement, or less.
    added = 1 / len(rows) - 1 / len(draws.topologies)
    return draws._replace(
        topologies=[draws.topologies[row] for row in rows],
        points=draws.points[rows],
        log_likelihoods=draws.log_likelihoods[rows],
        runs=draws.runs[rows],
        effective=draws.effective / (1 + draws.effective * added),
    )
