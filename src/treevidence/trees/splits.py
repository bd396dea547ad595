"""Split probabilities. A split is the set of tips on the side without tip 0, as bits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treevidence.trees.probabilities import weight_variances
from treevidence.trees.topology import Topology

# Two splits that conflict can both exceed one half by rounding, when they tie.
_MAJORITY = 0.5 + 1e-9


class SplitIndex:
    """The non-trivial splits of some trees, in order of first appearance, and who has each."""

    def __init__(self, topologies: Sequence[Topology]) -> None:
        numbers: dict[int, int] = {}
        self._of_trees = np.array(
            [[numbers.setdefault(s, len(numbers)) for s in tree.splits()] for tree in topologies],
            dtype=np.intp,
        )
        self.splits = list(numbers)
        self._in_every_tree = self._sum_over_trees(np.ones(len(topologies))) == len(topologies)

    def probabilities(self, tree_probabilities: ArrayLike) -> NDArray[np.float64]:
        """For each of `splits`, the share of the probability that is on trees that have it."""
        inside, outside = self._inside_and_outside(tree_probabilities)
        return inside / (inside + outside)

    def standard_errors(
        self, tree_probabilities: ArrayLike, std_errors: ArrayLike
    ) -> NDArray[np.float64]:
        """Delta method, from the errors s of the trees' independent log marginals.

        var f = (1-f)^2 sum p^2 s^2 over trees with the split + f^2 times that sum over the rest.
        """
        shares = self.probabilities(tree_probabilities)
        inside, outside = self._inside_and_outside(weight_variances(tree_probabilities, std_errors))
        return np.sqrt((1 - shares) ** 2 * inside + shares**2 * outside)

    def by_split(self, tree_probabilities: ArrayLike) -> dict[int, float]:
        """As `probabilities`, but keyed by the split."""
        return dict(zip(self.splits, self.probabilities(tree_probabilities).tolist(), strict=True))

    def _inside_and_outside(
        self, values: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        of_trees = np.asarray(values, dtype=float)
        inside = self._sum_over_trees(of_trees)
        return inside, np.where(self._in_every_tree, 0, np.maximum(of_trees.sum() - inside, 0))

    def _sum_over_trees(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        weights = np.repeat(values, self._of_trees.shape[1])
        return np.bincount(self._of_trees.ravel(), weights).astype(np.float64)


def majority_splits(split_probabilities: Mapping[int, float]) -> set[int]:
    """The splits of the majority-rule consensus: those with more than half the probability."""
    return {split for split, share in split_probabilities.items() if share > _MAJORITY}


def nested(clades: Iterable[int], tip_count: int) -> dict[int, list[int]]:
    """The children of each inner node of the tree that has these clades, smallest child first.

    A node comes after all those below it, so the last is that of all tips.
    """
    tops = {tip: 1 << tip for tip in range(tip_count)}  # by first tip
    unjoined = (1 << tip_count) - 1  # the keys of `tops`, as bits
    children = {}
    for clade in sorted([*clades, unjoined], key=int.bit_count):
        if clade.bit_count() > 1:
            parts = [tops.pop(tip) for tip in tips_of(clade & unjoined)]
            children[clade] = sorted(parts, key=int.bit_count)
            first = clade & -clade
            tops[first.bit_length() - 1] = clade
            unjoined = unjoined & ~clade | first
    return children


def as_bits(tips: Iterable[int]) -> int:
    return sum(1 << int(tip) for tip in set(tips))


def as_split(clade: int, tip_count: int) -> int:
    """The side of a clade's branch that lacks tip 0."""
    return clade ^ ((1 << tip_count) - 1) if clade & 1 else clade


def tips_of(split: int) -> Iterator[int]:
    """The positions of the bits that are set, in order."""
    while split:
        lowest = split & -split
        yield lowest.bit_length() - 1
        split ^= lowest


def smaller_side(split: int, taxa: Sequence[str]) -> list[str]:
    """Name the taxa on the smaller side; of equal sides, the one without the first taxon."""
    if 2 * split.bit_count() > len(taxa):
        split ^= (1 << len(taxa)) - 1
    packed = np.frombuffer(split.to_bytes(len(taxa) // 8 + 1, "little"), np.uint8)
    is_member = np.unpackbits(packed, bitorder="little").view(bool)
    return [taxa[tip] for tip in is_member.nonzero()[0].tolist()]
