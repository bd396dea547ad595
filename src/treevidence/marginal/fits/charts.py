"""Changes of variables, from positive coordinates y to a posterior's parameters x.

They all rest on one fact. If shares follow a Dirichlet distribution, and each in turn is written
as y = -log(1 - its part of what is left), the y are independent and nearly gamma. So their cube
roots are nearly Gaussian, however well or badly the total is known.

Inside this module a table has a row for each coordinate and a column for each point.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats

Indices = NDArray[np.intp]

_SMALLEST = 1e-280


class Change(Protocol):
    """It rewrites the rows `members` of a table."""

    @property
    def members(self) -> Indices: ...
    def place(self, y: Floats) -> tuple[Floats, Floats]:
        """The new values, and terms whose sum is the log Jacobian."""

    def pull_back(self, y: Floats, x: Floats, gradient: Floats) -> Floats:
        """From a gradient in x to that in y, with the log Jacobian's added."""

    def invert(self, x: Floats) -> Floats: ...


class Lengths(NamedTuple):
    """Groups of lengths as their shares and their total, which takes the last member's place."""

    members: Indices  # a column for each group

    def place(self, y: Floats) -> tuple[Floats, Floats]:
        return _shares(y[:-1], np.log(y[-1]))

    def pull_back(self, y: Floats, x: Floats, gradient: Floats) -> Floats:
        in_y = _pull_shares(y[:-1], gradient * x)
        in_y[-1] /= y[-1]
        return in_y

    def invert(self, x: Floats) -> Floats:
        return _unshare(x)


class Ratios(NamedTuple):
    """Groups of ratios to one more share, as the shares."""

    members: Indices  # a column for each group
    rising: Indices  # the order in which each group's shares are taken, the extra one included

    def place(self, y: Floats) -> tuple[Floats, Floats]:
        sorted_shares, log_left = _shares(y, 0.0)
        shares = self._unsorted(sorted_shares)
        log_left[0] -= len(shares) * np.log(shares[-1])
        return shares[:-1] / shares[-1], log_left

    def pull_back(self, y: Floats, x: Floats, gradient: Floats) -> Floats:
        pulls = gradient * x
        pulls = np.concatenate([pulls, -pulls.sum(axis=0, keepdims=True) - len(self.rising)])
        return _pull_shares(y, self._sorted(pulls))[:-1]

    def invert(self, x: Floats) -> Floats:
        return _unshare(self._sorted(np.concatenate([x, np.ones_like(x[:1])])))[:-1]

    def _sorted(self, table: Floats) -> Floats:
        return table[self.rising, np.arange(table.shape[1])]

    def _unsorted(self, table: Floats) -> Floats:
        return table[self.rising.argsort(axis=0), np.arange(table.shape[1])]


class Poles(NamedTuple):
    """x has 1 - exp(-x / scale) = (1 - exp(-y)) ** (1 / shape).

    If x is gamma with that scale and a shape below 1, y is nearly exponential, with no pole at 0.
    """

    members: Indices
    shapes: Floats  # a column, as is the next
    scales: Floats

    def place(self, y: Floats) -> tuple[Floats, Floats]:
        log_levels = _log_level(y)
        x = -_log_level(-log_levels / self.shapes)
        log_slopes = x - y + (1 / self.shapes - 1) * log_levels + np.log(self.scales / self.shapes)
        return np.maximum(x * self.scales, _SMALLEST), log_slopes

    def pull_back(self, y: Floats, x: Floats, gradient: Floats) -> Floats:
        slopes = np.expm1(x / self.scales) / (self.shapes * np.expm1(y))
        return (gradient * self.scales + 1) * slopes - 1 + (1 / self.shapes - 1) / np.expm1(y)

    def invert(self, x: Floats) -> Floats:
        return -_log_level(-self.shapes * _log_level(x / self.scales))


class Placed(NamedTuple):
    points: Floats  # a row for each
    log_jacobians: Floats | float
    stages: list[tuple[Floats, Floats]]  # what each change took and gave


@dataclass(frozen=True, eq=False)
class Chart:
    """With no changes and no order it is the identity, and costs nothing."""

    changes: tuple[Change, ...] = ()  # in the order from y to x
    order: Indices | None = None  # for each coordinate of y, its row in the table

    def place(self, coordinates: Floats) -> Placed:
        if not self.changes and self.order is None:
            return Placed(coordinates, 0.0, [])
        table = np.empty(coordinates.shape[::-1])
        table[slice(None) if self.order is None else self.order] = coordinates.T
        log_jacobians, stages = np.zeros(len(coordinates)), []
        for change in self.changes:
            y = table[change.members]
            x, terms = change.place(y)
            table[change.members] = x
            log_jacobians += terms.reshape(-1, len(coordinates)).sum(axis=0)
            stages.append((y, x))
        return Placed(table.T, log_jacobians, stages)

    def pull_back(self, placed: Placed, gradients: Floats) -> Floats:
        """From the gradient of a log density in x to that of the same distribution in y."""
        table = gradients.T.copy() if self.changes else gradients.T
        for change, (y, x) in zip(self.changes[::-1], placed.stages[::-1], strict=True):
            table[change.members] = change.pull_back(y, x, table[change.members])
        return self._ordered(table).T

    def invert(self, points: Floats) -> Floats:
        table = points.T.copy()
        for change in self.changes[::-1]:
            table[change.members] = change.invert(table[change.members])
        return self._ordered(table).T

    def _ordered(self, table: Floats) -> Floats:
        return table if self.order is None else table[self.order]


def _log_level(y: Floats) -> Floats:
    """log(1 - exp(-y)), accurate at both ends."""
    return np.where(y < 1, np.log(-np.expm1(-y)), np.log1p(-np.exp(-np.maximum(y, 1))))


def _shares(y: Floats, log_total: Floats | float) -> tuple[Floats, Floats]:
    """One more part than there are y, and the logarithm of what is left after each y."""
    logs = np.empty((len(y) + 1, *y.shape[1:]))
    logs[0] = log_total
    np.subtract(log_total, np.cumsum(y, axis=0), out=logs[1:])
    parts = np.exp(logs)
    parts[:-1] *= -np.expm1(-y)
    return np.maximum(parts, _SMALLEST, out=parts), logs[1:]


def _pull_shares(y: Floats, pulls: Floats) -> Floats:
    """From the gradient in the parts' logarithms to that in y and the log total."""
    later = _sums_from_the_end(pulls[1:] + 1)
    return np.concatenate([pulls[:-1] / np.expm1(y) - later, pulls[:1] + later[:1]])


def _unshare(parts: Floats) -> Floats:
    left = _sums_from_the_end(parts)
    return np.concatenate([np.log1p(parts[:-1] / left[1:]), left[:1]])


def _sums_from_the_end(table: Floats) -> Floats:
    return np.cumsum(table[::-1], axis=0)[::-1]
