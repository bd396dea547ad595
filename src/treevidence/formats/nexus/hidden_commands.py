"""A remark or a lost semicolon must not hide a block, a matrix or a tree."""

import re
from collections.abc import Iterator

from treevidence.formats.alignments.letterings import SYMBOLS
from treevidence.formats.alignments.matrix_extras import looks_like_sequence
from treevidence.formats.mrbayes.vocabulary import SELECTIONS, full_name
from treevidence.formats.statements import QUOTED, Statement, blank_comments

KEYWORD = re.compile(r"\s*(?:#nexus\s*)?([a-z]*)", re.IGNORECASE)
TAXON_LISTS = {"matrix", "taxlabels", "translate"}

_OPENING = re.compile(
    r"begin\s+\w++(?=\s+\S)|end(?:block)?(?=\s+begin\s|[ \t]*\n\s*\S)", re.IGNORECASE
)
_BLOCK_OR_TREE = (
    rf"end(?:block)?\s*\Z|begin\s+\w+\s*\Z|u?tree\b[ \t*]*(?:{QUOTED}|[^=\n]*)\s*=\s*\("
)
_OF_A_MATRIX = r"(?:dimensions|format|matrix|taxlabels|translate)(?=\s++[^=])"
_LONGEST_TAIL = 10_000  # of a list, in which a command that it runs on into is sought
_ANY_WORD = r"[a-z]{3,}(?=[ \t]+\S)"


def _marks(before: str, mark: str) -> re.Pattern[str]:
    """Quotations match too, so that a search passes over them."""
    return re.compile(rf"(?<![^\s(),=;\]*])(?:{QUOTED})|{before}(?P<mark>{mark})", re.IGNORECASE)


_IN_ANY = _marks(r"\n[ \t]*+", rf"{_BLOCK_OR_TREE}|{_OF_A_MATRIX}|begin\s+\w+\s*\n")
_IN_A_LIST = re.compile(rf"\n[ \t]*+(?P<mark>{_BLOCK_OR_TREE})", re.IGNORECASE)
_IN_OPTIONS = _marks(r"(?<![=\s])\s++", _OF_A_MATRIX)
_LINE_STARTS = _marks(r"\n[ \t]*+", _ANY_WORD)


def split_at_landmarks(statement: Statement) -> Iterator[tuple[Statement, bool]]:
    """Yield each piece, with whether it runs on into the next."""
    text, start, line = blank_comments(statement.text), 0, statement.line
    while (cut := _next_landmark(text, start)) < len(text):
        piece = Statement(statement.text[start:cut], line, True)
        yield piece, True
        start, line = cut, piece.line_at(len(piece.text))
    yield Statement(statement.text[start:], line, statement.complete), False


def _next_landmark(text: str, start: int) -> int:
    first = KEYWORD.match(text, start)
    assert first
    if opening := _OPENING.match(text, first.start(1)):
        return opening.end()
    keyword, cut = first[1].lower(), len(text)
    # A taxon may be called "format" or "matrix".
    patterns = [_IN_A_LIST if keyword in TAXON_LISTS else _IN_ANY]
    if keyword in {"dimensions", "format"}:
        patterns.append(_IN_OPTIONS)
    for pattern in patterns:
        marks = (mark.start() for mark in pattern.finditer(text, first.end()) if mark["mark"])
        cut = min(cut, next(marks, cut))
    if keyword in {"tree", "utree", "title", *TAXON_LISTS}:
        tail = max(first.end(), text.rfind(")", 0, cut), cut - _LONGEST_TAIL)
        for mark in _LINE_STARTS.finditer(text, tail, cut):
            # "Del" or "Rest" is sooner a name than a command.
            word = mark["mark"] or ""
            if full_name(word, "paup") not in SELECTIONS or (word.istitle() and len(word) < 6):
                continue
            line = text[mark.start("mark") : cut].partition("\n")[0]
            if not (keyword == "matrix" and _is_row(line)):
                return mark.start()
    return cut


def _is_row(line: str) -> bool:
    """Digits are a row of standard characters, unless they could be a list of sites."""
    is_list = re.fullmatch(r"\S+(?:[\s\\.-]++(?:[1-9][0-9]{0,7})?+)++", line)
    return looks_like_sequence(line, 1) or (not is_list and looks_like_sequence(line, 10, SYMBOLS))
