"""ML and MAP: the height of the peak in place of the integral."""

from numpy.random import Generator

from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.fits.mode import LOOSE, StalledError, likelihood_objective, posterior_mode
from treevidence.marginal.posterior import Posterior
from treevidence.settings import Settings

_TOLERANCE = LOOSE / 100  # a height needs less than the Laplus fits' derivatives do


def maximum_likelihood(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The maximum of log L over all parameters (Fourment et al. 2020)."""
    try:
        mode = likelihood_objective(posterior).highest_mode(_TOLERANCE)
    except StalledError as stalled:
        # With few sites, the likelihood can rise for ever as a model's parameter grows.
        if not posterior.other_names:
            raise
        return Estimate(stalled.value, doubts=(Doubt.ITERATION,))
    return Estimate(mode.value, doubts=Doubt.MODES.when(mode.has_rival))


def maximum_a_posteriori(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The maximum of log L + log prior, which depends on the coordinates (Fourment et al. 2020)."""
    mode, exists = posterior_mode(posterior, _TOLERANCE)
    value = mode.value + posterior.prior.log_normaliser
    return Estimate(value, doubts=Doubt.MODES.when(mode.has_rival) + Doubt.NO_MODE.when(not exists))
