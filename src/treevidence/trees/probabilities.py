"""Posterior probabilities of topologies, under a uniform prior on the trees given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def log_posterior(log_marginals: ArrayLike) -> NDArray[np.float64]:
    """Normalise in log space, so that the result is finite where the probability underflows."""
    values = np.asarray(log_marginals, dtype=float)
    shifted = values - values.max()
    return shifted - np.log(np.exp(shifted).sum())


def posterior(log_marginals: ArrayLike) -> NDArray[np.float64]:
    """Each tree's probability among these trees, from a log marginal likelihood for each."""
    return np.exp(log_posterior(log_marginals))


def posterior_se(log_marginals: ArrayLike, std_errors: ArrayLike) -> NDArray[np.float64]:
    """Delta method for independent trees: var p_i = p_i^2 ((1-p_i)^2 s_i^2 + sum_j!=i p_j^2 s_j^2).

    It is nan if a tree that has any probability has no standard error.
    """
    probabilities = posterior(log_marginals)
    variances = weight_variances(probabilities, std_errors)
    own = _sum_of_others(probabilities) ** 2 * variances
    return np.sqrt(own + probabilities**2 * _sum_of_others(variances))


def weight_variances(probabilities: ArrayLike, std_errors: ArrayLike) -> NDArray[np.float64]:
    """The variance of each tree's probability if the normalising sum were known: (p s)^2."""
    weights = np.asarray(probabilities, dtype=float)
    return (weights * np.where(weights > 0, np.asarray(std_errors, dtype=float), 0)) ** 2


def _sum_of_others(values: NDArray[np.float64]) -> NDArray[np.float64]:
    # Subtracting each from the total would lose the rest beside a dominant tree.
    before = np.concatenate([[0], np.cumsum(values[:-1])])
    after = np.concatenate([np.cumsum(values[:0:-1])[::-1], [0]])
    return before + after
