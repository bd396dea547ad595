"""Sequences that resemble no other, among ones that do.

The *likeness* of two is their share of equal sites, scaled so that chance gives 0 and identity 1.
Minus its logarithm is roughly a distance.
"""

from typing import NamedTuple

import numpy as np

from treevidence.data.alignment import Codes
from treevidence.data.alphabets import Kind
from treevidence.data.checks.states import UNKNOWN, States

# An aligner makes unrelated sequences about this alike.
_MOST_LIKENESS: dict[Kind, float] = {"dna": 0.4, "protein": 0.15}
_TIMES_FARTHER = 6  # from its nearest than a typical sequence is
_SUSPECT = 0.6  # a likeness to the consensus, above which a sequence is not looked at further
_FEWEST_SHARED = 50
_SAMPLED = 25  # sequences, for what is typical
_MOST_SUSPECTS = 100


class Stranger(NamedTuple):
    row: int
    identity: float  # with the sequence that is most like it
    typical: float  # the same, for a typical sequence
    is_reversed: bool  # its row fits once it is turned round, though its words were not found


def strangers(states: States, kind: Kind) -> list[Stranger]:
    chance = float(states.frequencies @ states.frequencies)
    is_compared = (states.cells != UNKNOWN) & (states.counts.sum(axis=0) > 1)
    sizes = is_compared.sum(axis=1)
    rows = np.flatnonzero(sizes >= _FEWEST_SHARED)
    if len(rows) < 3 or chance == 1:
        return []

    def likeness(identity: float) -> float:
        return max(identity - chance, 0) / (1 - chance)

    # A state that no other taxon has is no agreement, though it may be the consensus.
    consensus = np.where(states.counts.max(axis=0) > 1, states.consensus(), UNKNOWN)
    agreement = ((states.cells == consensus) & is_compared).sum(axis=1) / sizes.clip(1)
    ranked = rows[np.argsort(agreement[rows], kind="stable")]
    suspects = [row for row in ranked[:_MOST_SUSPECTS] if likeness(agreement[row]) < _SUSPECT]
    if not suspects:
        return []
    sampled = [
        _nearest(states, row, states.cells[row]) for row in ranked[:: -(-len(rows) // _SAMPLED)]
    ]
    if not (identities := [each[0] for each in sampled if each]):
        return []
    typical = float(np.median(identities))
    limit = min(_MOST_LIKENESS[kind], likeness(typical) ** _TIMES_FARTHER)

    def is_reversed(row: int) -> bool:
        if kind != "dna":
            return False
        backwards = states.cells[row, ::-1]
        found = _nearest(states, row, np.where(backwards == UNKNOWN, backwards, 3 - backwards))
        return found is not None and likeness(found[0]) > _MOST_LIKENESS[kind]

    return [
        Stranger(int(row), found[0], typical, is_reversed(row))
        for row in sorted(suspects)
        if (found := _nearest(states, row, states.cells[row])) and likeness(found[1]) < limit
    ]


def _nearest(states: States, row: int, own: Codes) -> tuple[float, float] | None:
    """The highest identity of `own` with any other row, without and with two standard errors."""
    shared = (states.cells != UNKNOWN) & (own != UNKNOWN)
    shared[row] = False
    sizes, equal = shared.sum(axis=1), ((states.cells == own) & shared).sum(axis=1)
    if not (enough := sizes >= _FEWEST_SHARED).any():
        return None
    identities = equal[enough] / sizes[enough]
    errors = np.sqrt(identities * (1 - identities) / sizes[enough])
    return float(identities.max()), float((identities + 2 * errors).max())
