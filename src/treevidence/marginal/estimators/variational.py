"""ELBO and VBIS. They draw from one stream, so both use the same fit."""

import math

import numpy as np
from numpy.random import Generator

from treevidence.arrays import batches
from treevidence.marginal.estimators.importance import sample_from
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.fits.laplus import Peak
from treevidence.marginal.fits.variational import LognormalProduct, fit_lognormals
from treevidence.marginal.posterior import Posterior
from treevidence.settings import Settings

_ELBO_DRAWS = 1000


def elbo(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The mean of log(f / q) over draws from q, which is a lower bound on the log marginal.

    f is the likelihood times the prior, and q the product of lognormals that makes the bound
    highest (Ranganath et al. 2014).
    """
    fit, doubts = _fit(posterior, rng)
    draws = (fit.draw(len(rows), rng) for rows in batches(_ELBO_DRAWS, posterior.dimension))
    log_weights = np.concatenate([posterior.log_density(t) - log_q for t, log_q in draws])
    error = float(log_weights.std(ddof=1)) / math.sqrt(_ELBO_DRAWS)
    return Estimate(float(log_weights.mean()), error, doubts=doubts)


def vbis(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The mean of f / q over draws from q, the lognormals of ELBO (Fourment et al. 2020)."""
    fit, doubts = _fit(posterior, rng)
    return sample_from(fit, posterior, settings, rng).doubting(doubts)


def _fit(posterior: Posterior, rng: Generator) -> tuple[LognormalProduct, tuple[Doubt, ...]]:
    peak = Peak(posterior)
    fit, settled = fit_lognormals(peak, rng)
    return fit, Doubt.MODES.when(peak.has_rival) + Doubt.ITERATION.when(not settled)
