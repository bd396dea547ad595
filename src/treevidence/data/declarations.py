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
    kind: str = ""  # the file's word for the kind of data, if it has one besides the model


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


class UnfollowedBlock(NamedTuple):
    """What a MrBayes block sets besides its choice of sites and taxa."""

    partition: str = ""
    settings: tuple[str, ...] = ()  # as phrases
    obstacle: str = ""  # why it could not be followed, as a clause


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
    block: UnfollowedBlock | None = None
    other_sites: tuple[int, ...] = ()  # those of the kinds of data that are not used

    def add_definitions(
        self,
        charsets: dict[str, WrittenSet | Unreadable],
        partitions: dict[str, WrittenPartition | Unreadable],
        start: int,
    ) -> None:
        """Those of a matrix that starts at this site. A name that is taken gains their sites."""
        for key, charset in charsets.items():
            old = self.charsets.get(key)
            if isinstance(charset, WrittenSet):
                before = [old.members] if isinstance(old, WrittenSet) else []
                charset = charset._replace(members=np.hstack([*before, charset.members + start]))
            self.charsets[key] = old if isinstance(old, Unreadable) else charset
        for key, partition in partitions.items():
            earlier = self.partitions.get(key)
            if isinstance(partition, WrittenPartition):
                first = earlier.subsets if isinstance(earlier, WrittenPartition) else ()
                moved = (each._replace(sites=each.sites + start) for each in partition.subsets)
                partition = partition._replace(subsets=(*first, *moved))
            self.partitions[key] = earlier if isinstance(earlier, Unreadable) else partition
