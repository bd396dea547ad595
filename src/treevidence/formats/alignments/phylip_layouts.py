"""The ways in which the lines of a PHYLIP matrix may divide into names and sequences."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from treevidence.formats import limits
from treevidence.formats.alignments.letterings import Lettering, StandIns, iupac_letters
from treevidence.formats.alignments.matrix_extras import Lines
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.nexus.matrix_rows import rows_between_names, split_long_name
from treevidence.formats.statements import QUOTED, unquote

_FIRST_WORD = re.compile(rf"\s*({QUOTED}|\S*)")
_WORD_OF_A_NAME = re.compile(r"(?![ACGTUacgtu?-]{5}).*[a-z].*|.*[0-9].*")

NameRule: TypeAlias = Callable[[str, Lettering], tuple[str, str]]


class Layout(NamedTuple):
    origin: str
    taxa: int
    sites: int
    lettering: Lettering
    stand_ins: StandIns
    flags: str = ""
    has_positions: bool = False

    def letters(self, text: str) -> str:
        text = self.lettering.without_positions(text) if self.has_positions else text
        return self.stand_ins.letters(text) if self.lettering.has_sets else "".join(text.split())

    def fit(self, reading: Sequences) -> tuple[int, int]:
        whole = sum(len(row) == self.sites for row in reading.rows)
        clean = sum(bool(row) and self.lettering.fits(row) for row in reading.rows)
        return whole + clean, -abs(len(reading.rows) - self.taxa)


def _relaxed_name(line: str, _: Lettering) -> tuple[str, str]:
    word = _FIRST_WORD.match(line)
    assert word
    return unquote(word[1]), line[word.end() :]


def _strict_name(line: str, _: Lettering) -> tuple[str, str]:
    return line[:10].strip(), line[10:]


def _spaced_name(line: str, _: Lettering) -> tuple[str, str]:
    """PAML's rule: a name may hold single spaces."""
    return line.strip().replace("\t", "  ").partition("  ")[::2]


def _long_name(line: str, lettering: Lettering) -> tuple[str, str]:
    name, rest = split_long_name(line, lettering.fits)
    # A stray letter or a position number must not pass for part of a name.
    is_words = all(map(_WORD_OF_A_NAME.fullmatch, name.split()[1:])) and not name[-1].isdecimal()
    return (name, rest) if is_words else _relaxed_name(line, lettering)


NAME_RULES = (_relaxed_name, _strict_name, _spaced_name, _long_name)


def readings_of(
    lines: Lines, rule: NameRule, layout: Layout, *, stop: bool
) -> Iterator[tuple[Sequences, int]]:
    """Each with the number of lines that it takes. `stop` ends it once the matrix is full."""
    yield _interleaved(lines, rule, layout, stop)
    if len(lines) != layout.taxa:
        yield _sequential(lines, rule, layout, stop)


def _interleaved(lines: Lines, rule: NameRule, layout: Layout, stop: bool) -> tuple[Sequences, int]:
    sequences, used, lettering = Sequences(layout.origin), 0, layout.lettering
    for index, (number, line) in enumerate(lines[: layout.taxa]):
        name, rest = rule(line, lettering)
        later = [text for _, text in lines[index + layout.taxa :: layout.taxa]]
        pieces = _pieces([rest, *later], layout, stop)
        if later and rule(later[0], lettering)[0] == name:  # names repeated
            again = _pieces([rest, *(rule(text, lettering)[1] for text in later)], layout, stop)
            plain = "".join(pieces)
            if len(plain) != layout.sites or not lettering.fits(plain):
                pieces = again
        if stop and used not in {0, len(pieces) * layout.taxa}:  # all end in the same block
            break
        sequences.add(name, "".join(pieces), number)
        used = len(pieces) * layout.taxa
        if stop and len(sequences.rows[-1]) != layout.sites:
            break
    return sequences, used


def _pieces(texts: list[str], layout: Layout, stop: bool) -> list[str]:
    pieces, length = [], 0
    for text in texts:
        pieces.append(layout.letters(text))
        if (length := length + len(pieces[-1])) >= layout.sites and stop:
            break
    return pieces


def _sequential(lines: Lines, rule: NameRule, layout: Layout, stop: bool) -> tuple[Sequences, int]:
    sequences = Sequences(layout.origin)
    remaining = lines[::-1]
    while remaining and len(sequences.rows) < min(layout.taxa + (not stop), limits.TAXA):
        number, line = remaining.pop()
        name, rest = rule(line, layout.lettering)
        pieces = [layout.letters(rest)]
        length = len(pieces[0])
        while remaining and length < layout.sites:
            if length + len(piece := layout.letters(remaining[-1][1])) > layout.sites:
                break
            remaining.pop()
            pieces.append(piece)
            length += len(piece)
        sequences.add(name, "".join(pieces), number)
        if stop and length != layout.sites:
            break
    return sequences, len(lines) - len(remaining)


def between_names(lines: Lines, layout: Layout) -> Sequences:
    """Wrapped rows, told apart without their length, which may be what is wrong."""
    sequences = Sequences(layout.origin)
    letters = layout.stand_ins.letters if layout.lettering.has_sets else iupac_letters
    for name, row, number in rows_between_names(lines, layout.lettering.fits, letters):
        if len(sequences.rows) > layout.taxa or len(sequences.rows) == limits.TAXA:
            break
        sequences.add(name, row, number)
    return sequences
