"""What the states of a Markov chain are worth, given that each resembles the one before."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats

Labels = NDArray[np.intp]

STRETCHES = 32


class Series(NamedTuple):
    kept: Floats  # what was observed of each state: a number or a row
    labels: Labels  # equal where the chain was in the very same state


def covariance_of_means(series: Floats) -> Floats:
    """For rows observed along one chain, by the means of consecutive stretches (batch means)."""
    length = series.shape[1] // STRETCHES
    used = series[:, : STRETCHES * length]
    stretches = used.reshape(len(series), STRETCHES, length).mean(axis=2)
    stretches -= stretches.mean(axis=1, keepdims=True)
    return stretches @ stretches.T * (length / (STRETCHES - 1) / series.shape[1])


def variance_of_mean(values: Floats) -> float:
    """Of the mean of `values`, which has a number for each state of one chain, in order."""
    return float(covariance_of_means(values[None])[0, 0])


def distinct_size(labels: Labels) -> float:
    """How many states, each held equally long, would repeat as much as these do."""
    repeats = np.bincount(labels)
    return len(labels) ** 2 / float(repeats @ repeats)


def effective_size(values: Floats, labels: Labels | None = None) -> float:
    """How many independent draws would give the mean of the values as precisely.

    A chain that sticks has little variance for batch means to go by, so its repeats cap the
    answer. Without `labels`, equal values count as one state. With them, a chain that moves
    over a flat likelihood is told from one that stands still.
    """
    if labels is None:
        labels = np.unique(values, return_inverse=True)[1]
    distinct = distinct_size(labels)
    variance = float(values.var())
    if variance <= (1e-12 * (1 + abs(values[0]))) ** 2:
        return distinct
    return min(variance / max(variance_of_mean(values), 1e-300), distinct)
