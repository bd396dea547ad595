"""Find a few taxa whose uncertain places hide the support for the rest of a tree.

As in RogueNaRok (Aberer et al. 2013), they are pruned greedily from the drawn trees, where splits
that differ only in them then merge. The search raises the sum of the splits' squared probabilities,
which rewards a step even while no split has yet gained a majority.

Each tip has a random key, and a set of tips is known by the exclusive or of theirs.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.trees.consensus import Branch, Consensus, Interval
from treevidence.trees.splits import as_split, majority_splits, tips_of
from treevidence.trees.topology import Topology

Keys = NDArray[np.uint64]

_MOST_TAXA = 10  # and at most a third of all
_LARGEST_GROUP = 3  # of taxa that wander together
_SEARCHED_BRANCHES, _LEAST_SEARCHED_DRAWS, _MOST_SEARCHED_DRAWS = 100_000, 150, 1000
_TRIED = 3  # of the most promising groups, at each step
_COMMON = 0.1  # only splits above this are looked at to find those
# Each taxon must raise the sum of the supports by this much: a number, or in a small tree a share
# of the inner branches. All together must raise it by the last.
_GAIN_A_TAXON, _SHARE_A_TAXON, _LEAST_GAIN = 1.0, 0.05, 0.5
_FILTER_SIZE = 1 << 22


class Wandering(NamedTuple):
    tips: tuple[int, ...]
    consensus: Consensus  # of the other taxa, unrooted
    before: Floats  # for each of its splits, the best support that it had with those taxa
    after: Floats


def wandering_taxa(
    taxa: Sequence[str], topologies: Sequence[Topology], lengths: Floats
) -> Wandering | None:
    """None unless leaving some out raises the supports much. The draws are equally weighted."""
    count, parents = len(topologies), np.array([each.parents for each in topologies])
    searched = _SEARCHED_BRANCHES // parents.shape[1]
    searched = min(count, max(_LEAST_SEARCHED_DRAWS, min(searched, _MOST_SEARCHED_DRAWS)))
    keys = np.random.default_rng(0).integers(1, 2**64, len(taxa), np.uint64)
    rows = np.arange(searched) * count // searched
    tips = _search(_Splits(parents[rows], keys), [topologies[row] for row in rows])
    if not tips:
        return None
    whole = _Splits(parents, keys)
    pruned = whole.without(tips)
    consensus = _consensus(taxa, tips, pruned, topologies, lengths)
    before, after = pruned.best_in(whole)[pruned.majority], pruned.probabilities[pruned.majority]
    return Wandering(tuple(sorted(tips)), consensus, before, after)


class _Splits:
    """The distinct splits of some trees, trivial ones included, among the tips that have a key."""

    def __init__(self, parents: NDArray[np.intc], keys: Keys) -> None:
        self.parents, self.keys = parents, keys
        draws, branches = parents.shape
        below, rows = np.zeros((branches + 1, draws), np.uint64), np.arange(draws)
        below[: len(keys)] = keys[:, None]
        for node, above in enumerate(parents.T):
            below[above, rows] ^= below[node]
        self.total = below[-1, 0]
        self.names, self.first, places = np.unique(
            self.named(below[:-1].T), return_index=True, return_inverse=True
        )
        self.of_branches = places.reshape(draws, branches)
        ordered = np.sort(self.of_branches, axis=1)
        self.probabilities = np.bincount(ordered[np.diff(ordered, prepend=-1) > 0]) / draws
        self.is_inner = ~np.isin(self.names, self.named(np.append(keys, np.uint64(0))))

    def named(self, sides: Keys) -> Keys:
        """The same for both sides of a split."""
        return np.asarray(np.minimum(sides, sides ^ self.total))

    def without(self, tips: Sequence[int]) -> "_Splits":
        keys = self.keys.copy()
        keys[list(tips)] = 0
        return _Splits(self.parents, keys)

    @property
    def agreement(self) -> float:
        """How many inner splits two draws share, on average."""
        return float(np.square(self.probabilities[self.is_inner]).sum())

    @property
    def majority(self) -> list[int]:
        common = np.flatnonzero(self.is_inner & (self.probabilities > 0.5)).tolist()
        return sorted(majority_splits({place: self.probabilities[place] for place in common}))

    def best_in(self, whole: "_Splits") -> Floats:
        """For each split, the probability of the best of those in `whole` that pruned to it."""
        best = np.zeros(len(self.names))
        np.maximum.at(best, self.of_branches.flat[whole.first], whole.probabilities)
        return best

    def gain_over(self, whole: "_Splits") -> float:
        """In the sum of the supports of this consensus."""
        return float((self.probabilities - self.best_in(whole))[self.majority].sum())

    def sides(self, places: Sequence[int], topologies: Sequence[Topology]) -> list[int]:
        """One side of each of these splits, as bits. It may still hold pruned tips."""
        splits_of, tips = cache(lambda draw: topologies[draw].splits()), len(self.keys)
        found = (divmod(first, self.parents.shape[1]) for first in self.first[places].tolist())
        return [1 << node if node < tips else splits_of(draw)[node - tips] for draw, node in found]


def _search(whole: _Splits, topologies: Sequence[Topology]) -> list[int]:
    """Greedy steps go on while they can, and are kept once they have raised supports enough."""
    tips = len(whole.keys)
    most, price = min(_MOST_TAXA, tips // 3), min(_GAIN_A_TAXON, _SHARE_A_TAXON * (tips - 3))
    groups, present, kept = _groups(whole, topologies), whole, whole
    pruned: list[int] = []
    best: list[int] = []
    while groups := [g for g in groups if len(pruned) + len(g) <= most and not {*g} & {*pruned}]:
        promises = _promises(present, groups) / list(map(len, groups))
        tried = [groups[place] for place in np.argsort(-promises, kind="stable")[:_TRIED]]
        trials = [(group, present.without(group)) for group in tried]
        rises = [(after.agreement - present.agreement) / len(group) for group, after in trials]
        if max(rises) <= 0:
            break
        group, present = trials[int(np.argmax(rises))]
        pruned = [*pruned, *group]
        if present.gain_over(kept) > price * (len(pruned) - len(best)):
            best, kept = pruned, present
    return best if kept.gain_over(whole) >= _LEAST_GAIN else []


def _groups(splits: _Splits, topologies: Sequence[Topology]) -> list[tuple[int, ...]]:
    """Each tip, and each small clade of the consensus."""
    tips = len(splits.keys)
    sides = splits.sides(splits.majority, topologies)
    sides += [side ^ ((1 << tips) - 1) for side in sides]
    clades = [tuple(tips_of(side)) for side in sides if side.bit_count() <= _LARGEST_GROUP]
    return [*((tip,) for tip in range(tips)), *clades]


def _promises(splits: _Splits, groups: Sequence[tuple[int, ...]]) -> Floats:
    """About how much `agreement` would rise without each group, from the splits that would merge.

    Two are taken to be in the same tree as seldom as their probabilities allow.
    """
    names, probabilities = splits.names, splits.probabilities
    is_common = probabilities > _COMMON
    common, own = names[is_common], probabilities[is_common]
    # Few of the names that are looked for exist, and this table rules out the rest quickly.
    mask, may_exist = np.uint64(_FILTER_SIZE - 1), np.zeros(_FILTER_SIZE, bool)
    may_exist[names & mask] = may_exist[(names ^ splits.total) & mask] = True
    promises = np.zeros(len(groups))
    for number, group in enumerate(groups):
        moved = common ^ np.bitwise_xor.reduce(splits.keys[list(group)])
        rows = np.flatnonzero(may_exist[(moved & mask).view(np.int64)])
        wanted = splits.named(moved[rows])
        places = np.searchsorted(names, wanted) % len(names)
        exists = names[places] == wanted
        one, other = own[rows[exists]], probabilities[places[exists]]
        rises = np.minimum(one + other, 1) ** 2 - one**2 - other**2
        promises[number] = (rises / (1 + (other > _COMMON))).sum()  # two common ones meet twice
    return promises


def _consensus(
    taxa: Sequence[str],
    pruned: Sequence[int],
    splits: _Splits,
    topologies: Sequence[Topology],
    lengths: Floats,
) -> Consensus:
    """Where pruning joins branches, their lengths are added."""
    kept = np.flatnonzero(splits.keys)
    outer = np.searchsorted(splits.names, splits.named(splits.keys[kept])).tolist()
    inner = splits.majority
    columns = np.full(len(splits.names), -1)
    columns[outer + inner] = range(len(outer + inner))
    sums = np.zeros((len(lengths), len(outer + inner) + 1))  # the last is for all other splits
    np.add.at(sums, (np.arange(len(lengths))[:, None], columns[splits.of_branches]), lengths)
    intervals = [Interval.of(column[column > 0]) for column in sums.T[:-1]]
    branches = {1 << tip: Branch(length) for tip, length in enumerate(intervals[: len(kept)])}
    sides = splits.sides(inner, topologies)
    for place, side, length in zip(inner, sides, intervals[len(kept) :], strict=True):
        for tip in sorted(pruned, reverse=True):
            side = side >> (tip + 1) << tip | side & ((1 << tip) - 1)
        branches[as_split(side, len(kept))] = Branch(length, float(splits.probabilities[place]))
    return Consensus([taxa[tip] for tip in kept.tolist()], branches)
