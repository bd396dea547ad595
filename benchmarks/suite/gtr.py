"""Points under GTR+G, each with its own model parameters, in our form and in the libraries'."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincinv

from suite.datasets import Dataset
from treevidence.arrays import Floats
from treevidence.models.specification import Model

MODEL = Model.parse("GTR+G", "gammadir")
CATEGORIES = MODEL.substitution.categories


class Batch(NamedTuple):
    points: Floats  # ours, stored by column as the samplers store theirs
    lengths: Floats
    models: Floats  # a row of `Gtr` in driver.h for each point


def draw_batch(dataset: Dataset, count: int) -> Batch:
    """The libraries are handed the category rates, and BEAGLE the eigensystem, free of charge."""
    lengths = dataset.lengths(count)
    # Five rate ratios, three frequency ratios and the shape. The last of each simplex is 1.
    free = np.random.default_rng(2).lognormal(0, 0.5, (count, 9))
    ones = np.ones((count, 1))
    rates, frequencies = np.hstack([free[:, :5], ones]), np.hstack([free[:, 5:8], ones])
    frequencies /= frequencies.sum(axis=1, keepdims=True)
    parts = rates, frequencies, _category_rates(free[:, 8:]), *_eigensystems(rates, frequencies)
    models = np.hstack([part.reshape(count, -1) for part in parts])
    points = np.asfortranarray(np.hstack([lengths, free]))
    return Batch(points, np.ascontiguousarray(lengths), np.ascontiguousarray(models))


def _category_rates(shapes: Floats) -> Floats:
    """The means of equally probable parts of a gamma distribution of mean 1."""
    cuts = gammaincinv(shapes, np.arange(CATEGORIES + 1) / CATEGORIES)
    return CATEGORIES * np.diff(gammainc(shapes + 1, cuts))


def _eigensystems(rates: Floats, frequencies: Floats) -> tuple[Floats, Floats, Floats]:
    """Of rate matrices scaled to one substitution a site: values, vectors and their inverse."""
    exchange = np.zeros((len(rates), 4, 4))
    exchange[:, *np.triu_indices(4, 1)] = rates
    flows = (exchange + exchange.transpose(0, 2, 1)) * frequencies[:, None, :]
    leaving = flows.sum(axis=2)
    matrix = (flows - leaving[:, :, None] * np.eye(4)) / np.einsum(
        "ni,ni->n", leaving, frequencies
    )[:, None, None]
    roots = np.sqrt(frequencies)
    values, vectors = np.linalg.eigh(matrix * roots[:, :, None] / roots[:, None, :])
    return values, vectors / roots[:, :, None], vectors.transpose(0, 2, 1) * roots[:, None, :]
