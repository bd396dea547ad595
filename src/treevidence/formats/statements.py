"""Cut NEXUS or Newick text at its semicolons, and a statement into words."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats._scanner import find_outside, strip_comments
from treevidence.formats.messages import at

QUOTED = r"""'(?:[^']|'')*+'|"(?:[^"]|"")*+\""""
_WORD = re.compile(rf"{QUOTED}|[=,]|[^\s=,]+")
_BRACKET = re.compile(r"[][]")
_TREE = re.compile(
    r"\(\s*\([^(),]*,|,\s*\([^(),]*,|(?<![\w)])\((?:\s*[^\s(),]+\s*,){2,}+[^()]*\)\s*(?:[;:\t\"]|$)"
)


class Statement(NamedTuple):
    text: str  # with its comments, without its semicolon
    line: int  # on which the text starts
    complete: bool  # False if the file ends before a semicolon

    def line_at(self, offset: int) -> int:
        return self.line + self.text.count("\n", 0, offset)


def split_statements(chunks: Iterable[str], origin: str, longest: int) -> Iterator[Statement]:
    rest, line, count = "", 1, 0
    chunks = iter(chunks)
    for chunk in chunks:
        # Read ahead, so that a long statement is scanned again only each time it doubles.
        while len(chunk) < len(rest) and (more := next(chunks, "")):
            chunk += more
        text, start = rest + chunk, 0
        while (end := find_outside(text, ";", start)) < len(text) and text[end] == ";":
            count += 1
            limits.enforce(count, limits.TREES, "trees or commands", origin)
            statement = Statement(text[start:end], line, True)
            yield statement
            start, line = end + 1, statement.line_at(end - start)
        rest = text[start:]
        limits.enforce(len(rest), longest, "characters without a semicolon", at(origin, line))
    last = Statement(rest, line, False)
    if (end := find_outside(rest, ";")) < len(rest):
        opened = "comment" if rest[end] == "[" else "quotation"
        raise InputError(
            f"{at(origin, last.line_at(end))}: a {opened} opens with {rest[end]} and never closes. "
            "Close it or, if the file is truncated, copy it again."
        )
    if strip_comments(rest).strip():
        yield last


def blank_comments(text: str) -> str:
    """Put spaces for comments, so that offsets and lines stay as they are."""
    pieces, end = [], 0
    while text[(start := find_outside(text, "[", end)) : start + 1] == "[":
        pieces.append(text[end:start])
        depth, end = 0, len(text)
        for bracket in _BRACKET.finditer(text, start):
            if not (depth := depth + (1 if bracket[0] == "[" else -1)):
                end = bracket.end()
                break
        pieces.append("\n".join(" " * len(line) for line in text[start:end].split("\n")))
    return "".join([*pieces, text[end:]])


def holds_tree(text: str) -> bool:
    """Whether it has brackets that nest around commas, or that hold a list of three or more."""
    return bool(_TREE.search(text))


def split_words(text: str) -> list[str]:
    """Words keep their quotes; "=" and "," are words of their own."""
    return _WORD.findall(text)


def unquote(word: str) -> str:
    if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
        return word[1:-1].replace(word[0] * 2, word[0])
    return word
