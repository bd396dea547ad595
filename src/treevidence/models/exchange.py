"""The exchange rates of a substitution model, for any kind of data."""

from functools import cache

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alphabets import PROTEIN
from treevidence.models.mixed import MIXED_PROTEINS
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.substitution import Substitution


def exchange_rates(substitution: Substitution, count: int, is_ordered: bool = False) -> Floats:
    """Between so many states, in a symmetric table. Those of DNA are parameters, and 1 here."""
    if is_ordered:
        return np.eye(count, k=1) + np.eye(count, k=-1)
    lower = np.zeros((count, count))
    lower[np.tril_indices(count, -1)] = substitution.matrix.rates if substitution.matrix else 1
    return lower + lower.T


@cache
def mixed_protein_tables() -> tuple[Floats, Floats]:
    """The exchange rates and the frequencies of each of `MIXED_PROTEINS`."""
    count, matrices = len(PROTEIN.states), list(map(mrbayes_matrix, MIXED_PROTEINS))
    rates = [exchange_rates(Substitution(kind="protein", matrix=each), count) for each in matrices]
    frequencies = [each.frequencies if each else [1 / count] * count for each in matrices]
    return np.array(rates), np.array(frequencies)
