"""Sum up importance weights as they come, and judge how far their mean can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits._weights import add_up, zhang_stephens_shape

_EXTREMES = 16  # the largest weights, from which a degenerate sample's spread is read


class Weights(NamedTuple):
    logs: Floats  # each column is independent of the others; the rows of one may be antithetic
    # For each column, a number of expectation 1 that rises with its weights. Dividing by their
    # mean takes out the noise that a defensive mixture adds.
    controls: Floats | None = None


class Tally:
    """Running sums, and only as many of the largest weights as the diagnostics need."""

    def __init__(self, most_draws: int) -> None:
        self.draws = 0
        self._columns = 0
        self._kept = max(tail_size(most_draws), _EXTREMES) + 1
        self._largest = np.empty(0)
        self._log_unit = -math.inf  # the largest log weight so far; sums are in its units
        self._squares = 0.0
        # Of the columns' mean weights and their controls.
        self._sums, self._products = np.zeros(2), np.zeros((2, 2))

    def add(self, weights: Weights) -> None:
        logs, controls = weights
        floor = self._largest[0] if len(self._largest) == self._kept else -math.inf
        log_unit, sums, products, squares, large = add_up(logs, controls, self._log_unit, floor)
        shrink = np.array([math.exp(self._log_unit - log_unit), 1])
        self._sums = self._sums * shrink + sums
        self._products = self._products * shrink * shrink[:, None] + products
        self._squares = self._squares * shrink[0] ** 2 + squares
        self._log_unit = log_unit
        self.draws += logs.size
        self._columns += logs.shape[1]
        self._largest = np.sort(np.concatenate([self._largest, large]))[-self._kept :]

    @property
    def log_mean(self) -> float:
        return self._log_unit + math.log(self._sums[0] / self._sums[1])

    @property
    def ess(self) -> float:
        return float((self._sums[0] * self.draws / self._columns) ** 2 / self._squares)

    @property
    def std_error(self) -> float:
        """Of `log_mean`.

        The delta method's error cannot pass 1, even if one weight is the whole sum. The sum
        is then a stable variable of index 1/k, whose logarithm has variance (k^2 - 1) pi^2 / 6.
        """
        slopes = np.array([1, -1]) / self._sums
        delta = max(float(slopes @ self._products @ slopes), 0)
        extremes = self._largest[-_EXTREMES - 1 :]
        hill_k = float(extremes[1:].mean() - extremes[0])
        stable = max(hill_k**2 - 1, 0) * math.pi**2 / 6 if self.ess < _EXTREMES else 0
        return math.sqrt(delta * self._columns / (self._columns - 1) + stable)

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
    return (count * zhang_stephens_shape(excesses, quartile) + 5) / (count + 10)
