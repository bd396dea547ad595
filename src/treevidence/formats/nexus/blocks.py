"""The blocks and commands of a NEXUS file."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.formats._scanner import find_outside, strip_comments
from treevidence.formats.messages import Notes, at, warn
from treevidence.formats.names import normalise
from treevidence.formats.nexus.hidden_commands import KEYWORD, TAXON_LISTS, split_at_landmarks
from treevidence.formats.statements import QUOTED, Statement, split_words, unquote

_BEGIN = re.compile(r"(?:^|\s|#nexus)begin\s+(\w+)", re.IGNORECASE)
# A tree's comments are many and its reader skips them, so they are not stripped first.
_ONE_LINE_TREE = re.compile(r"\s*+tree\s.*+", re.IGNORECASE)
_LINK = re.compile(
    rf"(?<=[(\s])(?:characters|taxa)\s*=\s*(?:{QUOTED}|\u2018[^\u2019]*.|[^\s()]+)(?=[\sa-z]*\))",
    re.IGNORECASE,
)
_STRUCTURE = {"begin", "end", "endblock", "dimensions", "format", "tree", *TAXON_LISTS}


class Command(NamedTuple):
    block: str  # in lower case, like the keyword
    keyword: str
    statement: Statement

    @property
    def line(self) -> int:
        """On which its first word stands."""
        bare = self.statement._replace(text=strip_comments(self.statement.text))
        return bare.line_at(match.start(1) if (match := KEYWORD.match(bare.text)) else 0)

    def summary(self) -> str:
        """The whole command, without comments."""
        bare = strip_comments(self.statement.text)
        return bare[match.start(1) if (match := KEYWORD.match(bare)) else 0 :].strip()

    def body(self) -> Statement:
        """What follows the keyword, without comments."""
        bare = self.statement._replace(text=strip_comments(self.statement.text))
        start = match.end() if (match := KEYWORD.match(bare.text)) else 0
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

    def without_link(self) -> "Command":
        """Less the words, in brackets, that name the matrix or the taxa that a set is of."""
        text = _LINK.sub(lambda found: "\n" * found[0].count("\n"), self.statement.text, count=1)
        return self._replace(statement=self.statement._replace(text=text))

    def name(self) -> str:
        """Of the set that it defines."""
        return found[0] if (found := re.search(rf"{QUOTED}|[^\s*()]+", self.sides()[0])) else ""

    def is_default(self) -> bool:
        """Whether a star puts the set that it defines in force."""
        return "*" in self.sides()[0]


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
        for statement, runs_on in split_at_landmarks(whole):
            bare = strip_comments(statement.text)
            match = KEYWORD.match(bare)
            assert match
            command = Command(block, match[1].lower(), statement)
            if runs_on and command.keyword in (_STRUCTURE if block else {"begin"}):
                notes.missing_semicolon(command.line, command.summary().partition("\n")[0])
            if command.keyword in {"end", "endblock"}:
                block = ""
                if (rest := command.body()).text.strip():
                    yield Command("", "", rest)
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
