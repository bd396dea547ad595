"""What becomes of a tree that has a polytomy, and what the user is told."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats.messages import counted, listing, show, warn
from treevidence.formats.trees.polytomies import (
    Unresolved,
    identical_sets,
    join_identical,
    members,
    unresolved,
)
from treevidence.trees.topology import Topology
from treevidence.wording import first_few


@dataclass
class _Tally:
    count: int = 0
    first: str = ""

    def add(self, place: str) -> None:
        self.count, self.first = self.count + 1, self.first or place


class PolytomyRules:
    """`choice` is "resolve", "skip", or None to refuse."""

    def __init__(self, alignment: Alignment, rows: NDArray[np.intc], choice: str | None) -> None:
        self.alignment, self.rows, self.choice = alignment, rows, choice
        self._identical: list[int] = []
        self._resolutions: dict[frozenset[int], tuple[Topology, ...]] = {}
        self._made = self._joined_tips = 0
        self._joined, self._chosen = _Tally(), _Tally()

    def topologies(self, shape: bytes, place: str) -> tuple[Topology, ...]:
        """Those that share the tree's weight. There are none if it is skipped."""
        self._identical = self._identical or identical_sets(self.alignment.states)
        written = unresolved(shape, self.rows, len(self.alignment.taxa))
        tree, joined = join_identical(written, self._identical)
        if tree.polytomies:
            if self.choice is None:
                raise self._refusal(tree, place)
            self._chosen.add(place)
            if self.choice == "skip":
                return ()
        if joined:
            self._joined.add(place)
            self._joined_tips |= joined
        if tree.splits not in self._resolutions:
            self._check_limits(tree, place)
            self._resolutions[tree.splits] = tuple(tree.resolutions())
        return self._resolutions[tree.splits]

    def report(self, trees_left: int) -> None:
        if not trees_left:
            raise InputError(
                f"{self._chosen.first}: every tree has a polytomy, so skipping them leaves none. "
                "Use --polytomies resolve, or give the trees that a consensus was made from."
            )
        if self._joined.count:
            names = [self.alignment.taxa[row] for row in members(self._joined_tips)]
            warn(
                f"{self._joined.first}: a polytomy among identical sequences ({listing(names)}) "
                f"was resolved by joining them in the order of their names, in "
                f"{counted(self._joined.count, 'tree')}."
            )
        trees = f"{counted(self._chosen.count, 'tree')} with a polytomy"
        if self._chosen.count and self.choice == "skip":
            warn(f"Skipped {trees}, starting at {self._chosen.first}.")
        elif self._chosen.count:
            warn(
                f"Replaced {trees}, starting at {self._chosen.first}, by {self._made:,} "
                "resolutions. Those of a tree share its weight equally."
            )

    def _check_limits(self, tree: Unresolved, place: str) -> None:
        count = tree.resolution_count()
        self._made += count * bool(tree.polytomies)
        if count > limits.RESOLUTIONS or self._made > limits.ALL_RESOLUTIONS:
            raise InputError(
                f"{place}: the tree has {_in_words(count)} resolutions. The limit is "
                f"{limits.RESOLUTIONS:,} for a tree and {limits.ALL_RESOLUTIONS:,} for all. Use "
                "--polytomies skip, give resolved trees, or let `treevidence search` find them."
            )

    def _refusal(self, tree: Unresolved, place: str) -> InputError:
        node = tree.polytomies[0]
        below = sorted((b for b in node.branches if b != node.above), key=int.bit_count)
        where = "above" if node.above else "that lead to"
        return InputError(
            f"{place}: a polytomy joins {len(below)} branches {where} "
            f"{first_few(below, 6, self._clade)}. Only fully resolved trees can be used. Give "
            f"--polytomies resolve to make a tree of each resolution (this one has "
            f"{_in_words(tree.resolution_count())}, and the limit is {limits.RESOLUTIONS:,}), "
            "or --polytomies skip to leave such trees out (polytomies='resolve' or 'skip')."
        )

    def _clade(self, tips: int) -> str:
        first, *others = members(tips)
        name = show(self.alignment.taxa[first])
        return f"({name} and {len(others):,} more)" if others else name


def _in_words(count: int) -> str:
    return f"{count:,}" if count < 10**9 else "over a billion"
