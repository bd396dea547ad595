"""Climb from the prior towards the posterior with a population of chains (sequential Monte Carlo).

Under a wide prior, the mass at low powers lies at saturated lengths, and comes over to the
posterior's peak within a narrow range of powers. No Gaussian fits there. So the chains start from
exact draws of the prior, and at each small rise in power they are resampled by the likelihood and
moved. They move in the logarithms, where a short branch and a saturated one are equally wide.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats, log_mean_exp
from treevidence.marginal.fits.gaussian_proposal import Batch, squared_lengths
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.hamiltonian import Chains, tuned_step
from treevidence.marginal.samplers.independence import resample
from treevidence.marginal.samplers.peak_jumps import Jumps
from treevidence.marginal.samplers.posterior_sampler import Sampler
from treevidence.marginal.samplers.rescaling import Rescaler

_PATH_LENGTH = 3.0  # about the way from a short branch to a saturated one
_TIMES_REMEMBERED = 3
_LOG_RANGE = (-200.0, 60.0)
# In one autocorrelation time the target may shift by this many standard deviations, times the
# pace. Any faster, and resampling uses up the population's variety before the moves restore it.
_SHIFT = 2.0
_SLOWEST = 200  # an autocorrelation time beyond this slows the climb no further
_PEAK_GAIN_A_PARAMETER = 1 / 16  # the most that a step adds to the log odds of the peak
# Chains on the peak take over no sooner than this share of the way to its log likelihood.
_NEARLY_UP = 0.85
_MOST_GAIN_LEFT = 1.5  # over what a single peak would give
_SATURATED = 4.0  # a branch length
_BETWEEN_TRIES = 1.25  # a ratio of powers


class Step(NamedTuple):
    power: float
    log_likelihoods: Floats  # of the population's members


class Climb(NamedTuple):
    steps: list[Step]  # from power 0, and below `power`
    power: float  # at which it ended
    sampler: Sampler  # for the peak at that power
    variance: float  # of the log Z that the steps give at that power
    inflation: float  # that variance over the one of independent draws


def needs_climb(posterior: Posterior) -> bool:
    """Whether the prior may hold mass that a chain which follows the peak does not find.

    Only independent lengths that are short on average are safe.
    """
    prior = posterior.prior
    if not posterior.is_plain:
        return True
    return bool((prior.shapes / prior.rates).max() > posterior.single_peak_below)


def climb(
    sampler: Sampler, size: int, pace: float, stops: Floats, rng: np.random.Generator
) -> Climb:
    """Climb until a Gaussian on the peak that `sampler` has found reaches all `size` members.

    The steps take in the powers `stops`, which rise to 1, and the climb ends at one of those.
    A rise shifts the mean log likelihood by at most `pace` standard deviations.
    """
    population, peak = _Population(sampler.posterior, size, rng), sampler.survey.log_likelihood
    foot = float(population.log_likelihoods.mean())
    steps, power, last_stop, next_try, successor = [], 0.0, 0.0, 0.0, None
    while successor is None and power < 1:
        steps.append(Step(power, population.log_likelihoods))
        stop = float(stops[stops.searchsorted(power, side="right")])
        if power == last_stop:
            population.prepare_jumps(sampler.mode, stop)
            last_stop = stop
        parts = math.ceil((stop - power) * population.steps_a_power(pace, peak))
        power = stop if parts <= 1 else power + (stop - power) / parts
        population.rise_to(power)
        is_due = next_try <= power == stop and not population.has_saturated_branch
        if is_due and _is_on_peak(population.log_likelihoods, power, foot, peak):
            successor, next_try = sampler.covering(population.points, power), _BETWEEN_TRIES * power
    variance, ideal = population.variance, population.ideal_variance
    return Climb(steps, power, successor or sampler, variance, variance / ideal if ideal else 1)


def _is_on_peak(log_likelihoods: Floats, power: float, foot: float, peak: float) -> bool:
    """Whether the rest of the way, to the posterior's mean log likelihood, is up a single peak.

    On one peak the variance falls as 1 / power^2, so the mean has power * variance left to gain.
    """
    left = peak - float(log_likelihoods.mean()) - 1
    in_reach = _MOST_GAIN_LEFT * power * float(log_likelihoods.var())
    return left < min((1 - _NEARLY_UP) * (peak - foot), in_reach)


@dataclass(frozen=True, eq=False)
class _Logarithms:
    """The coordinates z = log(point) / widths."""

    widths: Floats

    def weigh_with_gradients(self, posterior: Posterior, z: Floats) -> tuple[Batch, Floats]:
        logs = z * self.widths
        held = np.fmin(np.fmax(logs, _LOG_RANGE[0]), _LOG_RANGE[1])
        points = np.exp(held)
        log_likelihoods, gradients = posterior.gradients(points)
        heights = posterior.power * log_likelihoods + posterior.prior.log_density(points)
        heights += logs.sum(axis=1) + 0.5 * squared_lengths(z)
        heights[(held != logs).any(axis=1)] = -np.inf
        return Batch(points, log_likelihoods, heights), (gradients * points + 1) * self.widths


class _Population:
    def __init__(self, posterior: Posterior, size: int, rng: np.random.Generator) -> None:
        self._target, self._rng = replace(posterior, power=0.0), rng
        self.points = posterior.prior.draw(size, rng)[0].clip(*np.exp(0.99 * np.array(_LOG_RANGE)))
        self.log_likelihoods = posterior.likelihood.values(self.points)
        self._coordinates, self._step = _Logarithms(np.ones(posterior.dimension)), 0.3
        self._rescaler = Rescaler(posterior, self.points, rng)
        self._jumps: Jumps | None = None
        self._log_mass = 0.0
        self.autocorrelation_time = 1.0  # of the log likelihood, in steps
        self.ideal_variance = 0.0  # of log Z, had every step independent draws
        self._serial_variance = self._harmless_kinship = 0.0
        self._founders = np.arange(size)
        # For each member, a fading sum of its ancestors' standardised log likelihoods.
        self._past = np.zeros(size)

    @property
    def variance(self) -> float:
        """That of log Z so far.

        The autocorrelation time misses the slowest changes. But those let a few founders' families
        take over, and the chance that two members are kin estimates the variance as well.
        """
        shares = np.bincount(self._founders) / len(self._founders)
        kinship = float(shares @ shares) - 1 / len(self._founders)
        return max(self._serial_variance, kinship - self._harmless_kinship)

    @property
    def has_saturated_branch(self) -> bool:
        """A Gaussian may reach such a branch at one power, and lose it at the next."""
        return bool(self.points[:, : self._target.branches].max() > _SATURATED)

    def steps_a_power(self, pace: float, peak: float) -> float:
        """How many steps a rise of 1 would take at the speed that is safe here."""
        time = min(self.autocorrelation_time, _SLOWEST)
        by_spread = float(self.log_likelihoods.std()) * max(math.sqrt(time), time / _SHIFT) / pace
        # Members that are all saturated show no spread, however near the peak is to taking over.
        gain = max(_PEAK_GAIN_A_PARAMETER * self._target.dimension, 1)
        return max(by_spread, (peak - float(self.log_likelihoods.mean())) / gain)

    def prepare_jumps(self, mode: Floats, power: float) -> None:
        """For the steps up to this power."""
        rise, order = power - self._target.power, np.argsort(self.log_likelihoods)
        log_mass = self._log_mass + rise * float(self.log_likelihoods.mean())
        target, member = replace(self._target, power=power), self.points[order[len(order) // 4]]
        self._jumps = Jumps.if_needed(target, mode, member.copy(), log_mass, self._rng)

    def rise_to(self, power: float) -> None:
        log_weights = (power - self._target.power) * self.log_likelihoods
        self._target = replace(self._target, power=power)
        self._log_mass += log_mean_exp(log_weights)
        size, time = len(log_weights), self.autocorrelation_time
        # In order of likelihood, systematic resampling adds least noise.
        order = np.argsort(log_weights)
        parents = order[resample(log_weights[order], self._rng)]
        self.ideal_variance += float(log_weights.var()) / size
        self._serial_variance += time * float(log_weights.var()) / size
        # Copies that the next move parts again add nothing to the error.
        self._harmless_kinship += float(np.bincount(parents, minlength=size).var()) / (size * time)

        fading = 1 - 1 / (_TIMES_REMEMBERED * time)
        past = (fading * self._past + _standardised(self.log_likelihoods))[parents]
        self._founders, self._past = self._founders[parents], past - past.mean()
        self.points = np.asfortranarray(self.points[parents])
        self._move()
        measured = 1 + 2 * float(np.mean(self._past * _standardised(self.log_likelihoods)))
        self.autocorrelation_time = max(measured, 0.8 * time, 1)

    def _move(self) -> None:
        widths = self._coordinates.widths
        chains = Chains(self._target, self._coordinates, np.log(self.points) / widths, self._rng)
        self._step = tuned_step(self._step, chains.move(self._step, _PATH_LENGTH))
        self.points, self.log_likelihoods, _ = chains.batch
        # The gradient's spread measures the stiffest place that a coordinate visits.
        stiffness = np.nan_to_num(chains.gradients.std(axis=0), nan=1).clip(0.25, 4)
        self._coordinates = _Logarithms(widths / stiffness**0.25)
        self._rescaler.move(self._target, self.points, self.log_likelihoods)
        if self._jumps:
            self._jumps.move(self._target, self.points, self.log_likelihoods, self._rng)


def _standardised(values: Floats) -> Floats:
    spread = float(values.std())
    return (values - values.mean()) / spread if spread > 1e-9 else np.zeros(len(values))
