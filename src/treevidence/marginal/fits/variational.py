"""Fit independent lognormals by stochastic gradient ascent on the evidence lower bound."""

import math
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits._fitting import newton_steps
from treevidence.marginal.fits.gaussian_proposal import mirrored, normals, squared_lengths
from treevidence.marginal.fits.laplus import Peak, fit_gammas
from treevidence.marginal.posterior import Posterior

_ROUND_STEPS = 16
_MOST_ROUNDS = 20
_DRAWS_A_STEP = 32
_STEP_SIZE = 0.5
_SETTLED = 0.15  # the largest mean step over a round, in standard deviations


class LognormalProduct(NamedTuple):
    mu: Floats
    sigma: Floats

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, a row each, and their log densities."""
        z = normals(count, len(self.mu), rng)
        constant = (self.mu + np.log(self.sigma)).sum() + 0.5 * len(self.mu) * math.log(2 * math.pi)
        return self.place(z), -0.5 * squared_lengths(z) - z @ self.sigma - constant

    def place(self, z: Floats) -> Floats:
        """Turn each row of standard normals into a point."""
        points = z * self.sigma
        points += self.mu
        return np.exp(points, out=points)


def fit_lognormals(peak: Peak, rng: np.random.Generator) -> tuple[LognormalProduct, bool]:
    """Return the mean of the last round's iterates, and whether they had settled."""
    # Start at the lognormal that is best for the gamma Laplus fit.
    gammas = fit_gammas(peak)
    mu = np.log(gammas.shapes / gammas.rates) - 0.5 / gammas.shapes
    state = np.array([mu, -0.5 * np.log(gammas.shapes)])
    for rounds in range(1, _MOST_ROUNDS + 1):
        total, drift = np.zeros((2, *state.shape))
        for _ in range(_ROUND_STEPS):
            fit = LognormalProduct(state[0], np.exp(state[1]))
            shifts, log_stretches = _steps(peak.posterior, fit, rng)
            state = state + _STEP_SIZE * np.array([shifts * fit.sigma, log_stretches])
            total += state
            drift += shifts, log_stretches
        settled = np.abs(drift).max() < _SETTLED * _ROUND_STEPS
        if settled and rounds > 1:
            break
    mu, log_sigma = total / _ROUND_STEPS
    return LognormalProduct(mu, np.exp(log_sigma)), bool(settled)


def _steps(posterior: Posterior, fit: LognormalProduct, rng: np.random.Generator) -> Floats:
    z = mirrored(normals(_DRAWS_A_STEP // 2, posterior.dimension, rng))
    points = fit.place(z)
    return newton_steps(z, (posterior.gradients(points)[1] * points + 1) * fit.sigma)[:2]
