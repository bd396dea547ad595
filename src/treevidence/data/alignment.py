"""Named sequences, in one alphabet or in several side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alphabets import (
    ALPHABETS,
    DNA,
    KINDS,
    MOST_CODES,
    MOST_STATES,
    Alphabet,
    Kind,
    standard,
)
from treevidence.data.declarations import Declarations
from treevidence.errors import InputError

Codes = NDArray[np.uint8]
StateSets = NDArray[np.uint32]  # the states that each cell allows, as bits

ANY_STATE = (1 << MOST_STATES) - 1  # the set of a missing cell, whatever its alphabet


class Characters(NamedTuple):
    """The sites that are of one alphabet, in rising order."""

    alphabet: Alphabet
    sites: Sequence[int]


@dataclass(frozen=True, eq=False)
class Alignment:
    """Standard characters have an alphabet for each number of states, ordered or not."""

    taxa: tuple[str, ...]
    states: Codes  # taxa by sites
    declarations: Declarations | None = None  # of the file that it was read from
    characters: tuple[Characters, ...] = ()  # if left out, all sites are DNA

    def __post_init__(self) -> None:
        if not self.characters:
            object.__setattr__(self, "characters", (Characters(DNA, range(self.states.shape[1])),))

    @classmethod
    def of_sets(
        cls,
        taxa: tuple[str, ...],
        sets: StateSets,
        kinds: Sequence[Kind],
        is_ordered: Sequence[bool] | None = None,
        declarations: Declarations | None = None,
    ) -> Self:
        """From taxa by sites, and each site's kind. A missing cell is `ANY_STATE`.

        A standard character has as many states as its highest one implies, and at least two.
        """
        seen = np.bitwise_or.reduce(np.where(sets == ANY_STATE, 0, sets), axis=0).tolist()
        groups: dict[tuple[Kind, int, bool], list[int]] = {}
        for site, kind in enumerate(kinds):
            count = max(seen[site].bit_length(), 2) * (kind == "standard")
            key = kind, count, count > 2 and is_ordered is not None and bool(is_ordered[site])
            groups.setdefault(key, []).append(site)
        codes, characters = np.empty(sets.shape, np.uint8), []
        for (kind, count, ordered), sites in sorted(groups.items()):
            alphabet = standard(count, ordered) if count else ALPHABETS[kind]
            own = sets[:, sites] & alphabet.sets[alphabet.missing]
            alphabet = alphabet.with_sets(np.unique(own).tolist())
            if len(alphabet.sets) > MOST_CODES:
                raise InputError(
                    f"the {kind} characters have over {MOST_CODES - 1} different sets of states. "
                    "Write the rarest sets as missing."
                )
            order = np.argsort(alphabet.sets)
            codes[:, sites] = order[np.searchsorted(alphabet.sets, own, sorter=order)]
            characters.append(Characters(alphabet, tuple(sites)))
        return cls(taxa, codes, declarations, tuple(characters))

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """Those that it has, in the order of `KINDS`."""
        return tuple(kind for kind in KINDS if len(self.sites_of(kind)))

    def sites_of(self, kind: Kind) -> NDArray[np.intp]:
        is_chosen = np.array([each.alphabet.kind == kind for each in self.characters])
        return np.flatnonzero(is_chosen[self.alphabet_numbers()])

    def alphabet_numbers(self) -> NDArray[np.intp]:
        """For each site, its place in `characters`."""
        numbers = np.zeros(self.states.shape[1], np.intp)
        for number, each in enumerate(self.characters[1:], 1):
            numbers[list(each.sites)] = number
        return numbers

    def of_sites(self, sites: Sequence[int] | NDArray[np.intp]) -> Self:
        """These columns alone. Its declarations still count the sites as the file does."""
        chosen, declared = np.asarray(sites, np.intp), self.declarations
        numbers = self.alphabet_numbers()[chosen]
        characters = tuple(
            Characters(each.alphabet, tuple(own.tolist()))
            for number, each in enumerate(self.characters)
            if len(own := np.flatnonzero(numbers == number))
        )
        if declared is not None and len(declared.sites) == self.states.shape[1]:
            declared = replace(declared, sites=declared.sites[chosen])
        states = np.ascontiguousarray(self.states[:, chosen])
        return replace(self, states=states, declarations=declared, characters=characters)

    def state_sets(self, sites: NDArray[np.intp] | slice = slice(None)) -> StateSets:
        """Of these sites or of all. A missing cell allows the states of its own alphabet."""
        table = np.zeros((len(self.characters), MOST_CODES), np.uint32)
        for row, (alphabet, _) in zip(table, self.characters, strict=True):
            row[: len(alphabet.sets)] = alphabet.sets
        return table[self.alphabet_numbers()[sites], self.states[:, sites]]

    def is_known(self) -> NDArray[np.bool_]:
        """For each cell, whether it rules out any state."""
        missing = np.array([each.alphabet.missing for each in self.characters], np.uint8)
        return np.asarray(self.states != missing[self.alphabet_numbers()])

    def state_counts(self) -> NDArray[np.intp]:
        """For each state and site, how many taxa have that state and no other."""
        most = max(len(each.alphabet.states) for each in self.characters)
        counts = np.zeros((most, self.states.shape[1]), np.intp)
        for alphabet, sites in self.characters:
            own = slice(None) if len(self.characters) == 1 else list(sites)
            counts[: len(alphabet.states), own] = state_counts(self.states[:, own], alphabet)
        return counts


def state_counts(states: Codes, alphabet: Alphabet) -> NDArray[np.intp]:
    return np.array([(states == code).sum(axis=0) for code in alphabet.definite])


def informative_sites(counts: NDArray[np.intp]) -> NDArray[np.intp]:
    """From `state_counts`: those at which two states each occur twice, and favour some trees."""
    return np.flatnonzero((counts > 1).sum(axis=0) > 1)
