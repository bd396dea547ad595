"""Distances between an estimated posterior and a reference."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from treevidence.trees.probabilities import log_posterior


def rmsd(estimated: ArrayLike, reference: ArrayLike) -> float:
    """Root mean squared difference of split probabilities; 0 for trees too small to have any."""
    differences = np.subtract(estimated, reference)
    return float(np.sqrt(np.mean(differences**2))) if differences.size else 0.0


def kl_divergence(reference: ArrayLike, log_marginals: ArrayLike) -> float:
    """KL(p || q) = sum p log(p/q), for reference weights p and the posterior q of the marginals."""
    weights = np.asarray(reference, dtype=float)
    held = weights > 0
    shares = weights[held] / weights.sum()
    return max(float(shares @ (np.log(shares) - log_posterior(log_marginals)[held])), 0.0)


def robinson_foulds(splits: Iterable[int], other_splits: Iterable[int]) -> int:
    """The number of splits that only one of two trees has."""
    return len(set(splits) ^ set(other_splits))
