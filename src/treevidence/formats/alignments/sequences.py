"""Check named sequences, from whatever format, and turn their letters into states."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from treevidence.data.alignment import Codes
from treevidence.data.alphabets import DNA
from treevidence.data.declarations import Declarations
from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.messages import at, counted, show
from treevidence.formats.names import normalise

_STATE_OF_BYTE = bytes(DNA.code_of.get(chr(byte).upper(), 0) for byte in range(256))
NUCLEOTIDES_ONLY = "Only DNA and RNA can be used: give a nucleotide alignment."


@dataclass
class Sequences:
    """An alignment as its file spells it."""

    origin: str
    names: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int | None] = field(default_factory=list)
    headers: bool = False  # a name may go on into a description, as in FASTA
    declared_dna: bool = False
    short_names: list[str] | None = None  # what to call them where no tree says
    declared_dots: str | None = None  # "gap" or "match", if the file says what a dot is
    declarations: Declarations | None = None  # of a NEXUS file

    def add(self, name: str, row: str, line: int | None = None) -> None:
        self.names.append(name)
        self.rows.append(row)
        self.lines.append(line)
        limits.enforce(len(self.names), limits.TAXA, "taxa", self.origin)
        limits.enforce(len(row), limits.SITES, "sites", self.origin)

    def own_names(self) -> list[str]:
        return self.short_names or self.names

    def place(self, row: int) -> str:
        return at(self.origin, self.lines[row])

    def copy_matches(self, symbol: str, reference: int) -> None:
        """Replace the symbol that means "as in the reference sequence"."""
        for index, row in enumerate(self.rows):
            if symbol in row:
                self.rows[index] = "".join(
                    above if letter == symbol else letter
                    for letter, above in zip(row, self.rows[reference], strict=True)
                )


def code_of_set(members: Iterable[str]) -> str:
    """The IUPAC code for a set of bases or, for the checks to find, a member that is no base."""
    state = 0
    for member in members:
        if member.upper() not in DNA.code_of:
            return member
        state |= DNA.code_of[member.upper()]
    return DNA.letters[state]


def is_nucleotides(row: str) -> bool:
    return 0 not in _states(row)


def encode(sequences: Sequences) -> Codes:
    """Return the states, taxa by sites, of sequences that pass every check."""
    check_names(sequences)
    rows = [_states(row) for row in sequences.rows]
    for index, row in enumerate(rows):
        if 0 in row:
            raise _foreign_letter(sequences, index, row.index(0))
    if len(rows) < 3:
        raise InputError(
            f"{sequences.origin}: only {counted(len(rows), 'sequence')}. "
            "An unrooted tree needs at least 3 taxa."
        )
    check_lengths(sequences)
    if not rows[0]:
        raise InputError(f"{sequences.origin}: the sequences are empty. Give at least one site.")
    counts = sum(np.bincount(np.frombuffer(row, np.uint8), minlength=len(DNA.sets)) for row in rows)
    bases, known = np.take(counts, DNA.definite).sum(), np.take(counts, range(DNA.missing)).sum()
    # 14 of the 20 amino acids share a letter with a base or an ambiguity code.
    if bases < known / 2 and not sequences.declared_dna:
        raise InputError(
            f"{sequences.origin}: most letters are not A, C, G, T or U, so this looks like "
            f"protein. {NUCLEOTIDES_ONLY} If it is DNA, use NEXUS with DATATYPE=DNA."
        )
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1)


def check_names(sequences: Sequences) -> None:
    uses = Counter(map(normalise, sequences.names))
    if len(uses) > 2 and len(times := set(uses.values())) == 1 and times != {1}:
        raise InputError(
            f"{sequences.origin}: every name is used {times.pop()} times, as when files are joined "
            "end to end. Give each taxon one sequence, with its genes side by side."
        )
    first: dict[str, int] = {}
    for index, name in enumerate(sequences.names):
        if not (form := normalise(name)).strip():
            raise InputError(f"{sequences.place(index)}: a sequence has no name. Give it one.")
        if (earlier := first.setdefault(form, index)) != index:
            line = sequences.lines[earlier]
            raise InputError(
                f"{sequences.place(index)}: duplicate name {show(name)}, already used as "
                f"{show(sequences.names[earlier])}{f' on line {line}' if line else ''}. "
                "Rename or remove one of the two."
            )


def check_lengths(sequences: Sequences, declared: int | None = None) -> None:
    lengths = [len(row) for row in sequences.rows]
    usual = Counter(lengths).most_common(1)[0][0] if declared is None else declared
    if len(lengths) > 1 and set(lengths) == {lengths[0]} != {usual}:
        raise InputError(
            f"{sequences.origin}: every sequence has {counted(lengths[0], 'site')} but the file "
            f"declares {usual:,}. Correct the count or, if the file is truncated, copy it again."
        )
    for index, length in enumerate(lengths):
        if length == usual:
            continue
        if declared is None:
            expected = f"{show(sequences.names[lengths.index(usual)])} has {usual:,}"
            remedy = "Align the sequences first"
        else:
            expected, remedy = f"the file declares {usual:,}", "Correct the sequence or the count"
        raise InputError(
            f"{sequences.place(index)}: unequal lengths: {show(sequences.names[index])} has "
            f"{counted(length, 'site')} but {expected}. "
            f"{remedy} or, if the file is truncated, copy it again."
        )


def _states(row: str) -> bytes:
    """One state a letter, and 0 for what is no nucleotide."""
    if not row.isascii():
        row = re.sub(r"[^\0-\x7f]", "\0", row)
    return row.encode().translate(_STATE_OF_BYTE)


def _foreign_letter(sequences: Sequences, index: int, site: int) -> InputError:
    row = sequences.rows[index]
    found = (
        f"{sequences.place(index)}: {show(sequences.names[index])} has {show(row[site])} "
        f"at site {site + 1:,}"
    )
    sample = re.sub("[-?]", "", row[site : site + 10_000]).upper()
    letters = len(row) - row.count("-") - row.count("?")
    for kind, pattern, share in [("protein", "[EFILPQ]", 0.1), ("morphological data", r"\d", 0.3)]:
        if len(re.findall(pattern, sample)) > max(1, share * min(letters, 10_000)):
            return InputError(f"{found}, and looks like {kind}. {NUCLEOTIDES_ONLY}")
    return InputError(
        f"{found}, which is no base, IUPAC code or gap. If the data are DNA or RNA, correct it or "
        "put N; protein and morphological data cannot be used."
    )
