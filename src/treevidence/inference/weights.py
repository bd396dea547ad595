"""Sum up importance weights as they come, and judge how far their mean can be trusted."""

import math

import numpy as np

from treevidence.model.arrays import Floats

_EXTREMES = 16  # the largest weights, from which a degenerate sample's spread is read


class Tally:
    """Running sums, and only as many of the largest weights as the diagnostics need."""

    def __init__(self, most_draws: int) -> None:
        self.draws = 0
        self._groups = 0
        self._kept = max(tail_size(most_draws), _EXTREMES) + 1
        self._largest = np.empty(0)
        self._log_unit = -math.inf  # the largest log weight so far; sums are in its units
        self._sum = self._squares = self._group_squares = 0.0

    def add(self, log_weights: Floats) -> None:
        """Each column is independent of the others; the rows of one may be antithetic."""
        log_unit = max(self._log_unit, float(log_weights.max()))
        shrink = math.exp(self._log_unit - log_unit)
        weights = np.exp(log_weights - log_unit)
        groups = weights.sum(axis=0)
        self._sum = self._sum * shrink + float(groups.sum())
        self._squares = self._squares * shrink**2 + float(np.vdot(weights, weights))
        self._group_squares = self._group_squares * shrink**2 + float(groups @ groups)
        self._log_unit = log_unit
        self.draws += weights.size
        self._groups += len(groups)
        floor = self._largest[0] if len(self._largest) == self._kept else -math.inf
        candidates = np.concatenate([self._largest, log_weights[log_weights > floor]])
        self._largest = np.sort(candidates)[-self._kept :]

    @property
    def log_mean(self) -> float:
        return self._log_unit + math.log(self._sum / self.draws)

    @property
    def ess(self) -> float:
        return self._sum**2 / self._squares

    @property
    def std_error(self) -> float:
        """Of `log_mean`.

        The delta method's error cannot pass 1, even if one weight is the whole sum. The sum
        is then a stable variable of index 1/k, whose logarithm has variance (k^2 - 1) pi^2 / 6.
        """
        relative = self._groups * self._group_squares / self._sum**2 - 1
        extremes = self._largest[-_EXTREMES - 1 :]
        hill_k = float(extremes[1:].mean() - extremes[0])
        stable = max(hill_k**2 - 1, 0) * math.pi**2 / 6 if self.ess < _EXTREMES else 0
        return math.sqrt(max(relative, 0) / (self._groups - 1) + stable)

    @property
    def pareto_k(self) -> float:
        tail = np.exp(self._largest[-tail_size(self.draws) - 1 :] - self._log_unit)
        return pareto_shape(tail[1:] - tail[0])


def tail_size(draws: int) -> int:
    return int(min(draws / 5, 3 * math.sqrt(draws)))


def pareto_shape(excesses: Floats) -> float:
    """The shape of a generalised Pareto distribution fitted to sorted excesses.

    Zhang and Stephens's posterior mean, drawn towards 0.5 by ten imagined points as in Pareto
    smoothed importance sampling. It is nan for too short or too even a tail.
    """
    count = len(excesses)
    if count < 5 or excesses[-1] < 1e-9:
        return math.nan
    quartile = excesses[int(count / 4 + 0.5) - 1]
    if quartile < 1e-290:
        return math.inf if excesses[-1] > 0.5 else math.nan
    nodes = 30 + int(math.sqrt(count))
    rates = (np.sqrt(nodes / (np.arange(nodes) + 0.5)) - 1) / (3 * quartile) - 1 / excesses[-1]
    shapes = np.log1p(np.outer(rates, excesses)).mean(axis=1)
    profile = count * (np.log(rates / shapes) - shapes)
    shares = np.exp(profile - profile.max())
    shape = np.log1p(shares @ rates / shares.sum() * excesses).mean()
    return float((count * shape + 5) / (count + 10))
