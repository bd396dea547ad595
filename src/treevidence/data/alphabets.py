"""The one table of alphabets. It imports no numerical code.

An alignment holds a byte for each cell, its *code*. The alphabet says which states a code allows.
"""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Alphabet:
    name: str
    states: str
    letters: str  # by code
    sets: tuple[int, ...]  # by code: the states that it allows, as bits. No cell has the code 0.
    synonyms: tuple[tuple[str, str], ...] = ()  # other letters, and those that they stand for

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


# A code here is its own set of bits, which the kernels for DNA rely on.
DNA = Alphabet(
    "dna",
    "ACGT",
    "?ACMGRSVTWYHKDBN",
    tuple(range(16)),
    (("U", "T"), *((unknown, "N") for unknown in "?-X~")),
)
