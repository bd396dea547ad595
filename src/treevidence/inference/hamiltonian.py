"""Hamiltonian Monte Carlo, for posteriors too large or too odd for independent proposals.

Many chains advance as one batch, in the coordinates z in which the proposal is standard normal.
"""

import math

import numpy as np

from treevidence.inference.proposal import (
    Batch,
    CubeRootGaussian,
    Observer,
    normals,
    squared_lengths,
)
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

CHAINS = 32

_WARM_UP = 12
_TARGET_ACCEPTANCE = 0.8
_PATH_LENGTH = math.pi / 2  # a quarter turn, after which a Gaussian has forgotten its start
_MOST_LEAPS = 32


class _Chains:
    def __init__(
        self, posterior: Posterior, gaussian: CubeRootGaussian, rng: np.random.Generator
    ) -> None:
        self.posterior, self.gaussian, self.rng = posterior, gaussian, rng
        self.z = normals(CHAINS, posterior.dimension, rng)
        self.batch, self.gradients = gaussian.weigh_with_gradients(posterior, self.z)

    def move(self, step: float) -> float:
        """One trajectory of each chain. Return the mean probability of acceptance."""
        leaps = min(math.ceil(_PATH_LENGTH / step), _MOST_LEAPS)
        steps = step * self.rng.uniform(0.6, 1.4, (CHAINS, 1))
        momenta = normals(CHAINS, self.posterior.dimension, self.rng)
        before = self.batch.log_weights - 0.5 * (squared_lengths(self.z) + squared_lengths(momenta))
        z, gradients = self.z, self.gradients
        for _ in range(leaps):
            momenta = momenta + 0.5 * steps * gradients
            z = z + steps * momenta
            batch, gradients = self.gaussian.weigh_with_gradients(self.posterior, z)
            momenta = momenta + 0.5 * steps * gradients
        after = batch.log_weights - 0.5 * (squared_lengths(z) + squared_lengths(momenta))
        chances = np.exp(np.minimum(np.nan_to_num(after - before, nan=-np.inf), 0))
        self._accept(self.rng.random(CHAINS) < chances, z, gradients, batch)
        if self.gaussian.ridges:
            self._slide()
        return float(chances.mean())

    def _slide(self) -> None:
        """Share out each ridge's sum afresh: no trajectory gets round a narrow curved ridge."""
        points = self.batch.points.copy()
        heights = self.posterior.log_density(points)
        for one, other in self.gaussian.ridges:
            trial, total = points.copy(), points[:, one] + points[:, other]
            trial[:, one] = self.rng.random(CHAINS) * total
            trial[:, other] = total - trial[:, one]
            trial_heights = self.posterior.log_density(trial)
            accepted = trial_heights + self.rng.standard_exponential(CHAINS) > heights
            points[accepted], heights[accepted] = trial[accepted], trial_heights[accepted]
        z = self.gaussian.coordinates(points)
        batch, gradients = self.gaussian.weigh_with_gradients(self.posterior, z)
        self._accept((points != self.batch.points).any(axis=1), z, gradients, batch)

    def _accept(self, accepted: np.ndarray, z: Floats, gradients: Floats, batch: Batch) -> None:
        for old, new in zip(
            (self.z, self.gradients, *self.batch), (z, gradients, *batch), strict=True
        ):
            old[accepted] = new[accepted]


def run_hamiltonian_chains(
    posterior: Posterior,
    gaussian: CubeRootGaussian,
    count: int,
    thinning: int,
    observe: Observer,
    rng: np.random.Generator,
) -> Floats:
    """Return `count` observations, chain after chain."""
    chains = _Chains(posterior, gaussian, rng)
    step = posterior.dimension**-0.25
    for _ in range(_WARM_UP):
        step = min(step * math.exp(chains.move(step) - _TARGET_ACCEPTANCE), 1)
    kept = []
    for _ in range(math.ceil(count / CHAINS)):
        for _ in range(thinning):
            chains.move(step)
        kept.append(np.array(observe(chains.batch)))
    return np.concatenate(np.stack(kept, axis=1))[:count]
