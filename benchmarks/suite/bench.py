"""What a task is given, and what it hands back."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

ROOT = Path(__file__).resolve().parents[2]

Size = TypeVar("Size")


class BenchError(Exception):
    """A program failed, or two programs' answers disagree."""


def _usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


@dataclass(frozen=True, eq=False)
class Bench:
    scratch: Path
    quick: bool
    may_install: bool
    output: Path
    datasets: Sequence[str] = ()  # of the real analyses, if the user chose some
    cores: list[int] = field(default_factory=_usable_cores)

    def size(self, full: Size, quick: Size) -> Size:
        return quick if self.quick else full


class Comparison(NamedTuple):
    """A time that was not measured is NaN."""

    dataset: str
    peer: str
    peer_seconds: float
    our_seconds: float

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.our_seconds


class Target(NamedTuple):
    what: str
    measured: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def bound(self) -> str:
        return f"at least {self.least:g}" if self.most == math.inf else f"at most {self.most:g}"

    @property
    def verdict(self) -> str:
        if math.isnan(self.measured):
            return "not measured"
        return "met" if self.least <= self.measured <= self.most else "missed"


class Table(NamedTuple):
    name: str  # of its file
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass
class Outcome:
    comparisons: list[Comparison] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str = ""


def require_agreement(what: str, difference: float, tolerance: float) -> None:
    if not difference <= tolerance:
        raise BenchError(f"{what} differ by {difference:.3g}, more than {tolerance:.3g}")
