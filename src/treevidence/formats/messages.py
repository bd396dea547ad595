"""Wording that the readers share."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from treevidence.errors import TreevidenceWarning
from treevidence.wording import first_few

_HELD: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


def warn(message: str) -> None:
    if (held := _HELD.get()) is not None:
        held.append(message)
    else:
        warnings.warn(message, TreevidenceWarning, stacklevel=2)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Gather the warnings of a reading that may be given up. Other threads' are not touched."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Gather the warnings, and give them all the same, even if an error follows."""
    try:
        with held_warnings() as held:
            yield held
    finally:
        for message in held:
            warn(message)


def at(origin: str, line: int | None) -> str:
    return f"{origin}, line {line}" if line else origin


def show(text: str) -> str:
    """Quote a piece of the input, cut short, with control characters made visible."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Sequence[str], most: int = 10) -> str:
    return first_few(names, most, show)


def counted(count: int, one: str, many: str = "") -> str:
    return f"1 {one}" if count == 1 else f"{count:,} {many or one + 's'}"


class Notes:
    """Warnings about the lines of one file. Past the first few, only the lines are listed."""

    MOST = 20

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self._lines: list[int] = []

    def add(self, line: int, message: str) -> None:
        self._lines.append(line)
        if len(self._lines) <= self.MOST:
            warn(f"{at(self.origin, line)}: {message}")

    def missing_semicolon(self, line: int, text: str) -> None:
        self.add(line, f"no semicolon ends {show(text)}. What follows was read as a new command.")

    def unread_tree(self, line: int, text: str, where: str) -> None:
        rows = list(enumerate(text.split("\n"), line))
        line, text = next((row for row in rows if "(" in row[1] and "," in row[1]), (line, text))
        self.add(line, f"the tree in {show(text.strip())} was not read, because it is {where}.")

    def close(self) -> None:
        if others := [str(line) for line in self._lines[self.MOST :]]:
            warn(f"{self.origin}: the like holds for lines {first_few(others, 10)}.")
