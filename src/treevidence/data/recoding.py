"""Any alignment as if it were DNA, for parsimony and other rough guides that know four states."""

import numpy as np

from treevidence.data.alignment import Alignment, Codes, StateSets
from treevidence.data.alphabets import DNA
from treevidence.data.patterns import kept_with_alignment


def as_bases(alignment: Alignment) -> Alignment:
    """A site's four commonest states become bases, and the others missing.

    Each next three of its shared states make one more site, with all the rest as the fourth base.
    """
    return alignment if alignment.kinds == ("dna",) else _recoded(alignment)


@kept_with_alignment
def _recoded(alignment: Alignment) -> Alignment:
    sets, counts = alignment.state_sets(), alignment.state_counts()
    counts = np.pad(counts, ((0, 3), (0, 0)))
    ranked = np.argsort(-counts, axis=0, kind="stable").astype(np.uint32)
    commonest = _allowed(sets, ranked[:4])
    columns = [np.where((commonest > 0) & alignment.is_known(), commonest, DNA.missing)]
    for first in range(4, len(ranked) - 3, 3):
        sites = np.take_along_axis(counts, ranked[[first]], axis=0)[0] > 1
        own, states = sets[:, sites], ranked[first : first + 3, sites]
        rest = own & ~np.bitwise_or.reduce(1 << states, axis=0)
        columns.append(_allowed(own, states) | (rest > 0) << 3)
    return Alignment(alignment.taxa, np.hstack(columns).astype(np.uint8))


def _allowed(sets: StateSets, states: StateSets) -> Codes:
    """A bit for each row of `states`: whether the cell allows its site's state in that row."""
    return np.asarray(sum((sets >> row & 1) << bit for bit, row in enumerate(states)), np.uint8)
