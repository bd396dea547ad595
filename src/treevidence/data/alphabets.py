"""The one table of alphabets. It imports no numerical code.

An alignment holds a byte for each cell, its *code*. The alphabet says which states a code allows.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

Kind = Literal["dna", "protein", "standard", "restriction"]
KINDS: tuple[Kind, ...] = get_args(Kind)

MOST_STATES = 24
MOST_CODES = 256
STANDARD_SYMBOLS = "0123456789ABCDEFGHIJKLMN"


@dataclass(frozen=True)
class Alphabet:
    kind: Kind
    states: str
    letters: str  # by code; the last codes may be sets that have no letter
    sets: tuple[int, ...]  # by code: the states that it allows, as bits. No cell has the code 0.
    synonyms: tuple[tuple[str, str], ...] = ()  # other letters, and those that they stand for
    is_ordered: bool = False  # so that a state changes only to its neighbours

    @cached_property
    def definite(self) -> tuple[int, ...]:
        """The code of each state alone."""
        return tuple(self.sets.index(1 << state) for state in range(len(self.states)))

    @cached_property
    def missing(self) -> int:
        """The code that allows every state."""
        return self.sets.index((1 << len(self.states)) - 1)

    @cached_property
    def code_of(self) -> dict[str, int]:
        """By capital letter."""
        codes = {letter: code for code, letter in enumerate(self.letters) if code}
        return codes | {other: codes[letter] for other, letter in self.synonyms}

    def with_sets(self, sets: Iterable[int]) -> "Alphabet":
        """With a code for each of these sets of states, too."""
        return replace(self, sets=(*self.sets, *sorted(set(sets) - set(self.sets))))


def _alphabet(
    kind: Kind, states: str, sets: dict[str, str], synonyms: tuple[tuple[str, str], ...]
) -> Alphabet:
    members = {state: state for state in states} | sets
    bits = (sum(1 << states.index(state) for state in each) for each in members.values())
    return Alphabet(kind, states, "\0" + "".join(members), (0, *bits), synonyms)


def standard(count: int, is_ordered: bool = False) -> Alphabet:
    """That of the characters with so many states. With two, order makes no difference."""
    states = STANDARD_SYMBOLS[:count]
    unordered = _alphabet("standard", states, {"?": states}, (("-", "?"),))
    return replace(unordered, is_ordered=is_ordered and count > 2)


# A code here is its own set of bits, which the kernels for DNA rely on.
DNA = Alphabet(
    "dna",
    "ACGT",
    "?ACMGRSVTWYHKDBN",
    tuple(range(16)),
    (("U", "T"), *((unknown, "N") for unknown in "?-X~")),
)
_AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"  # in PAML's order
PROTEIN = _alphabet(
    "protein",
    _AMINO_ACIDS,
    {"X": _AMINO_ACIDS, "B": "DN", "Z": "EQ", "J": "IL"},
    tuple((unknown, "X") for unknown in "UO*?-~"),
)
RESTRICTION = replace(standard(2), kind="restriction")
# Standard characters are binary here, though each has its own number of states.
ALPHABETS = {each.kind: each for each in (DNA, PROTEIN, standard(2), RESTRICTION)}
