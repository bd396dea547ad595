"""The majority-rule tree with branch lengths, and the ways to root it.

A split or a clade is a set of tips, as bits. To root the tree is to choose which side of each
split is the clade, so supports and lengths stay with their branches wherever the root goes.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treevidence.trees.splits import as_bits, majority_splits, nested
from treevidence.trees.topology import Topology


class Interval(NamedTuple):
    """A posterior mean, and the 95% interval with equal tails."""

    mean: float
    lower: float
    upper: float

    @classmethod
    def of(cls, draws: ArrayLike) -> Self:
        values = np.asarray(draws, dtype=float)
        return cls(float(values.mean()), *np.quantile(values, [0.025, 0.975]).tolist())

    @property
    def mean_alone(self) -> Self:
        return self._replace(lower=math.nan, upper=math.nan)


class Branch(NamedTuple):
    length: Interval
    probability: float | None = None  # None at a tip, which every tree has, or if unknown

    def part(self, share: float) -> "Branch":
        return self._replace(length=Interval(*(share * value for value in self.length)))


@dataclass(frozen=True)
class Consensus:
    taxa: Sequence[str]
    branches: Mapping[int, Branch]  # by the clade below
    rooted: bool = False

    @property
    def root(self) -> int:
        return (1 << len(self.taxa)) - 1

    @cached_property
    def children(self) -> dict[int, list[int]]:
        return nested(self.branches, len(self.taxa))

    def name(self, tip_clade: int) -> str:
        return self.taxa[tip_clade.bit_length() - 1]

    def without_supports(self) -> "Consensus":
        """And without intervals, for when the draws are too few to tell either."""
        branches = {clade: Branch(each.length.mean_alone) for clade, each in self.branches.items()}
        return replace(self, branches=branches)

    def rooted_by_outgroup(self, outgroup: Sequence[int]) -> "Consensus":
        """Root an unrooted tree halfway along the branch to these tips.

        If they have no branch of their own, take that of their largest part, or of equal parts
        the one whose tip comes first.
        """
        wanted = as_bits(outgroup)
        sides = [side for clade in self.branches for side in (clade, self.root ^ clade)]
        parts = [side for side in sides if not side & ~wanted]
        in_order = (part for tip in outgroup for part in parts if part >> tip & 1)
        side = max(in_order, key=int.bit_count)
        return self._rooted_on(side if side in self.branches else self.root ^ side, 0.5)

    def rooted_at_midpoint(self) -> "Consensus":
        """Root an unrooted tree halfway between its two most distant tips."""
        length = {clade: branch.length.mean for clade, branch in self.branches.items()}
        down: defaultdict[int, float] = defaultdict(float)  # from a node to its farthest tip
        for clade, children in self.children.items():
            down[clade] = max(down[child] + length[child] for child in children)
        nearest, farthest = sorted(self.children[self.root], key=lambda c: down[c] + length[c])[-2:]
        up = down[nearest] + length[nearest]  # from the top of the branch to the tips outside it
        while up + length[farthest] < down[farthest]:
            *_, second, first = sorted(self.children[farthest], key=lambda c: down[c] + length[c])
            up, farthest = max(up + length[farthest], down[second] + length[second]), first
        below = (up + length[farthest] - down[farthest]) / 2
        share = below / length[farthest] if length[farthest] else 0.5
        return self._rooted_on(farthest, min(share, 1.0))

    def _rooted_on(self, clade: int, share: float) -> "Consensus":
        """Put the root on the branch above a clade, which keeps this share of it."""
        branches = {
            self.root ^ other if other & clade == clade else other: branch
            for other, branch in self.branches.items()
        }
        branches[clade] = self.branches[clade].part(share)
        branches[self.root ^ clade] = self.branches[clade].part(1 - share)
        return Consensus(self.taxa, branches, rooted=True)


def majority_rule(
    taxa: Sequence[str],
    probabilities: Mapping[int, float],
    topologies: Sequence[Topology],
    lengths: NDArray[np.float64],
) -> Consensus:
    """The unrooted tree. A branch's length is summarised over the draws that have it."""
    tips = len(taxa)
    drawn: dict[int, list[float]] = {split: [] for split in sorted(majority_splits(probabilities))}
    for topology, row in zip(topologies, lengths, strict=True):
        for split, length in zip(topology.splits(), row[tips:].tolist(), strict=True):
            if (values := drawn.get(split)) is not None:
                values.append(length)
    branches = {1 << tip: Branch(Interval.of(lengths[:, tip])) for tip in range(tips)}
    for split, values in drawn.items():
        # A run that is cut short may leave so few draws that none has the split.
        branches[split] = Branch(Interval.of(values or [0]), probabilities[split])
    return Consensus(taxa, branches)
