"""Check the runs' log likelihoods against double precision."""

import numpy as np

from treevidence.mcmc.chain import precise_build
from treevidence.mcmc.context import RunContext, Sweeps

MOST_ROUNDING = 0.1

_CHECKED_DRAWS = 4
_CHECKING_SECONDS = 0.03  # in single precision


def rounding_error(context: RunContext, draws: Sweeps) -> float:
    """The largest, among a few of the draws."""
    build = precise_build()
    if context.build is build:
        return 0.0
    count = min(_CHECKED_DRAWS, 1 + int(_CHECKING_SECONDS / context.costs.likelihood))
    few = draws.rows(np.linspace(len(draws.points) - 1, 0, count).astype(int))
    sites = build.Sites(context.alignment, context.model)
    exact = build.log_likelihoods(sites, few.parents, few.points)
    return float(np.abs(exact - few.log_likelihoods).max())
