"""Whether constant sites were left out, or are only rare because the tree is long."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment

_FEWEST_SITES = 20
_MOST_CONSTANT = 0.02  # a few SNPs become constant when taxa are left out
_TIMES_FEWER = 10  # than expected
_TWO_STATES = 0.8  # the share of the sites; on a long tree many have three or four


class Shortage(NamedTuple):
    constant: int
    sites: int  # at which two taxa have data
    is_of_absence: bool = False  # only the characters that no taxon has are lacking


def shortage(alignment: Alignment) -> Shortage | None:
    """Of an alignment of one kind. A heterozygous site, with A and R, is not constant."""
    [kind], known = alignment.kinds, alignment.is_known()
    is_used = known.sum(axis=0) > 1
    if (sites := int(is_used.sum())) < _FEWEST_SITES:
        return None
    codes, counts = alignment.states, alignment.state_counts()[:, is_used]
    highest = codes.max(axis=0, where=known, initial=0)
    constant = int(((codes == highest) | ~known).all(axis=0)[is_used].sum())
    if constant <= _MOST_CONSTANT * sites:
        has_two_states = ((counts > 0).sum(axis=0) <= 2).mean() >= _TWO_STATES
        if (
            _lacks_zeros(counts.sum(axis=0) - counts.max(axis=0), constant)
            or (kind in {"dna", "protein"} and has_two_states)
            or (kind == "standard" and not constant)  # nobody scores such characters
        ):
            return Shortage(constant, sites)
    if kind == "restriction" and counts[1].all() and _lacks_zeros(counts[1], 0):
        return Shortage(0, sites, is_of_absence=True)
    return None


def _lacks_zeros(numbers: NDArray[np.intp], zeros: int) -> bool:
    """The ones and the twos tell how many zeros to expect, as in Chao's estimate of richness."""
    ones, twos = int((numbers == 1).sum()), int((numbers == 2).sum())
    return ones * (ones - 1) / (2 * (twos + 1)) >= _TIMES_FEWER * (zeros + 1)
