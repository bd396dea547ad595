"""What people and programs put around a matrix: options, position numbers and notes."""

import re
from collections.abc import Iterator
from typing import TypeAlias

from treevidence.formats.alignments.sequences import is_nucleotides
from treevidence.formats.messages import at, counted, show, warn

Lines: TypeAlias = list[tuple[int, str]]

_REMARK = re.compile(r"(?:^|\s)(?:#|//|/\*|;).*|\[[^\]]*\]")
_RULER = re.compile(r"[\s:.+]*+[0-9|*][\s0-9|*:.+]*+")
_POSITION = re.compile(r"(?<!\S)[0-9]+(?!\S)|(?<=[A-Za-z?-])[0-9]+\s*$")
_GENES = re.compile(r"\s*G[\s0-9]+$")  # PAML's option
_MOST_LEADING = 12


def looks_like_sequence(line: str, sites: int) -> bool:
    """Whether it could be a row or a piece of one, not prose."""
    words = _POSITION.sub("", line).replace(".", "-").split()
    pieces = []
    while words and is_nucleotides(words[-1]):
        pieces.append(words.pop())
    tail = "".join(pieces)
    if words and tail != tail.upper() and max(map(len, pieces)) < min(sites, 6):
        return False
    tail = tail.upper()
    if not re.search("[A-Z?]", tail) or len(re.findall("[ACGTUN?-]", tail)) < 0.8 * len(tail):
        return False
    return not words or len(tail) >= min(sites, 10)


def without_positions(text: str) -> str:
    return _POSITION.sub("", text)


def without_remarks(line: str) -> str:
    return _REMARK.sub("", line)


def is_ruler(line: str) -> bool:
    return bool(_RULER.fullmatch(line))


def matrix_candidates(lines: Lines, sites: int) -> Iterator[Lines]:
    """The lines less remarks, then less rulers, and less more and more of those at the top."""
    yield lines
    bare = [(n, text) for n, line in lines if (text := without_remarks(line)).strip()]
    unruled = [(n, line) for n, line in bare if not is_ruler(line)]
    # A name may hold what looks like a remark, or be a number on a line of its own.
    for kept in [lines, *(k for k, more in [(bare, lines), (unruled, bare)] if k != more)]:
        for skipped, (_, line) in enumerate(kept[:_MOST_LEADING]):
            if skipped or kept is not lines:
                yield kept[skipped:]
            if looks_like_sequence(line, sites) and not _GENES.match(line):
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
