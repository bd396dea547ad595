"""The limits of a search, and the reasons for which one ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from numbers import Real
from threading import Event
from time import monotonic

from treevidence.errors import InputError
from treevidence.settings import require_count

DEFAULT_SECONDS = 60
DEFAULT_MAX_TREES = 100_000  # bounds the memory


class Ending(StrEnum):
    """The values are public."""

    EXHAUSTED = "exhausted"
    SECONDS = "seconds"
    MAX_TREES = "max_trees"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Budget:
    seconds: float | None = None
    max_trees: int | None = None
    clock: Callable[[], float] = monotonic

    def __post_init__(self) -> None:
        seconds: object = self.seconds
        is_number = isinstance(seconds, Real) and not isinstance(seconds, bool)
        if self.seconds is not None and not (is_number and self.seconds > 0):
            raise InputError(f"seconds must be a number above 0, not {seconds!r}")
        if self.max_trees is not None:
            require_count("max_trees", self.max_trees, 1)

    @property
    def time_limit(self) -> float:
        """A limit on trees alone takes the clock out, so that the result can be reproduced."""
        return self.seconds or (math.inf if self.max_trees else DEFAULT_SECONDS)

    @property
    def tree_limit(self) -> int:
        return self.max_trees or DEFAULT_MAX_TREES

    def alarm(self, seconds: float) -> Callable[[], bool]:
        """A function that says whether so many seconds have passed since now."""
        deadline = self.clock() + seconds
        return lambda: self.clock() > deadline


def never() -> bool:
    """The alarm of work that has no time limit."""
    return False


class OutOfTimeError(Exception):
    """Raised inside a calculation, which is then lost."""


class Halt(Event):
    """Stands in for a likelihood's `stop`, so that a long calculation also ends when it is late."""

    def __init__(self, is_late: Callable[[], bool], stop: Event | None = None) -> None:
        super().__init__()
        self.is_late, self.stop = is_late, stop

    def is_set(self) -> bool:
        if self.is_late():
            raise OutOfTimeError
        return self.stop is not None and self.stop.is_set()
