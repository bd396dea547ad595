"""Sequences whose shares of the states are far from the others'.

Each is compared with the others at its own sites, so that a missing gene makes no difference. If
all have one composition, each site's difference has a mean of 0, whatever the tree. Sites are
independent, so the sum of their squared differences gives the variance of the total.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import Alphabet, Kind
from treevidence.data.checks.states import UNKNOWN, States

# In a long alignment the least difference is significant, so it must also be this large.
_LEAST_DIFFERENCE: dict[Kind, float] = {"dna": 0.08, "protein": 0.04}
_FALSE_ALARMS = 0.005  # a bound, for a whole alignment
_ROUNDS = 4
_NEAR_THE_WORST = 0.7
_CELLS_AT_ONCE = 2**20


class Bias(NamedTuple):
    row: int
    states: str  # in which it differs most, such as "GC"
    share: float
    expected: float


def biases(states: States, alphabet: Alphabet) -> list[Bias]:
    """The worst first. They are set aside in rounds, since they shift what is expected of all."""
    groups = [*["GC"] * (alphabet.kind == "dna"), *alphabet.states]
    members = [[alphabet.states.index(state) for state in group] for group in groups]
    taxa = len(states.cells)
    least_score = math.sqrt(2 * math.log(2 * taxa * len(groups) / _FALSE_ALARMS))
    found: list[Bias] = []
    for _ in range(_ROUNDS):
        shares, expected, scores = np.stack([_compare(states, own) for own in members], axis=-1)
        gaps = np.where(scores > least_score, np.abs(shares - expected), 0)
        worst = gaps.max(axis=1)
        least = max(_LEAST_DIFFERENCE[alphabet.kind], _NEAR_THE_WORST * worst.max())
        ranked = np.argsort(-worst, kind="stable")[: taxa // 2 - len(found)]
        if not (rows := [int(row) for row in ranked if worst[row] >= least]):
            break
        for row, group in zip(rows, gaps[rows].argmax(axis=1), strict=True):
            found.append(Bias(row, groups[group], shares[row, group], expected[row, group]))
        states = states.without(rows)
    return found


def _compare(states: States, members: list[int]) -> NDArray[np.float64]:
    """For each row: its share of these states, the others' share, and the difference in errors."""
    depths, counts = states.counts.sum(axis=0), states.counts[members].sum(axis=0)
    is_shared, others = depths > 1, (depths - 1).clip(1)
    # The others' share at each site, as a row without the state sees it, and a row with it.
    lacking, having = counts / others, (counts - 1) / others
    has = np.logical_or.reduce([states.cells == state for state in members])
    lacks = (states.cells != UNKNOWN) & ~has
    ones, spread = np.ones(len(depths)), lacking * (depths - counts) / others
    with_it = _sums(has, np.array([ones, having, (1 - having) ** 2, spread]) * is_shared)
    without = _sums(lacks, np.array([ones, lacking, lacking**2, spread]) * is_shared)
    sites, expected, own, usual = with_it + without
    # A row that lacks a rare state by chance also lacks the large differences that it brings.
    scores = np.abs(with_it[0] - expected) / np.sqrt(np.maximum(own, usual) + 1)
    return np.array([with_it[0] / sites.clip(1), expected / sites.clip(1), scores])


def _sums(cells: NDArray[np.bool_], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """A few rows at a time, since the product makes a copy in floats."""
    step = max(1, _CELLS_AT_ONCE // cells.shape[1])
    return np.hstack([weights @ cells[row : row + step].T for row in range(0, len(cells), step)])
