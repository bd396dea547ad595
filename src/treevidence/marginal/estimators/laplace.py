"""GL, BL, LL and CL: the posterior's height at its mode over that of a fitted density."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from treevidence.arrays import Floats, log_mean_exp
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.fits import laplus
from treevidence.marginal.fits.cube_root import fit_laplace, ridges_of
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian, mirrored, normals
from treevidence.marginal.posterior import Posterior
from treevidence.settings import Settings

_CHECK_PAIRS = 16
_ROUGH_BEYOND = 1.0


def gamma_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """log f(x) - sum log q(x) at the mode x, with a gamma q for each parameter.

    Each q has the mode and the curvature of the posterior f (Fourment et al. 2020).
    """
    return _laplus(posterior, laplus.gamma_heights)


def beta_prime_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """As `gamma_laplus`, with a beta prime distribution for each parameter."""
    return _laplus(posterior, laplus.beta_prime_heights)


def lognormal_laplus(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """As `gamma_laplus`, with a lognormal distribution for each parameter."""
    return _laplus(posterior, laplus.lognormal_heights)


def cube_root_laplace(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """log f(u) + d/2 log(2 pi) - 1/2 log det(-Hessian), at the mode u of the cube roots."""
    laplace = fit_laplace(posterior)
    # A few fixed draws, which only decide whether to warn.
    z = mirrored(normals(_CHECK_PAIRS, posterior.dimension, np.random.default_rng(0)))
    log_weights = CubeRootGaussian.from_laplace(laplace).weigh(posterior, z).log_weights
    is_rough = abs(log_mean_exp(log_weights) - laplace.log_marginal) > _ROUGH_BEYOND
    doubts = (
        Doubt.MODES.when(laplace.mode.has_rival)
        + Doubt.RIDGE.when(ridges_of(posterior, laplace))
        + Doubt.DIAGONAL.when(laplace.root.ndim == 1)
        + Doubt.ROUGH.when(is_rough)
    )
    return Estimate(laplace.log_marginal, doubts=doubts)


def _laplus(posterior: Posterior, heights: Callable[[laplus.Peak], Floats]) -> Estimate:
    peak = laplus.Peak(posterior)
    # Without a mode there is no curvature to match, and only the gammas have a stand-in.
    value = peak.log_density - float((heights if peak.exists else laplus.gamma_heights)(peak).sum())
    doubts = (
        Doubt.MODES.when(peak.has_rival)
        + Doubt.NO_MODE.when(not peak.exists)
        + Doubt.DIAGONAL.when(posterior.other_names)
    )
    return Estimate(value, doubts=doubts)
