"""Hamiltonian Monte Carlo, for posteriors too large or too odd for independent proposals.

Many chains advance as one batch, in coordinates z in which the target is about one unit wide.
"""

import math
from typing import Protocol

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits.gaussian_proposal import (
    Batch,
    CubeRootGaussian,
    Observer,
    normals,
    squared_lengths,
)
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.autocorrelation import STRETCHES, Series

_CHAINS = STRETCHES  # so that batch means compare whole chains
_WARM_UP = 12
_TARGET_ACCEPTANCE = 0.8
_PATH_LENGTH = math.pi / 2  # a quarter turn, after which a Gaussian has forgotten its start
_MOST_LEAPS = 32


class Coordinates(Protocol):
    def weigh_with_gradients(self, posterior: Posterior, z: Floats) -> tuple[Batch, Floats]:
        """Weights against the standard normal in z, and the gradient of the log density in z."""


class Chains:
    """A chain for each row of z."""

    def __init__(
        self, posterior: Posterior, coordinates: Coordinates, z: Floats, rng: np.random.Generator
    ) -> None:
        self.posterior, self.coordinates, self.z, self.rng = posterior, coordinates, z, rng
        self.batch, self.gradients = coordinates.weigh_with_gradients(posterior, z)
        self.labels = np.arange(len(z))

    def move(self, step: float, path_length: float) -> float:
        """One trajectory of each chain. Return the mean probability of acceptance."""
        leaps = min(math.ceil(path_length / step), _MOST_LEAPS)
        steps = step * self.rng.uniform(0.6, 1.4, (len(self.z), 1))
        momenta = normals(len(self.z), self.posterior.dimension, self.rng)
        before = self.batch.log_weights - 0.5 * (squared_lengths(self.z) + squared_lengths(momenta))
        z, gradients = self.z, self.gradients
        # A trajectory that diverges ends in infinities, and is rejected.
        with np.errstate(all="ignore"):
            for leap in range(leaps):
                momenta += (steps if leap else 0.5 * steps) * gradients
                z = z + steps * momenta
                batch, gradients = self.coordinates.weigh_with_gradients(self.posterior, z)
            momenta += 0.5 * steps * gradients
            after = batch.log_weights - 0.5 * (squared_lengths(z) + squared_lengths(momenta))
            chances = np.exp(np.minimum(np.where(np.isfinite(after), after - before, -np.inf), 0))
        self._accept(self.rng.random(len(z)) < chances, z, gradients, batch)
        return float(chances.mean())

    def _accept(self, accepted: np.ndarray, z: Floats, gradients: Floats, batch: Batch) -> None:
        for old, new in zip(
            (self.z, self.gradients, *self.batch), (z, gradients, *batch), strict=True
        ):
            old[accepted] = new[accepted]
        self.labels = self.labels + len(z) * accepted


def tuned_step(step: float, acceptance: float) -> float:
    return min(step * math.exp(acceptance - _TARGET_ACCEPTANCE), 1)


def run_hamiltonian_chains(
    posterior: Posterior,
    gaussian: CubeRootGaussian,
    count: int,
    thinning: int,
    observe: Observer,
    rng: np.random.Generator,
) -> Series:
    """Return `count` observations, chain after chain."""
    chains = Chains(posterior, gaussian, normals(_CHAINS, posterior.dimension, rng), rng)
    step = posterior.dimension**-0.25
    for _ in range(_WARM_UP):
        step = tuned_step(step, chains.move(step, _PATH_LENGTH))
    kept, labels = [], []
    for _ in range(math.ceil(count / _CHAINS)):
        for _ in range(thinning):
            chains.move(step, _PATH_LENGTH)
        kept.append(np.array(observe(chains.batch)))
        labels.append(chains.labels)
    return Series(
        np.concatenate(np.stack(kept, axis=1))[:count], np.stack(labels, axis=1).ravel()[:count]
    )
