"""The exchange rates of a substitution model, for any kind of data."""

import numpy as np

from treevidence.arrays import Floats
from treevidence.models.substitution import Substitution


def exchange_rates(substitution: Substitution, count: int, is_ordered: bool = False) -> Floats:
    """Between so many states, in a symmetric table. Those of DNA are parameters, and 1 here."""
    if is_ordered:
        return np.eye(count, k=1) + np.eye(count, k=-1)
    lower = np.zeros((count, count))
    lower[np.tril_indices(count, -1)] = substitution.matrix.rates if substitution.matrix else 1
    return lower + lower.T
