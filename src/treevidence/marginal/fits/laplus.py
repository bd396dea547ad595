"""The Laplus fits: one density a parameter, matched to the posterior's mode and curvature."""

import math

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits.mode import posterior_mode
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import GammaProduct, log_gamma

# The paper's thresholds.
_ZERO = 1e-6
_SHORT = 1e-4
_SUSPECT_VARIANCE = 0.1
_SUSPECT_BETA = 2
_SUSPECT_MU = 5
_PROFILE_POINTS = 10
_PROFILE_END = 0.5

_FLATTEST = 1e-3  # the least rate or beta that a profile may give


class Peak:
    """The maximum a posteriori, with the first and second derivative in each parameter."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        mode, self.exists = posterior_mode(posterior)
        self.point, self.has_rival = mode.point, mode.has_rival
        self.log_density, self.gradient, self.curvature = posterior.derivatives(self.point)
        self.at_zero = (self.point < _ZERO) | (self.curvature >= 0)

    def profile(self, index: int) -> tuple[Floats, Floats]:
        """Ten values of one parameter, and how the log density changes from the peak to each."""
        first = max(self.point[index], _ZERO)
        last = _PROFILE_END if abs(first - _PROFILE_END) > 0.1 else 2 * _PROFILE_END
        points = np.tile(self.point, (_PROFILE_POINTS, 1))
        points[:, index] = np.geomspace(first, last, _PROFILE_POINTS)
        return points[:, index], self.posterior.log_density(points) - self.log_density


def fit_gammas(peak: Peak) -> GammaProduct:
    """Rate -tH, and the shape that puts the mode at t. At zero, shape 1 and rate |gradient|."""
    if not peak.exists:
        return _gammas_without_mode(peak)
    modes = np.where(peak.at_zero, 0, peak.point)
    rates = np.where(peak.at_zero, np.abs(peak.gradient), -peak.point * peak.curvature)
    suspect = (modes < _SHORT) & (1 + modes * rates > _SUSPECT_VARIANCE * rates**2)
    for index in np.flatnonzero(suspect).tolist():
        t, change = peak.profile(index)
        mode = peak.point[index]
        rates[index] = max(_slope(modes[index] * np.log(t / mode) - (t - mode), change), _FLATTEST)
    return GammaProduct(1 + modes * rates, rates)


def _gammas_without_mode(peak: Peak) -> GammaProduct:
    """In its square root, a gamma variable has its mode at (shape - 1/2) / rate."""
    least = np.minimum(peak.posterior.prior.shapes, 1)
    shapes = np.maximum(1 - peak.point**2 * peak.curvature, least)
    return GammaProduct(shapes, (shapes - least / 2) / peak.point)


def gamma_heights(peak: Peak) -> Floats:
    """The log density of each fitted gamma at the peak."""
    fit = fit_gammas(peak)
    scaled = fit.rates * peak.point
    return np.log(fit.rates) + (fit.shapes - 1) * np.log(scaled) - scaled - log_gamma(fit.shapes)


def beta_prime_heights(peak: Peak) -> Floats:
    """beta = -H t (t + 1) - 1 and alpha = t (beta + 1) + 1; if beta < 0, alpha = 1."""
    point = peak.point
    betas = -peak.curvature * point * (point + 1) - 1
    modes = np.where(betas < 0, 0, point)
    betas = np.where(betas < 0, -peak.gradient * (point + 1) - 1, betas)
    for index in np.flatnonzero(betas < _SUSPECT_BETA).tolist():
        t, change = peak.profile(index)
        mode = modes[index] = point[index]
        shape = mode * np.log(t / mode) - (mode + 1) * np.log((t + 1) / (mode + 1))
        betas[index] = max(_slope(shape, change) - 1, _FLATTEST)
    alphas = modes * (betas + 1) + 1
    log_beta = log_gamma(alphas) + log_gamma(betas) - log_gamma(alphas + betas)
    return (alphas - 1) * np.log(point) - (alphas + betas) * np.log1p(point) - log_beta


def lognormal_heights(peak: Peak) -> Floats:
    """sigma^2 = -1 / (t^2 H) and mu = log t + sigma^2; a gamma at zero or where mu > 5."""
    variances = 1 / np.where(peak.at_zero, 1, -(peak.point**2) * peak.curvature)
    log_point = np.log(peak.point)
    heights = -log_point - 0.5 * (np.log(2 * math.pi * variances) + variances)
    as_gamma = peak.at_zero | (log_point + variances > _SUSPECT_MU)
    return np.where(as_gamma, gamma_heights(peak), heights) if as_gamma.any() else heights


def _slope(x: Floats, y: Floats) -> float:
    """Least squares through the origin."""
    return float(x @ y / (x @ x))
