"""Metropolis-Hastings with independent proposals, which can all be evaluated in batches."""

from collections.abc import Callable

import numpy as np

from treevidence.inference._loops import metropolis_path
from treevidence.inference.proposal import Batch, CubeRootGaussian, normals
from treevidence.model.arrays import Floats, batches
from treevidence.model.posterior import Posterior

Observer = Callable[[Batch], Floats]  # what to keep of each draw: a number or a row


def run_independence_chain(
    posterior: Posterior,
    gaussian: CubeRootGaussian,
    steps: int,
    thinning: int,
    observe: Observer,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return what was observed at every `thinning`th step, and all the proposals' log weights."""
    kept, proposed = [], []
    log_weight, standing = -np.inf, None
    for rows in batches(steps, posterior.dimension):
        batch = gaussian.weigh(posterior, normals(len(rows), posterior.dimension, rng))
        path = metropolis_path(batch.log_weights, rng.standard_exponential(len(rows)), log_weight)
        seen = observe(batch)
        if standing is not None:
            seen = np.concatenate([seen, standing])
        kept.append(seen[path[(-rows.start - 1) % thinning :: thinning]])
        proposed.append(batch.log_weights)
        standing = seen[path[-1:]]
        if path[-1] >= 0:
            log_weight = batch.log_weights[path[-1]]
    return np.concatenate(kept), np.concatenate(proposed)


def steps_to_forget(log_weights: Floats) -> float:
    """The chain's autocorrelation time, forecast from its proposals' weights.

    A state that accepts with probability a is held for a geometric time, so this is the
    posterior mean of 2/a - 1.
    """
    weights = np.exp(np.sort(log_weights - log_weights.max()).clip(-700))
    count = len(weights)
    accepts = (np.cumsum(weights) / weights + np.arange(count - 1, -1, -1)) / count
    return float(weights @ (2 / accepts - 1) / weights.sum())
