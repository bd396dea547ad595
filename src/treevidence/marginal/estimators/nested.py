"""NS: the likelihood summed over shrinking shells of the prior."""

import math

import numpy as np
from numpy.random import Generator

from treevidence.arrays import Floats, log_mean_exp
from treevidence.marginal.estimators.posterior_chain import LEAST_EFFECTIVE_SHARE, contradicts
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.nested import run_nested_sampling
from treevidence.marginal.samplers.posterior_sampler import Sampler
from treevidence.settings import Settings


def ns(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """Nested sampling: Z = sum of L[i] (X[i - 1] - X[i]) (Skilling 2006).

    L[i] is the likelihood of the i-th point to die, and X[i] the share of the prior above it.
    """
    sampler = Sampler(posterior, rng)
    run = run_nested_sampling(sampler, settings.live_points, rng)
    estimate = sum_shells(run.dead, run.live)
    error = math.sqrt(estimate.std_error**2 + run.climb_variance)
    is_off = contradicts(sampler.survey, estimate.log_marginal, error)
    return estimate._replace(std_error=error).doubting(
        Doubt.ITERATION.when(is_off or not run.finished)
        + Doubt.MIXING.when(run.least_share < LEAST_EFFECTIVE_SHARE)
        + Doubt.MODES.when(sampler.has_rival_mode)
    )


def sum_shells(dead: Floats, live: Floats) -> Estimate:
    """With N live points, X[i] = exp(-i / N) remains after i deaths; the last is theirs.

    The standard error is Skilling's sqrt(information / N).
    """
    count = len(live)
    shells = math.log(-math.expm1(-1 / count)) - np.arange(len(dead)) / count
    remainder = np.full(count, -len(dead) / count - math.log(count))
    log_likelihoods = np.concatenate([dead, live])
    terms = log_likelihoods + np.concatenate([shells, remainder])
    log_z = log_mean_exp(terms) + math.log(len(terms))
    shares = np.exp(terms - log_z)
    information = max(float(shares @ (log_likelihoods - log_z)), 0)
    return Estimate(log_z, math.sqrt(information / count), 1 / float(shares @ shares))
