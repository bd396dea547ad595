"""Points that each have their own model parameters, in our form and in the libraries'.

The libraries are handed the category rates, and BEAGLE the eigensystem, free of charge.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv

from suite.datasets import Dataset
from treevidence.arrays import Floats
from treevidence.models.specification import Model
from treevidence.models.substitution import DEFAULT_CATEGORIES as CATEGORIES

GTR_G = Model.parse("GTR+G", "gammadir")
LG_G = Model.parse("LG+G", "gammadir")


class Batch(NamedTuple):
    points: Floats  # ours
    theirs: list[Floats]  # the arguments of `Engine.values`


def gtr_batch(dataset: Dataset, count: int) -> Batch:
    """Our points are stored by column, as the samplers store theirs."""
    lengths = dataset.lengths(count)
    # Five rate ratios, three frequency ratios and the shape. The last of each simplex is 1.
    free = np.random.default_rng(2).lognormal(0, 0.5, (count, 9))
    ones = np.ones((count, 1))
    matrices = _matrix_rows(np.hstack([free[:, :5], ones]), np.hstack([free[:, 5:8], ones]))
    theirs = [np.ascontiguousarray(lengths), _category_rates(free[:, 8:]), matrices]
    return Batch(np.asfortranarray(np.hstack([lengths, free])), theirs)


def gamma_batch(dataset: Dataset, count: int) -> Batch:
    """For a fixed matrix. Our points are stored by row, as the chain stores its own."""
    lengths = np.ascontiguousarray(dataset.lengths(count))
    shapes = np.random.default_rng(2).lognormal(0, 0.5, (count, 1))
    return Batch(np.hstack([lengths, shapes]), [lengths, _category_rates(shapes)])


def first_matrix(model: Model) -> Floats:
    """That with which a library starts: the model's own if it is fixed, and otherwise JC69."""
    if (matrix := model.substitution.matrix) is None:
        return _matrix_rows(np.ones((1, 6)), np.ones((1, 4)))
    states = len(matrix.frequencies)
    exchange = np.zeros((states, states))
    exchange[np.tril_indices(states, -1)] = matrix.rates
    upper = exchange.T[np.triu_indices(states, 1)]
    return _matrix_rows(upper[None], np.array([matrix.frequencies]))


def _matrix_rows(rates: Floats, frequencies: Floats) -> Floats:
    """Laid out as `Matrix` in driver.h."""
    frequencies = frequencies / frequencies.sum(axis=1, keepdims=True)
    parts = rates, frequencies, *_eigensystems(rates, frequencies)
    return np.ascontiguousarray(np.hstack([part.reshape(len(rates), -1) for part in parts]))


def _category_rates(shapes: Floats) -> Floats:
    """The means of equally probable parts of a gamma distribution of mean 1."""
    cuts = gammaincinv(shapes, np.arange(CATEGORIES + 1) / CATEGORIES)
    return CATEGORIES * np.diff(gammainc(shapes + 1, cuts))


def _eigensystems(rates: Floats, frequencies: Floats) -> tuple[Floats, Floats, Floats]:
    """Of rate matrices scaled to one substitution a site: values, vectors and their inverse."""
    states = frequencies.shape[1]
    exchange = np.zeros((len(rates), states, states))
    exchange[:, *np.triu_indices(states, 1)] = rates
    flows = (exchange + exchange.transpose(0, 2, 1)) * frequencies[:, None, :]
    leaving = flows.sum(axis=2)
    matrix = (flows - leaving[:, :, None] * np.eye(states)) / np.einsum(
        "ni,ni->n", leaving, frequencies
    )[:, None, None]
    roots = np.sqrt(frequencies)
    values, vectors = np.linalg.eigh(matrix * roots[:, :, None] / roots[:, None, :])
    return values, vectors / roots[:, :, None], vectors.transpose(0, 2, 1) * roots[:, None, :]
