"""A Markov chain whose every step weighs a whole batch of independent proposals.

Pool the current state with the batch, and move to a member chosen in proportion to its weight.
That is a Gibbs step on the choice of member, so it leaves the target invariant, and any member
chosen in that way is a draw from it. Metropolis-Hastings on the same proposals, one at a time,
needs half as many again for the same information.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treevidence.model.arrays import Floats, batches

# For so many proposals: what to keep of each (a number or a row), and their log weights.
Proposer = Callable[[int], tuple[Floats, Floats]]

_WARM_UP = 64


class Chain(NamedTuple):
    kept: Floats
    memory: float  # as `proposals_per_draw`, of all its proposals


def run_independence_chain(
    propose: Proposer, dimension: int, proposals: int, count: int, rng: np.random.Generator
) -> Chain:
    """Keep `count` states, spread evenly over the steps that `proposals` proposals make."""
    seen, log_weights = propose(_WARM_UP)
    current = _choose(log_weights, 1, rng)
    kept, all_seen, all_log_weights = [], [], []
    for rows in batches(proposals, dimension):
        fresh, fresh_log_weights = propose(len(rows))
        seen = np.concatenate([seen[current], fresh])
        log_weights = np.concatenate([log_weights[current], fresh_log_weights])
        share = rows.stop * count // proposals - rows.start * count // proposals
        kept.append(seen[_choose(log_weights, share, rng)])
        current = _choose(log_weights, 1, rng)
        if fresh.ndim == 1:
            all_seen.append(fresh)
        all_log_weights.append(fresh_log_weights)
    values = np.concatenate(all_seen) if all_seen else None
    return Chain(np.concatenate(kept), proposals_per_draw(np.concatenate(all_log_weights), values))


def proposals_per_draw(log_weights: Floats, values: Floats | None = None) -> float:
    """How many proposals are worth one independent draw: in general, and for the mean of values."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.mean()
    general = float(weights @ weights) / len(weights)
    if values is None:
        return general
    spreads = weights * (values - weights @ values / len(weights)) ** 2
    return max(general, float(spreads @ weights) / (float(spreads.sum()) or 1))


def _choose(log_weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic sampling, which repeats a member no more than its weight demands."""
    totals = np.exp(log_weights - log_weights.max()).cumsum()
    marks = (np.arange(count) + rng.random()) * (totals[-1] / max(count, 1))
    return totals[:-1].searchsorted(marks, side="right")
