"""A Markov chain whose every step weighs a whole batch of independent proposals.

Pool the current state with the batch, and move to a member chosen in proportion to its weight.
That is a Gibbs step on the choice of member, so it leaves the target invariant, and any member
chosen in that way is a draw from it. Metropolis-Hastings on the same proposals, one at a time,
needs half as many again for the same information.
"""

from collections.abc import Callable

import numpy as np

from treevidence.arrays import Floats, batches
from treevidence.marginal.samplers.autocorrelation import Labels, Series, distinct_size

# For so many proposals: what to keep of each (a number or a row), and their log weights.
Proposer = Callable[[int], tuple[Floats, Floats]]

_WARM_UP = 64
_LEAST_DISTINCT_SHARE = 1 / 3  # of the draws wanted, below which the chain runs on
_MOST_DOUBLINGS = 4


class IndependenceChain:
    def __init__(self, propose: Proposer, dimension: int, rng: np.random.Generator) -> None:
        self._propose, self._dimension, self._rng = propose, dimension, rng
        self._all_seen: list[Floats] = []
        self._all_log_weights: list[Floats] = []
        seen, log_weights = propose(_WARM_UP)
        current = _choose(_running_weights(log_weights), 1, rng)
        self._state = seen[current], log_weights[current], current
        self._proposed = _WARM_UP

    @property
    def inefficiency(self) -> float:
        """As `proposals_per_draw`, of all the proposals so far."""
        values = np.concatenate(self._all_seen) if self._all_seen else None
        return proposals_per_draw(np.concatenate(self._all_log_weights), values)

    def run(self, proposals: int, count: int, wanted: int) -> Series:
        """Keep `count` states of a chain that is meant to be worth `wanted` independent draws.

        A proposal of rare weight holds the chain for long. It has a right to that time, so it is
        not thrown out: the chain doubles in length until the stay is a small part of it.
        """
        series = self._advance(proposals, count)
        for doubling in range(_MOST_DOUBLINGS):
            if distinct_size(series.labels) >= _LEAST_DISTINCT_SHARE * wanted:
                break
            kept, labels = self._advance(proposals << doubling, count)
            series = Series(
                np.concatenate([series.kept, kept])[::2], np.append(series.labels, labels)[::2]
            )
        return series

    def _advance(self, proposals: int, count: int) -> Series:
        """Keep `count` states, spread evenly over the steps that `proposals` proposals make."""
        kept, kept_labels = [], []
        for rows in batches(proposals, self._dimension):
            fresh, fresh_log_weights = self._propose(len(rows))
            seen = np.concatenate([self._state[0], fresh])
            log_weights = np.concatenate([self._state[1], fresh_log_weights])
            labels = np.arange(self._proposed - 1, self._proposed + len(rows))
            labels[:1] = self._state[2]
            self._proposed += len(rows)
            totals = _running_weights(log_weights)
            share = rows.stop * count // proposals - rows.start * count // proposals
            chosen, current = _choose(totals, share, self._rng), _choose(totals, 1, self._rng)
            kept.append(seen[chosen])
            kept_labels.append(labels[chosen])
            self._state = seen[current], log_weights[current], labels[current]
            if fresh.ndim == 1:
                self._all_seen.append(fresh)
            self._all_log_weights.append(fresh_log_weights)
        return Series(np.concatenate(kept), np.concatenate(kept_labels))


def proposals_per_draw(log_weights: Floats, values: Floats | None = None) -> float:
    """How many proposals are worth one independent draw: in general, and for the mean of values."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.mean()
    general = float(weights @ weights) / len(weights)
    if values is None:
        return general
    spreads = weights * (values - weights @ values / len(weights)) ** 2
    return max(general, float(spreads @ weights) / (float(spreads.sum()) or 1))


def resample(log_weights: Floats, rng: np.random.Generator) -> Labels:
    """As many indices as there are weights, each as often as its weight demands."""
    return _choose(_running_weights(log_weights), len(log_weights), rng)


def _running_weights(log_weights: Floats) -> Floats:
    return np.exp(log_weights - log_weights.max()).cumsum()


def _choose(totals: Floats, count: int, rng: np.random.Generator) -> Labels:
    """Systematic sampling, which repeats a member no more than its weight demands."""
    marks = (np.arange(count) + rng.random()) * (totals[-1] / max(count, 1))
    return totals[:-1].searchsorted(marks, side="right")
