"""Laplace's approximation in u = t ** (1/3), where every mode is interior and nearly Gaussian."""

import math
from typing import NamedTuple

import numpy as np

from treevidence.inference.mode import LOOSE, Mode, density_objective
from treevidence.model.arrays import Floats, batches
from treevidence.model.posterior import Posterior

# Beyond this the Hessian's cubic cost outgrows the likelihood's, and only its diagonal is used.
MOST_CORRELATED = 2000

_JACOBIAN_POWER = 2 / 3  # dt/du = 3 t ** (2/3)
_RELATIVE_STEP = 1e-6


class Laplace(NamedTuple):
    mode: Mode
    log_marginal: float
    # The lower triangular R with -Hessian = R'R; or, for a diagonal Hessian, R's diagonal.
    root: Floats


def fit_laplace(posterior: Posterior, near: Floats | None = None) -> Laplace:
    """Expand at the highest mode or, if `near` is given, at the one uphill from there."""
    objective = density_objective(posterior, _JACOBIAN_POWER)
    mode = objective.highest_mode(LOOSE / 100) if near is None else objective.climb(near, 1e-3)
    _, gradient, curvature = posterior.derivatives(mode.point)
    u = np.cbrt(mode.point)
    stretch = 3 * u**2
    # The floor matters only on a plateau, where the Jacobian's term is all there is to go by.
    diagonal = np.maximum(2 / u**2 - 6 * u * gradient - stretch**2 * curvature, 0.02 / u**2)
    root = np.sqrt(diagonal)
    if len(u) <= MOST_CORRELATED:
        precision = _mixed_derivatives(posterior, mode.point) * np.outer(-stretch, stretch)
        root = _lower_root(precision, diagonal)
    log_determinant = np.log(root if root.ndim == 1 else root.diagonal()).sum()
    log_height = mode.value + posterior.prior.log_normaliser + len(u) * math.log(3)
    log_volume = 0.5 * len(u) * math.log(2 * math.pi) - log_determinant
    return Laplace(mode, float(log_height + log_volume), root)


def _mixed_derivatives(posterior: Posterior, point: Floats) -> Floats:
    """The Hessian, but for its diagonal, by differences of the exact gradient in one batch."""
    size = len(point)
    gradients = np.empty((size + 1, size))
    steps = _RELATIVE_STEP * np.maximum(point, 1e-3 * point.mean())
    for rows in batches(size + 1, size):
        points = np.empty((len(rows), size), order="F")
        points[:] = point
        moved = np.arange(rows.start, min(rows.stop, size))
        points[moved - rows.start, moved] += steps[moved]
        gradients[rows.start : rows.stop] = posterior.likelihood.gradients(points)[1]
    slopes = (gradients[:-1] - gradients[-1]) * (0.5 * posterior.power / steps)[:, None]
    return slopes + slopes.T


def _lower_root(precision: Floats, diagonal: Floats) -> Floats:
    for correlation in (1, 0.9, 0.5):
        matrix = precision * float(correlation)
        np.fill_diagonal(matrix, diagonal)
        try:
            return np.asarray(np.linalg.cholesky(matrix[::-1, ::-1]), float)[::-1, ::-1].T
        except np.linalg.LinAlgError:
            continue  # a saddle or a flat ridge
    return np.diag(np.sqrt(diagonal))
