"""Draw from a posterior, or from a sequence of them, by the cheapest exact sampler that mixes."""

import math
from collections import deque
from copy import copy
from dataclasses import replace
from statistics import median
from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats, log_mean_exp
from treevidence.errors import EstimationError
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.fits.defended import defended_normals
from treevidence.marginal.fits.gaussian_proposal import Batch, CubeRootGaussian, Observer, normals
from treevidence.marginal.fits.importance_weights import Tally
from treevidence.marginal.fits.mixture import fit_mixture, needs_mixture
from treevidence.marginal.fits.peaks import FittedPeak, find_peaks
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.autocorrelation import Series
from treevidence.marginal.samplers.hamiltonian import run_hamiltonian_chains
from treevidence.marginal.samplers.independence import IndependenceChain, proposals_per_draw
from treevidence.marginal.samplers.peak_jumps import gaussian_log_weights

# Distances between targets, as the standard deviation of the log of their ratio.
_REFINE_AFTER = 0.3
_REFIT_AFTER = 4.0

_PILOT = 256
_SLOWEST_INDEPENDENCE = 15  # beyond this many proposals a draw, trajectories are the better buy
# The first target is always defended. For the many later ones that would cost a fifth more, so it
# is kept for uneven weights; a chain that meets a heavy one all the same runs on past it.
_DEFEND_ABOVE = 4
_TRAJECTORIES_TO_FORGET = 2
# Two states a proposal, so that choosing them adds next to no noise.
_STATES_A_PROPOSAL = 2

_SURVEY = 4096  # draws from a mixture
_LEAST_PILOT_ESS = 20
_HEAVIEST_COVERED = 12  # a log weight, over the mean weight


class Survey(NamedTuple):
    """What the pilots on the first target say of it, independently of any chain."""

    log_marginal: float
    std_error: float  # infinite if too few of the draws count
    log_likelihood: float  # its mean


