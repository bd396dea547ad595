"""A chain for each power b of base^(1 - b) * posterior^b."""

from dataclasses import replace
from functools import partial

import numpy as np

from treevidence.inference.independence import proposals_per_draw, run_independence_chain
from treevidence.inference.mcmc import Sampler, chain_size
from treevidence.inference.proposal import Batch
from treevidence.model.arrays import Floats, batches
from treevidence.model.prior import Prior, tempered

_SLOWEST_FROM_BASE = 3  # a forecast of more proposals a draw is too unsure to act on


def sample_rungs(
    sampler: Sampler, base: Prior, powers: Floats, draws: int, rng: np.random.Generator
) -> list[Floats]:
    """For each power, the log of the unnormalised posterior over the base at its chain's states.

    The chains go from the posterior down, so that they follow its highest mode. Near the foot,
    the base itself is a better proposal than the sampler's.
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

    parts = batches(draws, posterior.dimension)
    foot = np.concatenate([propose_from_base(0, len(rows))[0] for rows in parts])
    rungs = [sampler.states(draws, observe)]
    sampler_power = 1.0
    for power in powers[-2:0:-1]:
        memory = proposals_per_draw(power * foot, foot)
        if memory < min(sampler.memory, _SLOWEST_FROM_BASE):
            propose = partial(propose_from_base, power)
            size = chain_size(draws, memory)
            rungs.append(run_independence_chain(propose, posterior.dimension, *size, rng).kept)
        else:
            target = replace(posterior, prior=tempered(base, prior, power), power=power)
            sampler.move_to(target, (sampler_power - power) * rungs[-1].std())
            sampler_power = power
            rungs.append(sampler.states(draws, observe))
    return [foot, *rungs[::-1]]
