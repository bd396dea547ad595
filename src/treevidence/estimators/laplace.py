"""GL, BL, LL and CL: the posterior's height at its mode over that of a fitted density."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from treevidence.estimators.result import Doubt, Estimate
from treevidence.inference import laplus
from treevidence.inference.cube_root import Laplace, fit_laplace
from treevidence.inference.proposal import CubeRootGaussian, mirrored, normals
from treevidence.model.arrays import Floats, log_mean_exp
from treevidence.model.posterior import Posterior
from treevidence.settings import Settings

_CHECK_PAIRS = 16
_ROUGH_BEYOND = 1.0


def gamma_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    return _laplus(posterior, laplus.gamma_heights)


def beta_prime_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    return _laplus(posterior, laplus.beta_prime_heights)


def lognormal_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    return _laplus(posterior, laplus.lognormal_heights)


def cube_root_laplace(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    laplace = fit_laplace(posterior)
    # A few fixed draws, which only decide whether to warn.
    z = mirrored(normals(_CHECK_PAIRS, posterior.dimension, np.random.default_rng(0)))
    gaussian = CubeRootGaussian.from_laplace(laplace)
    log_weights = gaussian.weigh(posterior, z).log_weights
    is_rough = abs(log_mean_exp(log_weights) - laplace.log_marginal) > _ROUGH_BEYOND
    doubts = laplace_doubts(laplace, gaussian) + Doubt.ROUGH.when(is_rough)
    return Estimate(laplace.log_marginal, doubts=doubts)


def laplace_doubts(laplace: Laplace, gaussian: CubeRootGaussian) -> tuple[Doubt, ...]:
    return (
        Doubt.MODES.when(laplace.mode.has_rival)
        + Doubt.RIDGE.when(gaussian.ridges)
        + Doubt.DIAGONAL.when(laplace.root.ndim == 1)
    )


def _laplus(posterior: Posterior, heights: Callable[[laplus.Peak], Floats]) -> Estimate:
    peak = laplus.Peak(posterior)
    value = peak.log_density - float(heights(peak).sum())
    return Estimate(value, doubts=Doubt.MODES.when(peak.has_rival))
