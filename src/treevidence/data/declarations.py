"""What an alignment's file says besides the sequences. Sites count as in the file, from 0."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class WrittenSubset(NamedTuple):
    name: str
    sites: NDArray[np.intp]
    model: str  # as the file spells it, or empty
    place: str  # the file and line, for messages


class WrittenPartition(NamedTuple):
    name: str
    subsets: tuple[WrittenSubset, ...]


class Unreadable(NamedTuple):
    """A definition with a fault, which matters only if it is used."""

    name: str
    message: str


class WrittenSet(NamedTuple):
    name: str
    members: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Declarations:
    """The dictionaries are keyed by the form in which NEXUS compares names."""

    origin: str
    site_count: int  # before exclusions, and before other kinds of data are dropped
    sites: NDArray[np.intp]  # for each column of the alignment, its site in the file
    taxa: tuple[str, ...] = ()  # as a NEXUS file numbers them, with those that it deletes
    charsets: dict[str, WrittenSet | Unreadable] = field(default_factory=dict)
    taxsets: dict[str, WrittenSet | Unreadable] = field(default_factory=dict)
    partitions: dict[str, WrittenPartition | Unreadable] = field(default_factory=dict)
    model_commands: tuple[str, ...] = ()  # its lset and prset commands
    other_sites: tuple[int, ...] = ()  # those that are not nucleotides
