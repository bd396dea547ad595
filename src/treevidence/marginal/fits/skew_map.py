"""A map of standard normals that adds skew, and lets each coordinate curve with earlier ones.

    w[j] = (z[j] + skew[j] h(z[j])) exp(sum spread[j, i] s(z[i])) + sum shear[j, i] h(z[i])

The sums are over i < j, so the Jacobian is triangular. h is a hyperbola and s its slope: near zero
they act as z^2 and z, which covers every third-order term of the log density in two coordinates,
and further out they keep the tails Gaussian.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats

_KNEE = 2.0  # in standard deviations
_MOST_SKEW = 0.6
_MOST_STEP = 0.17  # larger steps can diverge where the fit starts far off
_SIGNIFICANT = 2.5  # standard errors, below which a pair's step is taken for noise
_MOST_SWEEPS = 50


def _expected(values: Floats) -> float:
    return float(np.average(values, weights=np.exp(-0.5 * _GRID**2)))


_GRID = np.linspace(-8, 8, 161)
_MEAN_HYPERBOLA = _expected(np.hypot(_KNEE, _GRID))
_HYPERBOLA_VARIANCE = _KNEE**2 + 1 - _MEAN_HYPERBOLA**2
_SLOPE_VARIANCE = _expected(_GRID**2 / (_KNEE**2 + _GRID**2))


class Skewed(NamedTuple):
    """Tables with a row for each coordinate, but for the first two."""

    rows: Floats
    log_jacobians: Floats
    slopes: Floats
    roots: Floats
    scales: Floats
    own: Floats


@dataclass(frozen=True, eq=False)
class SkewMap:
    skews: Floats  # a column
    spreads: Floats
    shears: Floats

    @classmethod
    def straight(cls, size: int) -> Self:
        return cls(np.zeros((size, 1)), np.zeros((size, size)), np.zeros((size, size)))

    def apply(self, z: Floats) -> Skewed:
        roots, curves, slopes = _curves(z.T)
        log_scales = self.spreads @ slopes
        scales = np.exp(log_scales)
        own = (z.T + self.skews * curves) * scales
        log_jacobians = (log_scales + np.log(1 + self.skews * slopes)).sum(axis=0)
        return Skewed((own + self.shears @ curves).T, log_jacobians, slopes, roots, scales, own)

    def pull_back(self, skewed: Skewed, gradients: Floats) -> Floats:
        """From the gradient of a log density in w to that of the same distribution in z."""
        pulls, stretches = gradients.T, 1 + self.skews * skewed.slopes
        in_slopes = self.spreads.T @ (pulls * skewed.own + 1) + self.skews / stretches
        in_z = pulls * skewed.scales * stretches + self.shears.T @ pulls * skewed.slopes
        return (in_z + in_slopes * _KNEE**2 / skewed.roots**3).T

    def invert(self, rows: Floats) -> Floats:
        """Each sweep makes at least one more coordinate exact, and in practice nearly all."""
        z, skews = np.zeros(rows.shape[::-1]), self.skews
        for _ in range(max(_MOST_SWEEPS, len(z))):
            _, curves, slopes = _curves(z)
            own = (rows.T - self.shears @ curves) * np.exp(-self.spreads @ slopes)
            own += skews * _MEAN_HYPERBOLA
            root = np.sqrt(own**2 + _KNEE**2 * (1 - skews**2))
            z, before = (own - skews * root) / (1 - skews**2), z
            if not np.abs(z - before).max(initial=0) > 1e-10:
                break
        return z.T

    def refined(self, z: Floats, residuals: Floats) -> "SkewMap":
        """A Newton step on the evidence lower bound.

        `residuals` are the gradients of the log weights, averaged over each z and its mirror.
        """
        _, curves, slopes = _curves(z.T)
        pulls = residuals.T - residuals.mean(axis=0)[:, None]
        skews = (pulls * curves).mean(axis=1) / (_HYPERBOLA_VARIANCE + _SLOPE_VARIANCE)
        return SkewMap(
            (self.skews + skews.clip(-_MOST_STEP, _MOST_STEP)[:, None]).clip(
                -_MOST_SKEW, _MOST_SKEW
            ),
            self.spreads + pair_steps(pulls * z.T, slopes, 2 * _SLOPE_VARIANCE),
            self.shears + pair_steps(pulls, curves, _HYPERBOLA_VARIANCE),
        )


def pair_steps(pulls: Floats, features: Floats, stiffness: float) -> Floats:
    """Newton's step in each coordinate's dependence on each earlier one."""
    return np.tril(significant_means(pulls, features) / stiffness, -1).clip(-_MOST_STEP, _MOST_STEP)


def significant_means(pulls: Floats, features: Floats) -> Floats:
    """The mean product of each row of one with each row of the other, shrunk by its noise."""
    count = pulls.shape[1]
    means = pulls @ features.T / count
    noise = pulls**2 @ (features**2).T / count**2
    return means * np.maximum(1 - _SIGNIFICANT**2 * noise / (means**2 + 1e-300), 0)


def _curves(z: Floats) -> tuple[Floats, Floats, Floats]:
    roots = np.sqrt(_KNEE**2 + z * z)
    return roots, roots - _MEAN_HYPERBOLA, z / roots
