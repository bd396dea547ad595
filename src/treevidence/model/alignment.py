"""A nucleotide alignment and its distinct site patterns."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.model.declarations import Declarations

ANY_BASE = 15
WIDEST_VECTOR = 8


class Patterns(NamedTuple):
    """Columns that differ under JC69, in order of increasing weight."""

    states: NDArray[np.uint8]  # taxa by patterns
    weights: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Alignment:
    """Named sequences. A state is a set of bases, as bits: A 1, C 2, G 4, T 8."""

    taxa: tuple[str, ...]
    states: NDArray[np.uint8]  # taxa by sites
    declarations: Declarations | None = None  # of the file that it was read from

    @cached_property
    def patterns(self) -> Patterns:
        """Merge columns that are equal up to a renaming of the bases, which JC69 cannot see."""
        columns, counts = _merge_rows(self.states.T, np.ones(self.states.shape[1]))
        smallest = _as_strings(columns)
        for renaming in _renamings():
            renamed = _as_strings(renaming[columns])
            smallest = np.where(renamed < smallest, renamed, smallest)
        columns, counts = _merge_rows(smallest.view(np.uint8).reshape(columns.shape), counts)
        order = np.argsort(counts, kind="stable")
        return Patterns(np.ascontiguousarray(columns[order].T), counts[order])

    @cached_property
    def padded_patterns(self) -> Patterns:
        """With empty patterns of no weight, so that the last vector of lanes is full."""
        states, weights = self.patterns
        extra = (0, -len(weights) % WIDEST_VECTOR)
        return Patterns(
            np.pad(states, ((0, 0), extra), constant_values=ANY_BASE), np.pad(weights, extra)
        )


def _renamings() -> NDArray[np.uint8]:
    """For each permutation of the four bases, what becomes of each of the 16 states."""
    bits = (np.arange(16)[:, None] >> np.arange(4)) & 1
    return (bits @ (1 << np.array(list(permutations(range(4))))).T).T.astype(np.uint8)


def _as_strings(rows: NDArray[np.uint8]) -> NDArray[np.bytes_]:
    # No state is 0, so NumPy's trimming of trailing zero bytes loses nothing.
    return np.ascontiguousarray(rows).view(f"S{rows.shape[1]}").ravel()


def _merge_rows(
    rows: NDArray[np.uint8], counts: NDArray[np.float64]
) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    _, first, inverse = np.unique(_as_strings(rows), return_index=True, return_inverse=True)
    return rows[first], np.bincount(inverse, counts).astype(np.float64)
