"""Named sequences, in one alphabet or in several side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import DNA, Alphabet
from treevidence.data.declarations import Declarations

Codes = NDArray[np.uint8]


class Characters(NamedTuple):
    """The sites that are of one alphabet."""

    alphabet: Alphabet
    sites: Sequence[int]


@dataclass(frozen=True, eq=False)
class Alignment:
    taxa: tuple[str, ...]
    states: Codes  # taxa by sites
    declarations: Declarations | None = None  # of the file that it was read from
    characters: tuple[Characters, ...] = ()  # if left out, all sites are DNA

    def __post_init__(self) -> None:
        if not self.characters:
            object.__setattr__(self, "characters", (Characters(DNA, range(self.states.shape[1])),))

    def alphabet_of(self, sites: Sequence[int] | None = None) -> Alphabet:
        """That of these sites, or of all. They must have only one."""
        found = {
            each.alphabet
            for each in self.characters
            if sites is None or any(site in each.sites for site in sites)
        }
        if len(found) != 1:
            raise ValueError("the sites are not all of one alphabet")
        return found.pop()

    def is_known(self) -> NDArray[np.bool_]:
        """For each cell, whether it rules out any state."""
        missing = np.empty(self.states.shape[1], np.uint8)
        for alphabet, sites in self.characters:
            missing[sites] = alphabet.missing
        return np.asarray(self.states != missing)


def state_counts(states: Codes, alphabet: Alphabet) -> NDArray[np.intp]:
    """For each state and site, how many taxa have that state and no other."""
    return np.array([(states == code).sum(axis=0) for code in alphabet.definite])


def informative_sites(states: Codes, alphabet: Alphabet) -> NDArray[np.intp]:
    """Those at which two states each occur twice, so that parsimony prefers some trees."""
    return np.flatnonzero((state_counts(states, alphabet) > 1).sum(axis=0) > 1)
