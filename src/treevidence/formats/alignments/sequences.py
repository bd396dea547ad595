"""Named sequences, from whatever format, and the checks of their names and lengths."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from treevidence.data.declarations import Declarations
from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.alignments.kinds import Kinds
from treevidence.formats.messages import at, counted, show
from treevidence.formats.names import normalise


@dataclass
class Sequences:
    """An alignment as its file spells it, with one letter for each site."""

    origin: str
    names: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int | None] = field(default_factory=list)
    headers: bool = False  # a name may go on into a description, as in FASTA
    kinds: Kinds = field(default_factory=lambda: np.empty(0, np.int8))
    is_declared: bool = False  # the file or the user has named the kinds
    symbols: str = ""  # of standard characters, if the file lists them
    sets: dict[str, str] = field(default_factory=dict)  # the members, by the letter that stands in
    sites: NDArray[np.intp] | None = None  # each column's site in the matrix, if some are gone
    short_names: list[str] | None = None  # what to call them where no tree says
    declared_dots: str | None = None  # "gap" or "match", if the file says what a dot is
    declarations: Declarations | None = None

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

    def of_sites(self, kept: NDArray[np.bool_]) -> Self:
        if kept.all():
            return self
        rows = [_letters_at(row, kept) for row in self.rows]
        sites = np.flatnonzero(kept) if self.sites is None else self.sites[kept]
        return replace(self, rows=rows, kinds=self.kinds[kept], sites=sites)

    def without_taxa(self, gone: set[str]) -> Self:
        kept = [index for index, name in enumerate(self.names) if name not in gone]
        return replace(
            self,
            names=[self.names[index] for index in kept],
            rows=[self.rows[index] for index in kept],
            lines=[self.lines[index] for index in kept],
        )


def code_points(text: str) -> NDArray[np.uint32]:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")


def _letters_at(row: str, kept: NDArray[np.bool_]) -> str:
    if row.isascii():
        return np.frombuffer(row.encode(), np.uint8)[kept].tobytes().decode()
    return code_points(row)[kept].tobytes().decode("utf-32-le", "surrogatepass")


def check_size(sequences: Sequences) -> None:
    if len(sequences.rows) < 3:
        raise InputError(
            f"{sequences.origin}: only {counted(len(sequences.rows), 'sequence')}. "
            "An unrooted tree needs at least 3 taxa."
        )
    if not sequences.rows[0]:
        raise InputError(f"{sequences.origin}: the sequences are empty. Give at least one site.")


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
