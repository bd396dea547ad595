"""Laplace's approximation in u = y ** (1/3), where every mode is interior and nearly Gaussian.

Under JC69 with exponential lengths, y is the lengths. Otherwise it is the coordinates of a chart.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats, batches
from treevidence.marginal.fits._fitting import moved_points, symmetric_slopes
from treevidence.marginal.fits._triangular import invert_lower, lower_root
from treevidence.marginal.fits.chart_choice import choose_chart, find_ridges
from treevidence.marginal.fits.charts import Chart, Indices
from treevidence.marginal.fits.mode import LOOSE, Mode, density_objective
from treevidence.marginal.posterior import Posterior

# Beyond this the Hessian's cubic cost outgrows the likelihood's, and only its diagonal is used.
MOST_CORRELATED = 2000
JACOBIAN_POWER = 2 / 3  # dt/du = 3 t ** (2/3)
ROUGH = 1e-2  # the tolerance of a climb from which Newton's method goes on

_RELATIVE_STEP = 1e-6
_MOST_HESSIANS = 12
_STEPS_A_HESSIAN = 6
_STEP_SIZES = np.array([2, 1.4, 1, 0.7, 0.4, 0.2, 0.06, 0.01])[:, None]  # one vector of lanes
_SETTLED = 1e-5  # the gain that a further step promises
_SAME_HESSIAN = 2e-3  # the gain within which it is not computed again


class Laplace(NamedTuple):
    mode: Mode  # in the posterior's own parameters; a start for a later fit
    log_marginal: float
    # The lower triangular R with -Hessian = R'R; or, for a diagonal Hessian, R's diagonal.
    root: Floats
    centre: Floats  # the mode in u
    chart: Chart
    precision: Floats | None  # minus the Hessian


def fit_laplace(posterior: Posterior, near: Floats | None = None) -> Laplace:
    """Expand at the highest mode or, if `near` is given, at the one uphill from there."""
    objective = density_objective(posterior, JACOBIAN_POWER)
    tolerance = LOOSE / 100 if posterior.is_plain else ROUGH
    if near is None:
        return expand_at(posterior, objective.highest_mode(tolerance))
    return expand_at(posterior, objective.climb(near, max(tolerance, 1e-3)))


def expand_at(posterior: Posterior, mode: Mode) -> Laplace:
    """`mode` is that of an earlier expansion of the same posterior."""
    chart = choose_chart(posterior, mode.point)
    if posterior.is_plain and not chart.changes:
        return _expand_plain(posterior, mode)
    return _expand_in(chart, posterior, mode)


def ridges_of(posterior: Posterior, laplace: Laplace) -> list[Indices]:
    """The pairs of branch lengths that trade off along a curved ridge."""
    if laplace.precision is None:
        return []
    branches, point = posterior.branches, laplace.mode.point
    lengths, precision = point[:branches], laplace.precision
    if laplace.chart.changes:  # that precision is in the shares, which hide the pairs
        precision = _likelihood_precision(posterior, point)[:branches, :branches]
        np.fill_diagonal(precision, np.maximum(precision.diagonal(), 0) + 6 / np.cbrt(lengths) ** 2)
    return find_ridges(lengths, precision)


def straightened(posterior: Posterior, laplace: Laplace) -> Laplace:
    """The expansion with each ridge written as a sum and a share."""
    ridges = ridges_of(posterior, laplace)
    if not ridges:
        return laplace
    return _expand_in(choose_chart(posterior, laplace.mode.point, ridges), posterior, laplace.mode)


def _expand_plain(posterior: Posterior, mode: Mode) -> Laplace:
    _, gradient, curvature = posterior.derivatives(mode.point)
    u = np.cbrt(mode.point)
    stretch = 3 * u**2
    diagonal = _floored(2 / u**2 - 6 * u * gradient - stretch**2 * curvature, u)
    root, precision = np.sqrt(diagonal), None
    if len(u) <= MOST_CORRELATED:
        precision = _likelihood_precision(posterior, mode.point)
        np.fill_diagonal(precision, diagonal)
        root = _lower_root(precision, (1, 0.9, 0.5))
    log_height = mode.value + posterior.prior.log_normaliser + len(u) * math.log(3)
    return Laplace(mode, log_height + _log_volume(root), root, u, Chart(), precision)


def _expand_in(chart: Chart, posterior: Posterior, mode: Mode) -> Laplace:
    """Climb by Newton's method, trying a vector's worth of step sizes at once."""

    def evaluate(u: Floats) -> tuple[Floats, Floats]:
        placed = chart.place(u**3)
        log_likelihoods, gradients = posterior.gradients(placed.points)
        heights = posterior.power * log_likelihoods + posterior.prior.log_density(placed.points)
        heights += placed.log_jacobians + np.log(3 * u**2).sum(axis=1)
        slopes = chart.pull_back(placed, gradients) * 3 * u**2 + 2 / u
        return np.nan_to_num(heights, nan=-np.inf), slopes

    u = np.cbrt(chart.invert(mode.point[None])[0])
    (height,), (gradient,) = evaluate(u[None])
    for _ in range(_MOST_HESSIANS):
        precision = _precision(lambda rows: evaluate(rows)[1], u, np.ones(len(u)))
        np.fill_diagonal(precision, _floored(precision.diagonal(), u))
        is_full = len(u) <= MOST_CORRELATED
        shrinkages = (1, 0.999, 0.99, 0.97, 0.9, 0.7, 0.5)
        root = _lower_root(precision, shrinkages) if is_full else np.sqrt(precision.diagonal())
        factor = invert_lower(root) if is_full else np.diag(1 / root)
        before = height
        for _ in range(_STEPS_A_HESSIAN):
            step = factor @ (gradient @ factor)
            if not step @ gradient > 2 * _SETTLED:
                break
            trials = np.clip(u + _STEP_SIZES * step, u / 2, u * 2)
            heights, gradients = evaluate(trials)
            if not heights[best := heights.argmax()] > height:
                break
            u, height, gradient = trials[best].copy(), heights[best], gradients[best]
        if not height - before > _SAME_HESSIAN:
            break
    return Laplace(mode, height + _log_volume(root), root, u, chart, precision if is_full else None)


def _precision(
    gradients_at: Callable[[Floats], Floats], point: Floats, scales: Floats, factor: float = 1
) -> Floats:
    """Minus the Hessian, by differences of the exact gradient, with rows and columns scaled."""
    steps = _RELATIVE_STEP * np.maximum(point, 1e-3 * point.mean())
    parts = [
        gradients_at(moved_points(point, steps, rows.start, rows.stop))
        for rows in batches(len(point) + 1, len(point))
    ]
    return symmetric_slopes(
        np.vstack(parts) if len(parts) > 1 else parts[0], steps, scales, -factor
    )


def _likelihood_precision(posterior: Posterior, point: Floats) -> Floats:
    """In the cube roots, but for terms on the diagonal."""
    stretch = 3 * np.cbrt(point) ** 2
    return _precision(
        lambda x: posterior.likelihood.gradients(x)[1], point, stretch, posterior.power
    )


def _floored(diagonal: Floats, u: Floats) -> Floats:
    # The floor matters only on a plateau, where the Jacobian's term is all there is to go by.
    return np.maximum(diagonal, 0.02 / u**2)


def _lower_root(precision: Floats, shrinkages: tuple[float, ...]) -> Floats:
    """Weaken the correlations by each factor in turn, if the point is a saddle or a flat ridge."""
    for shrinkage in shrinkages:
        if (root := lower_root(precision, shrinkage)) is not None:
            return root
    return np.diag(np.sqrt(precision.diagonal()))


def _log_volume(root: Floats) -> float:
    log_determinant = np.log(root if root.ndim == 1 else root.diagonal()).sum()
    return float(0.5 * len(root) * math.log(2 * math.pi) - log_determinant)
