"""NS: the likelihood summed over shrinking shells of the prior."""

import math

import numpy as np
from numpy.random import Generator

from treevidence.estimators.chain import LEAST_EFFECTIVE_SHARE
from treevidence.estimators.result import Doubt, Estimate
from treevidence.inference.nested import run_nested_sampling
from treevidence.model.arrays import Floats, log_mean_exp
from treevidence.model.posterior import Posterior
from treevidence.settings import Settings


def ns(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    run = run_nested_sampling(posterior, settings.live_points, rng)
    return sum_shells(run.dead, run.live).doubting(
        Doubt.ITERATION.when(not run.finished)
        + Doubt.MIXING.when(run.least_share < LEAST_EFFECTIVE_SHARE)
        + Doubt.MODES.when(run.has_rival_mode)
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
