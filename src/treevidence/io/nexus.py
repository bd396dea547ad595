"""The blocks and commands of a NEXUS file."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.io._scanner import find_outside, strip_comments
from treevidence.io.messages import at, warn
from treevidence.io.names import normalise
from treevidence.io.statements import Statement, split_words, unquote

_KEYWORD = re.compile(r"\s*(?:#nexus\s*)?([a-z]*)", re.IGNORECASE)
_BEGIN = re.compile(r"(?:^|\s|#nexus)begin\s+(\w+)", re.IGNORECASE)
# A tree's comments are many and its reader skips them, so they are not stripped first.
_PLAIN_TREE = re.compile(r"\s*(tree)\s", re.IGNORECASE)


class Command(NamedTuple):
    block: str  # in lower case, like the keyword
    keyword: str
    statement: Statement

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


def read_commands(statements: Iterable[Statement], origin: str) -> Iterator[Command]:
    """Yield every command inside a block, starting with its BEGIN."""
    block = ""
    for statement in statements:
        match = _PLAIN_TREE.match(statement.text) or _KEYWORD.match(strip_comments(statement.text))
        command = Command(block, match[1].lower() if match else "", statement)
        if command.keyword in {"end", "endblock"}:
            block = ""
        elif block and not statement.complete:
            raise InputError(
                f"{at(origin, command.body().line)}: the file ends inside a command, before its "
                "semicolon, so it is truncated. Copy it again, or remove the unfinished command."
            )
        elif not block or command.keyword == "begin":
            if begin := _BEGIN.search(strip_comments(statement.text)):
                block = begin[1].lower()
                yield Command(block, "begin", statement)
        else:
            yield command
    if block:
        warn(
            f"{origin}: the {block.upper()} block has no END, so the file may be truncated or "
            "still being written. What it holds was read."
        )
