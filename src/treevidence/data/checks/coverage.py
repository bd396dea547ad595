"""Taxa with too few data to be placed, and sets of taxa that no site connects."""

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment

# Almost none is under this share of what a typical taxon has. One whole gene of many is more.
_TINY_SHARE = 0.01
_SMALL_SHARE = 0.1  # which is enough to count, with fewer than `_FEW_SITES`
_FEW_SITES = 50


def nearly_empty(alignment: Alignment) -> NDArray[np.bool_]:
    """For each taxon, whether it has almost no data of any kind. A fossil may lack all the DNA."""
    known, lacking = alignment.is_known(), np.ones(len(alignment.taxa), bool)
    for kind in alignment.kinds:
        counts = known[:, alignment.sites_of(kind)].sum(axis=1)
        if counts.any():
            typical = np.median(counts[counts > 0])
            lacking &= counts < max(_TINY_SHARE * typical, min(_SMALL_SHARE * typical, _FEW_SITES))
    return lacking


def connected_sets(known: NDArray[np.bool_]) -> list[list[int]]:
    """Rows that share sites, if only through others. The largest is first; none has empty rows."""
    groups: list[tuple[int, list[int]]] = []  # each with its sites as bits
    for row, cells in enumerate(known):
        if not (sites := int.from_bytes(np.packbits(cells).tobytes())):
            continue
        rows, apart = [row], []
        for own, members in groups:
            if own & sites:
                sites, rows = sites | own, members + rows
            else:
                apart.append((own, members))
        groups = [*apart, (sites, rows)]
    return sorted((sorted(rows) for _, rows in groups), key=lambda rows: (-len(rows), rows))
