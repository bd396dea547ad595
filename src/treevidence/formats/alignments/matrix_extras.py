"""What people and programs put around a matrix: options, position numbers and notes."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from treevidence.formats.alignments.letterings import NUCLEOTIDES, SET, Lettering
from treevidence.formats.messages import at, counted, show, warn

Lines: TypeAlias = list[tuple[int, str]]

_REMARK = re.compile(r"(?:^|\s)(?:#|//|/\*|;).*|\[[^\]]*\]")
_RULER = re.compile(r"[\s:.+]*+[0-9|*][\s0-9|*:.+]*+")
_GENES = re.compile(r"\s*G[\s0-9]+$")  # PAML's option
_MOST_LEADING = 12


def looks_like_sequence(line: str, sites: int, lettering: Lettering = NUCLEOTIDES) -> bool:
    """Whether it could be a row or a piece of one, not prose."""
    if lettering is NUCLEOTIDES:
        return _looks_like_bases(line, sites)
    words = re.sub(SET, "?", lettering.without_positions(line)).split()
    length = 0
    # Any word spells a protein, so small letters count only in a word too long for prose.
    while words and lettering.count(word := words[-1]) == len(word):
        if word != word.upper() and not (word.islower() and len(word) >= min(sites, 20)):
            break
        length += len(words.pop())
    return length >= max(1, min(sites, 10 if words else 5)) and bool(re.search(r"[\w?]", line))


def _looks_like_bases(line: str, sites: int) -> bool:
    words = NUCLEOTIDES.without_positions(line).replace(".", "-").split()
    pieces = []
    while words and NUCLEOTIDES.fits(words[-1]):
        pieces.append(words.pop())
    tail = "".join(pieces)
    if words and tail != tail.upper() and max(map(len, pieces)) < min(sites, 6):
        return False
    tail = tail.upper()
    if not re.search("[A-Z?]", tail) or len(re.findall("[ACGTUN?-]", tail)) < 0.8 * len(tail):
        return False
    return not words or len(tail) >= min(sites, 10)


def without_remarks(line: str) -> str:
    return _REMARK.sub("", line)


def is_ruler(line: str, lettering: Lettering) -> bool:
    return lettering.has_positions and bool(_RULER.fullmatch(line))


def matrix_candidates(lines: Lines, sites: int, lettering: Lettering) -> Iterator[Lines]:
    """The lines less remarks, then less rulers, and less more and more of those at the top."""
    yield lines
    bare = [(n, text) for n, line in lines if (text := without_remarks(line)).strip()]
    unruled = [(n, line) for n, line in bare if not is_ruler(line, lettering)]
    # A name may hold what looks like a remark, or be a number on a line of its own.
    for kept in [lines, *(k for k, more in [(bare, lines), (unruled, bare)] if k != more)]:
        for skipped, (_, line) in enumerate(kept[:_MOST_LEADING]):
            if skipped or kept is not lines:
                yield kept[skipped:]
            if looks_like_sequence(line, sites, lettering) and not _GENES.match(line):
                break


def warn_of_extras(origin: str, lines: Lines, used: Lines, *, has_positions: bool) -> None:
    kept = dict(used)
    if others := [(number, line) for number, line in lines if kept.get(number) != line]:
        number, line = others[0]
        text = _REMARK.search(line) if number in kept else None
        more = f" and text on {counted(len(others) - 1, 'more line')}" if others[1:] else ""
        hint = " To divide the sites, use --partition." * bool(_GENES.match(line))
        warn(
            f"{at(origin, number)}: ignored {show((text[0] if text else line).strip())}{more}, "
            f"as no part of the matrix.{hint}"
        )
    if has_positions:
        warn(f"{origin}: ignored the position numbers among the sequences.")