class Sampler:
    """All tuning comes from pilots and earlier targets, never from the chain that it serves."""

    def __init__(
        self, posterior: Posterior, rng: np.random.Generator, peak: FittedPeak | None = None
    ) -> None:
        """It keeps to the given peak, or else to the largest."""
        self.posterior, self._rng = posterior, rng
        (laplace, self.gaussian), *rivals = [peak] if peak else find_peaks(posterior, rng)[0]
        self.mode, self.has_rival_mode = laplace.mode.point, bool(rivals)
        self._since_refit = self._since_refined = 0.0
        self._is_defended = True
        self.survey = self._run_pilots()
        if needs_mixture(self.gaussian):
            # Pilots from a proposal that fits so badly would miss just what its chains miss.
            mixture = fit_mixture(posterior, self.gaussian, laplace.mode, rng)
            tally = Tally(_SURVEY)
            tally.add(mixture.weights(_SURVEY, rng))
            error = tally.std_error if tally.ess >= _LEAST_PILOT_ESS else math.inf
            self.survey = Survey(tally.log_mean, error, self.survey.log_likelihood)

    @property
    def inefficiency(self) -> float:
        """Proposals for each independent draw. A median, since one large weight sways it."""
        return median(self._inefficiencies)

    @property
    def _needs_trajectories(self) -> bool:
        return self.inefficiency > _SLOWEST_INDEPENDENCE

    def move_to(self, posterior: Posterior, distance: float) -> None:
        """`distance` is the standard deviation of the log of the new target over the old."""
        self.posterior = posterior
        self._is_defended = self.inefficiency > _DEFEND_ABOVE
        self._since_refit += distance
        self._since_refined += distance
        if not self._since_refit < _REFIT_AFTER:
            self._refit(self.mode)
        elif self._since_refined > _REFINE_AFTER:
            self._refine()
        if self.inefficiency > _SLOWEST_INDEPENDENCE:
            self._run_pilots()

    def covering(self, points: Floats, power: float) -> Self | None:
        """A sampler for another power of this peak, if it reaches all these draws at that power."""
        other = copy(self)
        other.posterior = replace(self.posterior, power=power)
        try:
            other._refit(self.mode)
        except EstimationError:
            return None
        heaviest = gaussian_log_weights(other.gaussian, other.posterior, points).max()
        return other if heaviest - other._run_pilots().log_marginal < _HEAVIEST_COVERED else None

    def states(self, effective_draws: int, observe: Observer) -> Series:
        """The states of a chain long enough to be worth so many independent draws."""
        if self._needs_trajectories:
            return self._trajectories(effective_draws * _TRAJECTORIES_TO_FORGET, 1, observe)
        size = chain_size(effective_draws, self.inefficiency)
        return self._independent(*size, effective_draws, observe)

    def thinned(self, count: int, spacing: float, observe: Observer) -> Series:
        """`count` states, from a chain worth `spacing` times as many independent draws."""
        if self._needs_trajectories:
            return self._trajectories(count, math.ceil(spacing * _TRAJECTORIES_TO_FORGET), observe)
        proposals = math.ceil(count * spacing * self.inefficiency)
        return self._independent(proposals, count, count, observe)

    def propose(self, count: int) -> Batch:
        """Draws from the plain Gaussian, against which the weights of every batch are taken."""
        return self._weigh(normals(count, self.posterior.dimension, self._rng))

    def _weigh(self, z: Floats) -> Batch:
        """A draw so far out that it overflows gets no weight, and finite stand-in values."""
        with np.errstate(all="ignore"):
            batch = self.gaussian.weigh(self.posterior, z)
        if (lost := ~np.isfinite(batch.log_weights)).any():
            batch.points[lost], batch.log_likelihoods[lost] = self.mode, 0
            batch.log_weights[lost] = -np.inf
        return batch

    def _propose_to_chain(self, count: int) -> tuple[Batch, Floats]:
        """Draws, and their log weights against the density that they in fact came from."""
        if not self._is_defended:
            batch = self.propose(count)
            return batch, batch.log_weights
        z, excess = defended_normals(count, self.posterior.dimension, self._rng)
        batch = self._weigh(z)
        return batch, batch.log_weights - np.log(excess)

    def _independent(self, proposals: int, count: int, wanted: int, observe: Observer) -> Series:
        def propose(size: int) -> tuple[Floats, Floats]:
            batch, log_weights = self._propose_to_chain(size)
            return observe(batch), log_weights

        chain = IndependenceChain(propose, self.posterior.dimension, self._rng)
        series = chain.run(proposals, count, wanted)
        self._inefficiencies.append(chain.inefficiency)
        return series

    def _trajectories(self, count: int, thinning: int, observe: Observer) -> Series:
        return run_hamiltonian_chains(
            self.posterior, self.gaussian, count, thinning, observe, self._rng
        )

    def _run_pilots(self) -> Survey:
        pilots = [self._propose_to_chain(_PILOT) for _ in range(3)]
        self._inefficiencies = deque((proposals_per_draw(each) for _, each in pilots), maxlen=3)
        log_likelihoods = np.concatenate([batch.log_likelihoods for batch, _ in pilots])
        log_weights = np.concatenate([each for _, each in pilots])
        log_marginal = log_mean_exp(log_weights)
        shares = np.exp(log_weights - log_marginal) / len(log_weights)
        ess = 1 / float(shares @ shares)
        error = ess**-0.5 if ess >= _LEAST_PILOT_ESS else math.inf
        return Survey(log_marginal, error, float(shares @ log_likelihoods))

    def _refit(self, near: Floats | None) -> None:
        laplace = fit_laplace(self.posterior, near)
        self.mode = laplace.mode.point
        self._since_refit = self._since_refined = 0.0
        self.gaussian = CubeRootGaussian.fitted(self.posterior, laplace, self._rng)

    def _refine(self) -> None:
        draws = 128 if self.gaussian.skew_map else 64
        self.gaussian = self.gaussian.refined(self.posterior, draws, self._rng)
        self._since_refined = 0.0


def chain_size(effective_draws: int, inefficiency: float) -> tuple[int, int]:
    """The proposals to make and the states to keep."""
    proposals = math.ceil(effective_draws * (inefficiency + 1 / (6 * _STATES_A_PROPOSAL**2)))
    return proposals, _STATES_A_PROPOSAL * proposals
