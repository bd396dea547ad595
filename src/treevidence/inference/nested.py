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

from treevidence.inference._live_points import LivePoints
from treevidence.inference.mcmc import Sampler, effective_size
from treevidence.model.arrays import Floats, batches
from treevidence.model.posterior import Posterior

_TOLERANCE = 1e-6
_FLAT = 1e-7  # live points this close leave nothing to find
_SPACING = 1.25
_MOST_IDLE_CHAINS = 20


class NestedRun(NamedTuple):
    dead: Floats  # log likelihoods, in order of death
    live: Floats
    finished: bool
    least_share: float  # of a chain's draws that were effective
    has_rival_mode: bool


def run_nested_sampling(posterior: Posterior, count: int, rng: np.random.Generator) -> NestedRun:
    sampler = Sampler(posterior, rng)
    # A chain's floors spread over about sqrt(dimension) e-folds, each of `count` deaths.
    supply = max(round(2 * count * math.sqrt(posterior.dimension)), 128)
    live = LivePoints(prior_log_likelihoods(posterior, count, rng), _TOLERANCE)
    floors = offers = np.empty(0)
    dead, power, idle, least_share = [], 0.0, 0, 1.0
    while not live.finished and np.ptp(live.values) > _FLAT and idle < _MOST_IDLE_CHAINS:
        if power == 0:
            fresh, depths = prior_log_likelihoods(posterior, supply, rng), np.full(supply, np.inf)
        else:
            fresh = sampler.thinned(supply, _SPACING, lambda batch: batch.log_likelihoods)
            depths = rng.standard_exponential(supply) / power
            least_share = min(least_share, effective_size(fresh) / supply)
        floors, offers = np.append(floors, fresh - depths), np.append(offers, fresh)
        order = np.argsort(floors, kind="stable")
        used, died = live.replace_lowest(floors[order], offers[order])
        floors, offers = floors[order[used:]], offers[order[used:]]
        dead.append(died)
        idle = 0 if len(died) else idle + 1
        following = _next_power(power, fresh, live.values[0])
        distance = abs(following - power) * fresh.std() if power else math.inf
        power = following
        sampler.move_to(replace(posterior, power=power), distance)
    return NestedRun(
        np.concatenate([np.empty(0), *dead]),
        live.values,
        idle < _MOST_IDLE_CHAINS,
        least_share,
        sampler.has_rival_mode,
    )


def prior_log_likelihoods(posterior: Posterior, count: int, rng: np.random.Generator) -> Floats:
    draws = (
        posterior.prior.draw(len(rows), rng)[0] for rows in batches(count, posterior.dimension)
    )
    return np.concatenate([posterior.likelihood.values(points) for points in draws])


def _next_power(power: float, log_likelihoods: Floats, lowest: float) -> float:
    """Aim a standard deviation above the lowest point: the mean's slope is the variance."""
    spread = max(float(log_likelihoods.std()), _FLAT)
    shortfall = 1 + (lowest - float(log_likelihoods.mean())) / spread
    return max(power + min(shortfall, 3) / spread, power / 2)
