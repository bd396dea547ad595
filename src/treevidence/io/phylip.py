"""PHYLIP alignments. The file does not say which layout it has, so each is tried."""

import re
from collections.abc import Callable
from typing import TypeAlias

from treevidence.errors import InputError
from treevidence.io import limits
from treevidence.io.messages import at, counted, warn
from treevidence.io.sequences import Sequences, check_lengths, is_nucleotides
from treevidence.io.statements import QUOTED, unquote

HEADER = re.compile(r"\s*([0-9]{1,18})[ \t]+([0-9]{1,18})(?:[ \t]+[A-Za-z]+)*[ \t]*(?:\n|$)")
_FIRST_WORD = re.compile(rf"\s*({QUOTED}|\S*)")

Lines: TypeAlias = list[tuple[int, str]]
NameRule: TypeAlias = Callable[[str], tuple[str, str]]


def read_phylip(text: str, origin: str) -> Sequences:
    (_, header), *lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    taxa, sites = map(int, header.split()[:2])
    limits.enforce(taxa, limits.TAXA, "taxa", origin)
    limits.enforce(sites, limits.SITES, "sites", origin)
    for index, (number, line) in enumerate(lines):
        if line.split() == header.split():
            warn(f"{at(origin, number)}: a second alignment starts here. Only the first was read.")
            lines = lines[:index]
            break

    def fit(reading: Sequences) -> tuple[bool, int, int]:
        whole = sum(len(row) == sites for row in reading.rows)
        clean = sum(bool(row) and is_nucleotides(row.replace(".", "")) for row in reading.rows)
        return whole == taxa == len(reading.rows), whole + clean, -abs(len(reading.rows) - taxa)

    attempts = []
    for rule in (_relaxed_name, _strict_name, _spaced_name):
        readings = [_interleaved(lines, rule, taxa, sites, origin)]
        if len(lines) != taxa:
            readings.append(_sequential(lines, rule, taxa, sites, origin))
        attempts += [(fit(reading), reading) for reading in readings]
        perfect = [reading for score, reading in attempts if score == (True, 2 * taxa, 0)]
        if len(perfect) == 2 and perfect[0].rows != perfect[1].rows:
            perfect = [_as_header_says(header, perfect)]
        if perfect:
            best = perfect[0]
            break
    else:
        best = max(attempts, key=lambda attempt: attempt[0])[1]
    check_lengths(best, sites)
    if len(best.rows) != taxa:
        found = "more" if len(best.rows) > taxa else f"{len(best.rows):,}"
        raise InputError(
            f"{origin}: the first line declares {counted(taxa, 'taxon', 'taxa')} but the file has "
            f"{found}. Correct the count or, if the file is truncated, copy it again."
        )
    return best


def _as_header_says(header: str, readings: list[Sequences]) -> Sequences:
    flags = header.upper().split()
    for flag, reading in zip("IS", readings, strict=True):
        if flag in flags:
            return reading
    raise InputError(
        f"{readings[0].origin}: the file can be read as interleaved or as sequential PHYLIP, with "
        "different results. Add I or S to its first line."
    )


def _relaxed_name(line: str) -> tuple[str, str]:
    word = _FIRST_WORD.match(line)
    assert word
    return unquote(word[1]), line[word.end() :]


def _strict_name(line: str) -> tuple[str, str]:
    return line[:10].strip(), line[10:]


def _spaced_name(line: str) -> tuple[str, str]:
    """PAML's rule: a name may hold single spaces."""
    name, _, rest = line.strip().replace("\t", "  ").partition("  ")
    return name, rest


def _letters(text: str) -> str:
    return "".join(text.split())


def _interleaved(lines: Lines, rule: NameRule, taxa: int, sites: int, origin: str) -> Sequences:
    sequences = Sequences(origin)
    for index, (number, line) in enumerate(lines[:taxa]):
        name, rest = rule(line)
        later = [text for _, text in lines[index + taxa :: taxa]]
        row = _letters(rest + "".join(later))
        if len(row) != sites and all(rule(text)[0] == name for text in later):
            row = _letters(rest + "".join(rule(text)[1] for text in later))  # names repeated
        sequences.add(name, row, number)
    return sequences


def _sequential(lines: Lines, rule: NameRule, taxa: int, sites: int, origin: str) -> Sequences:
    sequences = Sequences(origin)
    remaining = lines[::-1]
    while remaining and len(sequences.rows) <= min(taxa, limits.TAXA - 1):
        number, line = remaining.pop()
        name, rest = rule(line)
        pieces = [_letters(rest)]
        length = len(pieces[0])
        while remaining and length + len(piece := _letters(remaining[-1][1])) <= sites:
            remaining.pop()
            pieces.append(piece)
            length += len(piece)
        sequences.add(name, "".join(pieces), number)
    return sequences
