"""Draw from a posterior, or from a sequence of them, by the cheapest exact sampler that mixes."""

import math
from collections import deque
from statistics import median

import numpy as np

from treevidence.inference.cube_root import fit_laplace
from treevidence.inference.hamiltonian import CHAINS, run_hamiltonian_chains
from treevidence.inference.independence import Observer, run_independence_chain, steps_to_forget
from treevidence.inference.proposal import CubeRootGaussian, normals
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

# Distances between targets, as the standard deviation of the log of their ratio.
_REFINE_AFTER = 0.3
_REFIT_AFTER = 4.0

_FIRST_PILOT = 512
_PILOT = 128
_BURN_IN = 16  # autocorrelation times
_SLOWEST_INDEPENDENCE = 12  # beyond this many steps a draw, trajectories are the better buy
_TRAJECTORIES_TO_FORGET = 2


class Sampler:
    """All tuning comes from pilots and earlier targets, never from the chain that it serves."""

    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.posterior, self._rng = posterior, rng
        self._memories: deque[float] = deque(maxlen=3)
        self._mode: Floats | None = None
        self.has_rival_mode = self._refit()
        self._memories.append(self._pilot(_FIRST_PILOT))

    def move_to(self, posterior: Posterior, distance: float) -> None:
        self.posterior = posterior
        self._since_refit += distance
        self._since_refined += distance
        if not self._since_refit < _REFIT_AFTER:
            self._refit()
        elif self._since_refined > _REFINE_AFTER:
            self._refine(64)
        if median(self._memories) > _SLOWEST_INDEPENDENCE:
            self._memories.append(self._pilot(_FIRST_PILOT))

    def states(self, effective_draws: int, observe: Observer) -> Floats:
        """Every state of a chain long enough to be worth so many independent draws."""
        memory = median(self._memories)
        if memory > _SLOWEST_INDEPENDENCE:
            return self._trajectories(effective_draws * _TRAJECTORIES_TO_FORGET, 1, observe)
        return self._independent(math.ceil(effective_draws * memory), 1, observe)

    def thinned(self, count: int, spacing: float, observe: Observer) -> Floats:
        """`count` states, `spacing` autocorrelation times apart."""
        memory = median(self._memories)
        if memory > _SLOWEST_INDEPENDENCE:
            return self._trajectories(count, math.ceil(spacing * _TRAJECTORIES_TO_FORGET), observe)
        return self._independent(count, math.ceil(spacing * memory), observe)

    def _independent(self, count: int, thinning: int, observe: Observer) -> Floats:
        burn_in = math.ceil(_BURN_IN * median(self._memories) / thinning)
        kept, log_weights = run_independence_chain(
            self.posterior,
            self.gaussian,
            (burn_in + count) * thinning,
            thinning,
            observe,
            self._rng,
        )
        self._memories.append(steps_to_forget(log_weights))
        return kept[burn_in:]

    def _trajectories(self, count: int, thinning: int, observe: Observer) -> Floats:
        return run_hamiltonian_chains(
            self.posterior, self.gaussian, count, thinning, observe, self._rng
        )

    def _pilot(self, draws: int) -> float:
        z = normals(draws, self.posterior.dimension, self._rng)
        return steps_to_forget(self.gaussian.weigh(self.posterior, z).log_weights)

    def _refit(self) -> bool:
        laplace = fit_laplace(self.posterior, self._mode)
        self._mode, self._since_refit = laplace.mode.point, 0.0
        self.gaussian = CubeRootGaussian.from_laplace(laplace)
        self._refine(_PILOT // 2)
        self._refine(_PILOT)
        return laplace.mode.has_rival

    def _refine(self, draws: int) -> None:
        self.gaussian = self.gaussian.refined(self.posterior, draws, self._rng)
        self._since_refined = 0.0


def covariance_of_means(series: Floats) -> Floats:
    """For rows observed along one chain, by the means of consecutive stretches."""
    length = series.shape[1] // CHAINS
    stretches = series[:, : CHAINS * length].reshape(len(series), CHAINS, length).mean(axis=2)
    stretches -= stretches.mean(axis=1, keepdims=True)
    return stretches @ stretches.T * (length / (CHAINS - 1) / series.shape[1])


def variance_of_mean(values: Floats) -> float:
    return float(covariance_of_means(values[None])[0, 0])


def effective_size(values: Floats) -> float:
    variance, of_mean = float(values.var()), variance_of_mean(values)
    is_constant = variance <= (1e-12 * (1 + abs(values[0]))) ** 2
    return len(values) if is_constant else min(variance / max(of_mean, 1e-300), len(values))
