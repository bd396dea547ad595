"""Metropolis jumps between the posterior's peak and another, on which a population is held.

With `+G` and a wide prior, long branches and a tiny shape make a peak of their own. It holds the
mass at low powers, and no small move leads from it to the posterior's. Proposals from a Gaussian
on each peak share the members out between the two in proportion to their mass.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.errors import EstimationError
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian, normals
from treevidence.marginal.posterior import Posterior

# Draws on one peak lie below its top by at most about 1 a parameter, in power * log likelihood.
_APART = 1.5
_NEGLIGIBLE = 8  # in the log of a peak's mass


@dataclass(frozen=True, eq=False)
class Jumps:
    gaussians: tuple[CubeRootGaussian, ...]

    @classmethod
    def if_needed(
        cls,
        target: Posterior,
        mode: Floats,
        member: Floats,
        log_mass: float,
        rng: np.random.Generator,
    ) -> Self | None:
        """For the peaks uphill from the posterior's `mode` and from a `member` of the population.

        There is no need if they are one, or if the first has little beside the population's mass.
        """

        def are_apart(one: Floats, other: Floats) -> bool:
            high, low = target.power * target.likelihood.values(np.array([one, other]))
            return bool(high - low > _APART * target.dimension)

        try:
            if not are_apart(mode, member):
                return None
            peak = fit_laplace(target, mode)
            if not are_apart(peak.mode.point, member) or peak.log_marginal < log_mass - _NEGLIGIBLE:
                return None
            fits = peak, fit_laplace(target, member)
        except EstimationError:
            return None
        return cls(tuple(CubeRootGaussian.fitted(target, fit, rng) for fit in fits))

    def move(
        self, target: Posterior, points: Floats, log_likelihoods: Floats, rng: np.random.Generator
    ) -> None:
        """Move the rows in place, and keep their log likelihoods up to date."""
        trial, trial_likelihoods = np.empty_like(points), np.empty_like(log_likelihoods)
        choices = rng.integers(len(self.gaussians), size=len(points))
        for choice, gaussian in enumerate(self.gaussians):
            rows = np.flatnonzero(choices == choice)
            z = normals(len(rows), target.dimension, rng)
            trial[rows], trial_likelihoods[rows], _ = gaussian.weigh(target, z)
        with np.errstate(all="ignore"):
            gains = self._log_weights(target, trial) - self._log_weights(target, points)
        accepted = np.isfinite(gains) & (gains > -rng.standard_exponential(len(gains)))
        points[accepted], log_likelihoods[accepted] = trial[accepted], trial_likelihoods[accepted]

    def _log_weights(self, target: Posterior, points: Floats) -> Floats:
        """The target's density over the sum of the Gaussians'."""
        each = [gaussian_log_weights(gaussian, target, points) for gaussian in self.gaussians]
        return -np.logaddexp.reduce(-np.array(each))


def gaussian_log_weights(gaussian: CubeRootGaussian, target: Posterior, points: Floats) -> Floats:
    """The target's density over the Gaussian's at any points: infinite where it cannot reach."""
    with np.errstate(all="ignore"):
        z = np.nan_to_num(gaussian.coordinates(points), posinf=0, neginf=0)
        batch = gaussian.weigh(target, z)
        is_reached = (np.abs(batch.points / points - 1) < 1e-3).all(axis=1)
    return np.where(is_reached & np.isfinite(batch.log_weights), batch.log_weights, np.inf)
