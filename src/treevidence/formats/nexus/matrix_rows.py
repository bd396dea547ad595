"""The rows of a NEXUS matrix, in whichever layout fits its dimensions."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from treevidence.formats.alignments.letterings import SET, Lettering
from treevidence.formats.alignments.matrix_extras import Lines, is_ruler, without_remarks
from treevidence.formats.names import normalise
from treevidence.formats.statements import QUOTED, Statement, unquote

MATCH = "\0"  # stands for the block's MATCHCHAR; no text holds it
_NAME = re.compile(rf"\s*({QUOTED}|\S+)")
_LETTERS = re.compile(rf"\s*((?:[^\s{{(]+|{SET}|\S)++)")

Row: TypeAlias = tuple[str, str, int]  # a name, its letters and its line
Letters: TypeAlias = Callable[[str], str]  # from text to one letter for each site


def read_rows(
    labels: list[str] | None,
    taxa: int,
    sites: int,
    symbols: dict[int, str],
    lettering: Lettering,
    letters: Letters,
    interleaved: bool,
    body: Statement,
) -> tuple[list[Row], bool]:
    """The rows, and whether they fit. If no layout does, they are those of the nearest."""
    lines = [(n, line) for n, line in enumerate(body.text.split("\n"), body.line) if line.strip()]

    def is_data(text: str) -> bool:
        return lettering.fits(letters(text).translate(symbols).replace(MATCH, ""))

    layouts = [
        _sequential_rows(body, labels, sites, letters),
        _interleaved_rows(lines, labels, taxa, letters),
    ]
    # With a line a taxon, a short row cannot be mistaken for one that goes on below.
    if interleaved or len(lines) == taxa:
        layouts.reverse()
    if not labels:
        layouts.append(_interleaved_rows(_quote_long_names(lines, is_data), None, taxa, letters))
        layouts.append(_rows_named_once(lines, taxa, letters))
        layouts.append(rows_between_names(lines, is_data, letters))
    attempts: list[tuple[float, bool, list[Row]]] = []
    for layout in layouts:
        rows = [(name, row.translate(symbols), line) for name, row, line in layout]
        counted = len(rows) == taxa if taxa else len({row[0] for row in rows}) == len(rows) > 0
        whole = sum(len(row) == sites for _, row, _ in rows)
        clean = sum(bool(row) and is_data(row) for _, row, _ in rows)
        if counted and whole == len(rows) and (not attempts or clean == len(rows)):
            return rows, True
        attempts.append(((whole + clean) / max(len(rows), taxa, 1), counted, rows))
    return max(attempts, key=lambda attempt: attempt[:2])[2], False


def without_extras(body: Statement, lettering: Lettering) -> tuple[Statement, int | None]:
    """The matrix less remarks, rulers and position numbers, and the first line that had one."""
    lines, first = body.text.split("\n"), None
    for index, line in enumerate(lines):
        bare = without_remarks(line)
        if (word := _NAME.match(bare)) and not is_ruler(bare, lettering):
            bare = bare[: word.end()] + lettering.without_positions(bare[word.end() :])
        if (bare := "" if is_ruler(bare, lettering) else bare).split() != line.split():
            lines[index], first = bare, first or body.line + index
    return body._replace(text="\n".join(lines)), first


def _interleaved_rows(
    lines: Iterable[tuple[int, str]], labels: list[str] | None, taxa: int, letters: Letters
) -> Iterator[Row]:
    lines = list(lines)
    rows: list[tuple[str, list[str], int]] = []
    row_of: dict[str, list[str]] = {}
    caseless: dict[str, str] = {}
    for index, (number, line) in enumerate(lines):
        if labels:
            name = labels[index % len(labels)]
        elif word := _NAME.match(line):
            name, line = unquote(word[1]), line[word.end() :]
        # Within the first block a repeated name is a duplicate, not a continuation.
        key = normalise(name)
        if key not in row_of and index >= taxa > 0:
            key = caseless.get(key.casefold(), key)
        repeats_early = index < taxa and len(lines) % taxa == 0
        if key not in row_of or repeats_early:
            row_of[key], caseless[key.casefold()] = [], key
            rows.append((name, row_of[key], number))
        row_of[key].append(letters(line))
    yield from ((name, "".join(pieces), number) for name, pieces, number in rows)


def _sequential_rows(
    body: Statement, labels: list[str] | None, sites: int, letters: Letters
) -> Iterator[Row]:
    text, line, counted_to, offset = body.text, body.line, 0, 0
    unused_labels = iter(labels or [])
    while word := _NAME.match(text, offset):
        line, counted_to = line + text.count("\n", counted_to, word.start(1)), word.start(1)
        if (name := next(unused_labels, None)) is None:
            name, offset = unquote(word[1]), word.end()
        pieces: list[str] = []
        length = 0
        while length < sites and (word := _LETTERS.match(text, offset)):
            piece = letters(word[1])
            # A short row must not swallow the name on the next line.
            if pieces and "\n" in word[0] and length + len(piece) > sites:
                break
            pieces.append(piece)
            length, offset = length + len(piece), word.end()
        yield name, "".join(pieces), line


def split_long_name(line: str, is_data: Callable[[str], bool]) -> tuple[str, str]:
    """A name with spaces but no quotes runs to the last word that cannot be sequence."""
    words = line.split()
    # Every letter of "taurus" is an IUPAC code, so its case has to tell.
    capitals = words[-1] == words[-1].upper()
    in_name = [not is_data(word) or (capitals and word.islower()) for word in words[:-1]]
    end = max((index for index, is_name in enumerate(in_name) if is_name), default=0) + 1
    return " ".join(words[:end]), " ".join(words[end:])


def _quote_long_names(lines: Lines, is_data: Callable[[str], bool]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        name, rest = split_long_name(line, is_data)
        if " " in name and name[0] not in "'\"":
            line = "'{}' {}".format(name.replace("'", "''"), rest)
        yield number, line


def _rows_named_once(lines: Lines, taxa: int, letters: Letters) -> Iterator[Row]:
    """Interleaved as in PHYLIP, with names in the first block only."""
    for index, (number, line) in enumerate(lines[:taxa]):
        word = _NAME.match(line)
        assert word
        later = "".join(text for _, text in lines[index + taxa :: taxa])
        yield unquote(word[1]), letters(line[word.end() :] + later), number


def rows_between_names(
    lines: Lines, is_data: Callable[[str], bool], letters: Letters
) -> Iterator[Row]:
    """Wrapped rows, told apart without their length, which may be what is wrong."""
    rows: list[tuple[str, list[str], int]] = []
    for number, line in lines:
        word = _NAME.match(line)
        assert word
        if not rows or not is_data(word[1]):
            rows.append((unquote(word[1]), [], number))
            line = line[word.end() :]
        rows[-1][1].append(letters(line))
    yield from ((name, "".join(pieces), number) for name, pieces, number in rows)
