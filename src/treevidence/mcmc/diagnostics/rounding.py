"""Check the runs' log likelihoods against double precision."""

import numpy as np

from treevidence.likelihood.by_point.any_states import StatesLikelihood
from treevidence.mcmc.chain import precise_build, single_rounding
from treevidence.mcmc.context import RunContext, Sweeps
from treevidence.models.ascertainment import is_conditioned
from treevidence.trees.topology import Topology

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
    error = float(np.abs(exact - few.log_likelihoods).max())
    if not is_conditioned(context.model):
        return error
    # The moves of the tree also see the unobserved characters, which on a short tree are many.
    shortest = draws.points[:, : context.target.branches].sum(axis=1).argmin()
    topology = Topology(draws.parents[shortest].tobytes())
    likelihood = StatesLikelihood(context.alignment, topology, context.model)
    unobserved = np.concatenate(likelihood.unobserved(draws.points[shortest])).sum()
    return error + single_rounding(context.target.taxa, unobserved)
