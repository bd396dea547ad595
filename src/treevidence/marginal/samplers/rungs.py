"""Draws for each power b of base^(1 - b) * posterior^b."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats, batches
from treevidence.marginal.fits.gaussian_proposal import Batch
from treevidence.marginal.samplers.autocorrelation import Series, effective_size
from treevidence.marginal.samplers.independence import IndependenceChain, proposals_per_draw
from treevidence.marginal.samplers.population import climb, needs_climb
from treevidence.marginal.samplers.posterior_sampler import Sampler, chain_size
from treevidence.models.prior import Prior, tempered

_SLOWEST_FROM_BASE = 3  # a forecast of more proposals a draw is too unsure to act on
_DRAWS_A_MEMBER = 4
_LEAST_POPULATION = 64
_PACE = 0.3


class Rung(NamedTuple):
    power: float
    log_ratios: Floats  # of the unnormalised posterior over the base, at each state
    ess: float  # NaN for a step of a climb, which is not meant to be worth a whole rung
    inflation: float = 1.0  # of a step's variance, by its likeness to the climb's other steps


def sample_rungs(
    sampler: Sampler, base: Prior, powers: Floats, draws: int, rng: np.random.Generator
) -> list[Rung]:
    """A rung for each power from 0 to 1, and more between them where a climb asks for them."""
    posterior = sampler.posterior
    if base is not posterior.prior or not needs_climb(posterior):
        return _descend(sampler, base, powers, draws, rng)
    size = max(draws // _DRAWS_A_MEMBER, _LEAST_POPULATION)
    foot = climb(sampler, size, _PACE, powers, rng)
    steps = [Rung(power, values, np.nan, foot.inflation) for power, values in foot.steps]
    return steps + _descend(sampler, base, powers[powers >= foot.power], draws, rng)


def _descend(
    sampler: Sampler, base: Prior, powers: Floats, draws: int, rng: np.random.Generator
) -> list[Rung]:
    """A chain for each power, run from the posterior down so that they follow its highest peak.

    Near the foot, the base itself is a better proposal than the sampler's.
    """
    posterior, prior = sampler.posterior, sampler.posterior.prior

    def observe(batch: Batch) -> Floats:
        if base is prior:
            return batch.log_likelihoods
        log_priors = prior.log_density(batch.points)
        return batch.log_likelihoods + log_priors - base.log_density(batch.points)

    def propose_from_base(power: float, count: int) -> tuple[Floats, Floats]:
        points, log_densities = base.draw(count, rng)
        log_ratios = posterior.log_density(points) - log_densities
        return log_ratios, power * log_ratios

    def rung(power: float, series: Series) -> Rung:
        return Rung(power, series.kept, effective_size(*series))

    foot = []
    if powers[0] == 0:
        parts = batches(draws, posterior.dimension)
        values = np.concatenate([propose_from_base(1, len(rows))[0] for rows in parts])
        foot = [Rung(0.0, values, draws)]
    rungs = [rung(1.0, sampler.states(draws, observe))]
    for power in powers[len(foot) : -1][::-1]:
        from_base = proposals_per_draw(power * values, values) if foot else np.inf
        if from_base < min(sampler.inefficiency, _SLOWEST_FROM_BASE):
            chain = IndependenceChain(partial(propose_from_base, power), posterior.dimension, rng)
            rungs.append(rung(power, chain.run(*chain_size(draws, from_base), draws)))
        else:
            target = replace(posterior, prior=tempered(base, prior, power), power=power)
            sampler.move_to(target, (sampler.posterior.power - power) * rungs[-1].log_ratios.std())
            rungs.append(rung(power, sampler.states(draws, observe)))
    return foot + rungs[::-1]
