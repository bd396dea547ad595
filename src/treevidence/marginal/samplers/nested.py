"""Nested sampling, with replacements taken from chains on power posteriors.

Give a draw from the posterior at power b the floor s = log L - E / b, with E standard
exponential. Given s, the draw is from the prior cut to log L > s: this is slice sampling's
identity. So a draw whose floor is below the lowest live point, and whose likelihood is above it,
is just the replacement that nested sampling asks for.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats, batches
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers._live_points import LivePoints
from treevidence.marginal.samplers.autocorrelation import effective_size
from treevidence.marginal.samplers.population import climb, needs_climb
from treevidence.marginal.samplers.posterior_sampler import Sampler

_TOLERANCE = 1e-6
_FLAT = 1e-7  # live points this close leave nothing to find, once they are on the peak
_TIE_BREAK = 1e-12  # relative to the log likelihood
_SPACING = 1.25
_MOST_IDLE_CHAINS = 20

_MEMBERS_A_LIVE_POINT = 4
_LEAST_POPULATION = 128
_E_FOLDS_A_STEP = 2
_FASTEST_PACE = 0.4
_STOPS_AN_E_FOLD = 4
_MOST_WORK = 25_000  # steps times parameters of the further climbs, before one more is begun


class NestedRun(NamedTuple):
    dead: Floats  # log likelihoods, in order of death
    live: Floats
    finished: bool
    least_share: float  # of a chain's draws that were effective
    climb_variance: float  # what a population's own noise adds to the variance of log Z


def run_nested_sampling(sampler: Sampler, count: int, rng: np.random.Generator) -> NestedRun:
    """With `count` live points, on the posterior that `sampler` is fitted to."""
    posterior = sampler.posterior
    # A chain's floors spread over about sqrt(dimension) e-folds, each of `count` deaths.
    supply = max(round(2 * count * math.sqrt(posterior.dimension)), 128)
    shells = _Shells(prior_log_likelihoods(posterior, count, rng), sampler, rng)
    power, idle, least_share, climb_variance = 0.0, 0, 1.0, 0.0
    if needs_climb(posterior):
        sampler, climb_variance, is_climbed = _climb_foot(sampler, shells, count, rng)
        if not is_climbed:
            return shells.result(least_share, climb_variance)
        power = sampler.posterior.power
    while True:
        if power == 0:
            fresh = prior_log_likelihoods(posterior, supply, rng)
        else:
            fresh, labels = sampler.thinned(supply, _SPACING, lambda batch: batch.log_likelihoods)
            least_share = min(least_share, effective_size(fresh, labels) / supply)
        idle = 0 if shells.offer(fresh, np.full(supply, power)) else idle + 1
        if shells.finished or idle == _MOST_IDLE_CHAINS:
            return shells.result(least_share, climb_variance)
        following = _next_power(power, fresh, shells.lowest)
        distance = abs(following - power) * fresh.std() if power else math.inf
        power = following
        sampler.move_to(replace(posterior, power=power), distance)


def prior_log_likelihoods(posterior: Posterior, count: int, rng: np.random.Generator) -> Floats:
    draws = (
        posterior.prior.draw(len(rows), rng)[0] for rows in batches(count, posterior.dimension)
    )
    return np.concatenate([posterior.likelihood.values(points) for points in draws])


class _Shells:
    """The live points, the dead, and the offers whose floors are still above the lowest point."""

    def __init__(self, log_likelihoods: Floats, sampler: Sampler, rng: np.random.Generator) -> None:
        self._rng = rng
        # On the plateau of saturated lengths the sum stands still too, far below the peak.
        self._peak = sampler.survey.log_likelihood - 1
        self.live = LivePoints(self._untied(log_likelihoods), _TOLERANCE, self._peak)
        self.dead: list[Floats] = []
        self._floors = self._offers = np.empty(0)

    @property
    def lowest(self) -> float:
        return float(self.live.values[0])

    @property
    def finished(self) -> bool:
        is_flat = self.lowest > self._peak and np.ptp(self.live.values) <= _FLAT
        return bool(self.live.finished or is_flat)

    def offer(self, log_likelihoods: Floats, powers: Floats) -> int:
        """Use what can be used of these draws, made at these powers. Return the deaths."""
        with np.errstate(divide="ignore"):
            depths = self._rng.standard_exponential(len(powers)) / powers
        floors = np.append(self._floors, log_likelihoods - depths)
        offers = np.append(self._offers, self._untied(log_likelihoods))
        order = np.argsort(floors, kind="stable")
        used, died = self.live.replace_lowest(floors[order], offers[order])
        self._floors, self._offers = floors[order[used:]], offers[order[used:]]
        self.dead.append(died)
        return len(died)

    def result(self, least_share: float, climb_variance: float) -> NestedRun:
        dead = np.concatenate(self.dead)
        return NestedRun(dead, self.live.values, self.finished, least_share, climb_variance)

    def _untied(self, log_likelihoods: Floats) -> Floats:
        """The volume shrinks at the known rate only if no two points tie, as saturated ones do."""
        noise = _TIE_BREAK * self._rng.standard_exponential(len(log_likelihoods))
        return log_likelihoods * (1 - noise)


def _climb_foot(
    sampler: Sampler, shells: _Shells, count: int, rng: np.random.Generator
) -> tuple[Sampler, float, bool]:
    """Feed the live points from a population, up to where chains on the peak can go on.

    Return the sampler for that power, the climb's variance, and whether the points got there.
    """
    size = max(_MEMBERS_A_LIVE_POINT * count, _LEAST_POPULATION)
    # A step passes about pace * sqrt(dimension) e-folds of volume, each of `count` deaths.
    pace = min(_E_FOLDS_A_STEP / math.sqrt(sampler.posterior.dimension), _FASTEST_PACE)
    lowest = 1 / max(sampler.survey.log_likelihood - shells.lowest, 2)
    stops = np.geomspace(lowest, 1, 2 + round(-_STOPS_AN_E_FOLD * math.log(lowest)))
    # On a small tree few draws fall between saturation and the peak, and it takes many climbs.
    lengths: list[int] = []
    is_up = False
    while not is_up and sum(lengths[1:]) * sampler.posterior.dimension < _MOST_WORK:
        steps, _, successor, variance, _ = climb(sampler, size, pace, stops, rng)
        # All at once, so that each level has the offers of all the steps to choose from.
        log_likelihoods = np.concatenate([step.log_likelihoods for step in steps])
        shells.offer(log_likelihoods, np.repeat([step.power for step in steps], size))
        last = steps[-1]
        depth = last.power * (np.quantile(last.log_likelihoods, 0.05) - shells.lowest)
        lengths.append(len(steps))
        is_up = shells.finished or bool(depth < 1)
    return successor, variance, is_up


def _next_power(power: float, log_likelihoods: Floats, lowest: float) -> float:
    """Aim a standard deviation above the lowest point: the mean's slope is the variance."""
    spread = max(float(log_likelihoods.std()), _FLAT)
    shortfall = 1 + (lowest - float(log_likelihoods.mean())) / spread
    return max(power + min(shortfall, 3) / spread, power / 2)
