"""Draw from a posterior, or from a sequence of them, by the cheapest exact sampler that mixes."""

import math
from collections import deque
from statistics import median

import numpy as np

from treevidence.inference.cube_root import fit_laplace
from treevidence.inference.hamiltonian import CHAINS, run_hamiltonian_chains
from treevidence.inference.independence import proposals_per_draw, run_independence_chain
from treevidence.inference.proposal import Batch, CubeRootGaussian, Observer, normals
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

# Distances between targets, as the standard deviation of the log of their ratio.
_REFINE_AFTER = 0.3
_REFIT_AFTER = 4.0

_PILOT = 256
_SLOWEST_INDEPENDENCE = 15  # beyond this many proposals a draw, trajectories are the better buy
_TRAJECTORIES_TO_FORGET = 2
# Two states a proposal, so that choosing them adds next to no noise.
_STATES_A_PROPOSAL = 2


class Sampler:
    """All tuning comes from pilots and earlier targets, never from the chain that it serves."""

    def __init__(self, posterior: Posterior, rng: np.random.Generator) -> None:
        self.posterior, self._rng = posterior, rng
        self._mode: Floats | None = None
        self.has_rival_mode = self._refit()
        self._starts_bent = bool(self.gaussian.ridges)
        self._run_pilots()

    @property
    def memory(self) -> float:
        """Proposals for each independent draw. A median, since one large weight sways it."""
        return median(self._memories)

    @property
    def _needs_trajectories(self) -> bool:
        # The weights that betray a ridge are too rare for a pilot to see.
        is_bent = self._starts_bent and bool(self.gaussian.ridges)
        return is_bent or self.memory > _SLOWEST_INDEPENDENCE

    def move_to(self, posterior: Posterior, distance: float) -> None:
        self.posterior = posterior
        self._since_refit += distance
        self._since_refined += distance
        if not self._since_refit < _REFIT_AFTER:
            self._refit()
        elif self._since_refined > _REFINE_AFTER:
            self._refine()
        if self.memory > _SLOWEST_INDEPENDENCE:
            self._run_pilots()

    def states(self, effective_draws: int, observe: Observer) -> Floats:
        """The states of a chain long enough to be worth so many independent draws."""
        if self._needs_trajectories:
            return self._trajectories(effective_draws * _TRAJECTORIES_TO_FORGET, 1, observe)
        return self._independent(*chain_size(effective_draws, self.memory), observe)

    def thinned(self, count: int, spacing: float, observe: Observer) -> Floats:
        """`count` states, from a chain worth `spacing` times as many independent draws."""
        if self._needs_trajectories:
            return self._trajectories(count, math.ceil(spacing * _TRAJECTORIES_TO_FORGET), observe)
        return self._independent(math.ceil(count * spacing * self.memory), count, observe)

    def _independent(self, proposals: int, count: int, observe: Observer) -> Floats:
        def propose(size: int) -> tuple[Floats, Floats]:
            batch = self.propose(size)
            return observe(batch), batch.log_weights

        dimension = self.posterior.dimension
        chain = run_independence_chain(propose, dimension, proposals, count, self._rng)
        self._memories.append(chain.memory)
        return chain.kept

    def _trajectories(self, count: int, thinning: int, observe: Observer) -> Floats:
        return run_hamiltonian_chains(
            self.posterior, self.gaussian, count, thinning, observe, self._rng
        )

    def propose(self, count: int) -> Batch:
        z = normals(count, self.posterior.dimension, self._rng)
        return self.gaussian.weigh(self.posterior, z)

    def _run_pilots(self) -> None:
        pilots = (proposals_per_draw(self.propose(_PILOT).log_weights) for _ in range(3))
        self._memories = deque(pilots, maxlen=3)

    def _refit(self) -> bool:
        laplace = fit_laplace(self.posterior, self._mode)
        self._mode = laplace.mode.point
        self._since_refit = self._since_refined = 0.0
        self.gaussian = CubeRootGaussian.fitted(self.posterior, laplace, self._rng)
        return laplace.mode.has_rival

    def _refine(self) -> None:
        self.gaussian = self.gaussian.refined(self.posterior, 64, self._rng)
        self._since_refined = 0.0


def chain_size(effective_draws: int, memory: float) -> tuple[int, int]:
    """The proposals to make and the states to keep."""
    proposals = math.ceil(effective_draws * (memory + 1 / (6 * _STATES_A_PROPOSAL**2)))
    return proposals, _STATES_A_PROPOSAL * proposals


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
