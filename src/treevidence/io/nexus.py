"""The blocks and commands of a NEXUS file."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.io._scanner import find_outside, strip_comments
from treevidence.io.messages import Notes, at, warn
from treevidence.io.names import normalise
from treevidence.io.statements import QUOTED, Statement, blank_comments, split_words, unquote

_KEYWORD = re.compile(r"\s*(?:#nexus\s*)?([a-z]*)", re.IGNORECASE)
_BEGIN = re.compile(r"(?:^|\s|#nexus)begin\s+(\w+)", re.IGNORECASE)
# A tree's comments are many and its reader skips them, so they are not stripped first.
_ONE_LINE_TREE = re.compile(r"\s*+tree\s.*+", re.IGNORECASE)
_OPENING = re.compile(r"begin\s+\w++(?=\s+\S)|end(?:block)?(?=\s+begin\s|[ \t]*\n\s*\S)", re.I)
_TAXON_LISTS = {"matrix", "taxlabels", "translate"}
_LANDMARK_WORDS = {"begin", "end", "endblock", "dimensions", "format", "tree", *_TAXON_LISTS}
_BLOCK_OR_TREE = (
    rf"end(?:block)?\s*\Z|begin\s+\w+\s*\Z|u?tree\b[ \t*]*(?:{QUOTED}|[^=\n]*)\s*=\s*\("
)
_OF_A_MATRIX = r"(?:dimensions|format|matrix|taxlabels|translate)(?=\s++[^=])"
_BLOCK_MARK, _LANDMARK = (
    re.compile(rf"(?<![^\s(),=;\]*])(?:{QUOTED})|\n[ \t]*+(?P<mark>{marks})", re.IGNORECASE)
    for marks in (_BLOCK_OR_TREE, f"{_BLOCK_OR_TREE}|{_OF_A_MATRIX}")
)


class Command(NamedTuple):
    block: str  # in lower case, like the keyword
    keyword: str
    statement: Statement

    @property
    def line(self) -> int:
        """On which its first word stands."""
        bare = self.statement._replace(text=strip_comments(self.statement.text))
        return bare.line_at(match.start(1) if (match := _KEYWORD.match(bare.text)) else 0)

    def summary(self) -> str:
        """The whole command, without comments."""
        bare = strip_comments(self.statement.text)
        return bare[match.start(1) if (match := _KEYWORD.match(bare)) else 0 :].strip()

    def body(self) -> Statement:
        """What follows the keyword, without comments."""
        bare = self.statement._replace(text=strip_comments(self.statement.text))
        start = match.end() if (match := _KEYWORD.match(bare.text)) else 0
        return Statement(bare.text[start:], bare.line_at(start), bare.complete)

    def words(self) -> list[str]:
        return split_words(self.body().text)

    def options(self) -> dict[str, str]:
        """Read `key=value` and bare `key`, for which the value is "yes"."""
        words, options = self.words()[::-1], {}
        while words:
            key = words.pop().lower()
            options[key] = "yes"
            if len(words) > 1 and words[-1] == "=":
                words.pop()
                options[key] = unquote(words.pop())
        return options

    def sides(self) -> tuple[str, str]:
        """The text before and after the first "="."""
        text = self.body().text
        middle = find_outside(text, "=")
        return text[:middle], text[middle + 1 :]


class TaxaBlocks:
    """The taxa of the block being read: those that it names with LINK, or else the latest."""

    def __init__(self) -> None:
        self.labels: list[str] = []
        self._latest = self.labels
        self._by_title: dict[str, list[str]] = {}

    def follow(self, command: Command) -> None:
        if command.keyword == "begin":
            if command.block == "taxa":
                self._latest = []
            self.labels = self._latest
        elif command.keyword == "taxlabels":
            if command.block != "taxa":
                self.labels = self._latest = []
            self.labels[:] = [unquote(word) for word in command.words() if word != ","]
        elif command.keyword == "title" and command.block == "taxa":
            self._by_title[name_key(" ".join(command.words()))] = self.labels
        elif command.keyword == "link" and (title := command.options().get("taxa")):
            self.labels = self._by_title.get(name_key(title), self.labels)


def name_key(word: str) -> str:
    """The form in which NEXUS compares the names of blocks, sets and their members."""
    return normalise(unquote(word)).casefold()


def read_commands(statements: Iterable[Statement], notes: Notes) -> Iterator[Command]:
    """Yield every command but END. A block starts with its BEGIN; outside one, `block` is empty."""
    block = ""
    for whole in statements:
        if block and whole.complete and _ONE_LINE_TREE.fullmatch(whole.text):
            yield Command(block, "tree", whole)
            continue
        for statement, runs_on in _split_at_landmarks(whole):
            bare = strip_comments(statement.text)
            match = _KEYWORD.match(bare)
            assert match
            command = Command(block, match[1].lower(), statement)
            if runs_on and block and command.keyword in _LANDMARK_WORDS:
                notes.missing_semicolon(command.line, command.summary().partition("\n")[0])
            if command.keyword in {"end", "endblock"} and not bare[match.end() :].strip():
                block = ""
            elif block and not statement.complete:
                raise InputError(
                    f"{at(notes.origin, command.body().line)}: the file ends inside a command, "
                    "before its semicolon, so it is truncated. Copy it again, or remove the "
                    "unfinished command."
                )
            elif (not block or command.keyword == "begin") and (begin := _BEGIN.search(bare)):
                if begin.start() > match.end():
                    yield command._replace(keyword="")
                block = begin[1].lower()
                yield Command(block, "begin", statement)
            elif command.keyword or bare[match.end() :].strip():
                yield command
    if block:
        warn(
            f"{notes.origin}: the {block.upper()} block has no END, so the file may be truncated "
            "or still being written. What it holds was read."
        )


def _split_at_landmarks(statement: Statement) -> Iterator[tuple[Statement, bool]]:
    """A remark or a lost semicolon must not hide a block, a matrix or a tree.

    Each piece comes with whether it runs on into the next.
    """
    text, start, line = blank_comments(statement.text), 0, statement.line
    while True:
        first = _KEYWORD.match(text, start)
        assert first
        cut = None
        if opening := _OPENING.match(text, first.start(1)):
            cut = opening.end()
        else:
            # A taxon may have any name, but is never alone at the end of its list.
            pattern = _BLOCK_MARK if first[1].lower() in _TAXON_LISTS else _LANDMARK
            marks = pattern.finditer(text, first.end())
            cut = next((mark.start() for mark in marks if mark["mark"]), None)
        if cut is None:
            yield Statement(statement.text[start:], line, statement.complete), False
            return
        piece = Statement(statement.text[start:cut], line, True)
        yield piece, True
        start, line = cut, piece.line_at(len(piece.text))
