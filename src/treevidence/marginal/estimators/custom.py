"""Run a user's own estimator. `OwnPosterior`'s methods are public, so they stay as they are."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from treevidence.arrays import Floats
from treevidence.errors import EstimationError
from treevidence.marginal.estimators.result import Estimate
from treevidence.marginal.fits.mode import posterior_mode
from treevidence.marginal.posterior import Posterior
from treevidence.settings import require_count


class OwnPosterior:
    """The posterior of one tree's parameters. `points` has a row for each vector of them."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self.dimension = posterior.dimension
        self.names = posterior.names

    def log_likelihood(self, points: ArrayLike) -> Floats:
        return self._on_support(self._posterior.likelihood.values, points)

    def log_prior(self, points: ArrayLike) -> Floats:
        return self._on_support(self._posterior.prior.log_density, points)

    def log_density(self, points: ArrayLike) -> Floats:
        """The log likelihood plus the log prior, whose integral is wanted."""
        return self._on_support(self._posterior.log_density, points)

    def sample_prior(self, count: int, rng: Generator) -> Floats:
        require_count("count", count, 0)
        return np.ascontiguousarray(self._posterior.prior.draw(count, rng)[0])

    def mode(self) -> Floats:
        return posterior_mode(self._posterior)[0].point

    def derivatives(self, point: ArrayLike) -> tuple[float, Floats, Floats]:
        """The log density at one vector, its gradient and its Hessian's diagonal."""
        return self._posterior.derivatives(np.maximum(np.asarray(point, dtype=float), 1e-100))

    def _on_support(self, function: Callable[[Floats], Floats], points: ArrayLike) -> Floats:
        rows = np.atleast_2d(np.asarray(points, dtype=float))
        if rows.ndim != 2 or rows.shape[1] != self.dimension:
            raise ValueError(f"expected rows of {self.dimension} numbers, not shape {rows.shape}")
        values = np.where((rows < 0).any(axis=1), -np.inf, function(np.maximum(rows, 0)))
        return np.where(np.isnan(rows).any(axis=1), np.nan, values)


def run_own(function: Callable[..., Any], posterior: Posterior, rng: Generator) -> Estimate:
    """Call a user's function, and turn its failure or a malformed result into an error."""
    try:
        result = function(OwnPosterior(posterior), rng)
    except Exception as error:
        raise EstimationError(f"it raised {type(error).__name__}: {error}") from error
    try:
        value, std_error = result if isinstance(result, tuple | list) else (result, np.nan)
        estimate = Estimate(float(value), float(std_error))
    except (TypeError, ValueError):
        message = f"it returned {result!r:.60}, not a number or a number and its standard error"
        raise EstimationError(message) from None
    if estimate.std_error < 0:
        raise EstimationError(f"its standard error is {estimate.std_error}")
    return estimate
