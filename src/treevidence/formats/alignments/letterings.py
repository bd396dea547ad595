"""Which text could be sequence. Readers ask, to tell rows from names, numbers and notes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from string import ascii_uppercase, digits

from treevidence.data.alphabets import DNA, PROTEIN
from treevidence.formats import limits

SET = r"\{[^{}]*\}|\([^()]*\)"
_FIRST_STAND_IN = 0xF0000  # Unicode leaves the letters from here on to private use
_MOST_STAND_INS = 100_000
_ANY_SET = re.compile(rf"{SET}|[{chr(_FIRST_STAND_IN)}-\U0010ffff]")


class Lettering:
    """`positions` matches the numbers that may count the sites. Where states are digits, none do.

    Sets such as `(01)` are not sought among bases, which have their IUPAC codes.
    """

    def __init__(self, letters: Iterable[str], positions: str = "", has_sets: bool = True) -> None:
        spelt = "".join(letters) + "?-."
        self._allowed = (spelt.upper() + spelt.lower()).encode("ascii", "ignore")
        self._positions = re.compile(positions) if positions else None
        self.has_positions, self.has_sets = bool(positions), has_sets

    def fits(self, text: str) -> bool:
        if text.isascii() and not text.encode().translate(None, self._allowed):
            return True
        return self.has_sets and self.count(bare := _ANY_SET.sub("", text)) == len(bare)

    def count(self, text: str) -> int:
        """How many of its characters fit."""
        plain = text.encode("ascii", "ignore")
        return len(plain) - len(plain.translate(None, self._allowed))

    def without_positions(self, text: str) -> str:
        return self._positions.sub("", text) if self._positions else text


NUCLEOTIDES = Lettering(DNA.code_of, r"(?<!\S)[0-9]+(?!\S)|(?<=[A-Za-z?-])[0-9]+\s*$", False)
AMINO_ACIDS = Lettering(PROTEIN.code_of, r"(?<!\S)[1-9][0-9]{0,7}(?!\S)")
SYMBOLS = Lettering(digits + ascii_uppercase + "*~")  # of standard characters, or of a mixture


@dataclass
class StandIns:
    """A row has one letter for each site, so a letter stands in for each set of states."""

    origin: str
    letter_of: dict[str, str] = field(default_factory=dict)  # by the set's members

    def letters(self, text: str) -> str:
        if "{" in text or "(" in text:
            text = re.sub(SET, lambda found: self.letter(_members(found[0])), text)
        return "".join(text.split())

    def letter(self, members: str) -> str:
        if members not in self.letter_of:
            count = len(self.letter_of)
            limits.enforce(count, _MOST_STAND_INS, "different sets of states", self.origin)
            self.letter_of[members] = chr(_FIRST_STAND_IN + count)
        return self.letter_of[members]

    def members(self) -> dict[str, str]:
        return {letter: members for members, letter in self.letter_of.items()}


def iupac_letters(text: str) -> str:
    """One letter a site: a set of bases becomes its IUPAC code."""
    if "{" in text or "(" in text:
        text = re.sub(SET, lambda found: code_of_set(_members(found[0])), text)
    return "".join(text.split())


def code_of_set(members: Iterable[str]) -> str:
    """The IUPAC code for a set of bases or, for the checks to find, a member that is no base."""
    state = 0
    for member in members:
        if member.upper() not in DNA.code_of:
            return member
        state |= DNA.code_of[member.upper()]
    return DNA.letters[state]


def _members(written: str) -> str:
    return re.sub(r"[\s,/&]", "", written[1:-1])
