"""ML and MAP: the height of the peak in place of the integral."""

from numpy.random import Generator

from treevidence.estimators.result import Doubt, Estimate
from treevidence.inference.mode import LOOSE, density_objective, likelihood_objective
from treevidence.model.posterior import Posterior
from treevidence.settings import Settings

_TOLERANCE = LOOSE / 100  # a height needs less than the Laplus fits' derivatives do


def maximum_likelihood(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    mode = likelihood_objective(posterior).highest_mode(_TOLERANCE)
    return Estimate(mode.value, doubts=Doubt.MODES.when(mode.has_rival))


def maximum_a_posteriori(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    mode = density_objective(posterior).highest_mode(_TOLERANCE)
    value = mode.value + posterior.prior.log_normaliser
    return Estimate(value, doubts=Doubt.MODES.when(mode.has_rival))
