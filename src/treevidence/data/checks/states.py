"""The sites of one alphabet as plain states, on which sequences are compared."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Codes
from treevidence.data.alphabets import MOST_CODES, Alphabet

UNKNOWN = MOST_CODES - 1  # a cell that is missing or ambiguous


class States(NamedTuple):
    cells: Codes  # taxa by sites: the number of a state, or UNKNOWN
    counts: NDArray[np.intp]  # states by sites

    @property
    def frequencies(self) -> NDArray[np.float64]:
        return np.asarray(self.counts.sum(axis=1) / max(self.counts.sum(), 1))

    def consensus(self) -> Codes:
        """Each site's commonest state. A tie goes to the first taxon's, so that it is no mosaic."""
        is_first = self.cells[0] == np.arange(len(self.counts))[:, None]
        return np.asarray((2 * self.counts + is_first).argmax(axis=0), np.uint8)

    def without(self, rows: list[int]) -> "States":
        """With these rows left empty."""
        if not rows:
            return self
        cells = self.cells.copy()
        cells[rows] = UNKNOWN
        return States(cells, self.counts - _counts(self.cells[rows], len(self.counts)))


def plain_states(codes: Codes, alphabet: Alphabet) -> States:
    table = np.full(MOST_CODES, UNKNOWN, np.uint8)
    table[list(alphabet.definite)] = range(len(alphabet.states))
    cells = np.ascontiguousarray(table[codes])
    return States(cells, _counts(cells, len(alphabet.states)))


def _counts(cells: Codes, states: int) -> NDArray[np.intp]:
    return np.array([(cells == state).sum(axis=0) for state in range(states)])
