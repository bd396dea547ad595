"""Count the subsplits of the runs' trees, with their branch lengths, for the move that regrows."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd

_MOST_FOR_A_TAXON = 150  # subsplits; the rarest are forgotten
_FIRM = 0.995
_FLATTENING = 0.7  # the power of the counts, so that rare subsplits are offered more often
_PRIOR_TREES = 3  # the weight of a guess at a length's variance
_NEAR_STEPS, _NEAR_CHANCE = 2, 0.3


class SubsplitCounts(NamedTuple):
    """A row for each subsplit. Trees are weighted, and their weights add up to `total`."""

    children: NDArray[np.uint64]  # their keys, the smaller first
    trees: Floats  # how many had it
    weights: Floats
    lengths: Floats  # weighted sums, for the branches above the children and the clade
    squares: Floats
    total: float

    @classmethod
    def of(cls, parents: NDArray[np.intc], points: Floats, weight: float) -> Self:
        children, lengths = simd.subsplit_table(parents, points)
        ones = np.ones(len(children))
        sums = weight * ones, weight * lengths, weight * lengths**2
        return cls(children, ones, *sums, weight * len(parents))

    @classmethod
    def merged(cls, parts: list[Self], taxa: int) -> Self:
        children, *columns = (np.concatenate(each) for each in list(zip(*parts, strict=True))[:-1])
        _, firsts, places = np.unique(
            3 * children[:, 0] + children[:, 1], return_index=True, return_inverse=True
        )
        sums = np.array(
            [np.bincount(places, column) for column in np.column_stack(columns).T], float
        ).T
        kept = np.argsort(-sums[:, 1], kind="stable")[: _MOST_FOR_A_TAXON * taxa]
        sums, total = sums[kept], sum(part.total for part in parts)
        return cls(children[firsts[kept]], sums[:, 0], sums[:, 1], sums[:, 2:5], sums[:, 5:], total)

    def compiled(
        self, build: Any, sites: float, slow_keys: NDArray[np.uint64] | None = None
    ) -> tuple["simd.Subsplits", float]:
        """With the share of a tree's nodes that are near the slow splits.

        The rows must be in order of falling weight, as `merged` leaves them.
        """
        sides = np.column_stack([self.children, self.children[:, 0] ^ self.children[:, 1]])
        keys, places = np.unique(sides, return_inverse=True)
        order = np.argsort(places.reshape(-1, 3)[:, 2], kind="stable")
        places, weights = places.reshape(-1, 3)[order], self.weights[order]
        children, clades = places[:, :2].astype(np.intc, order="C"), places[:, 2]

        def by_clade(values: Floats) -> Floats:
            return np.bincount(clades, values, len(keys)).astype(float)

        present = by_clade(weights)
        shares = weights / present[clades]
        variety = 1 - by_clade(shares**2)
        chances = shares**_FLATTENING / by_clade(shares**_FLATTENING)[clades]
        marks = self._firm_marks(children, clades, weights, len(keys))
        is_slow = _near(np.isin(keys, [] if slow_keys is None else slow_keys), places, weights)
        marks[is_slow] |= int(simd.Mark.IS_SLOW)
        firsts = np.searchsorted(clades, np.arange(len(keys) + 1)).astype(np.intc)
        tries = np.minimum(1, 3 * np.sqrt(np.maximum(variety, 0))) * (np.diff(firsts) > 1)
        means, shapes = (np.ascontiguousarray(each[order]) for each in self._gammas(sites))
        compiled: simd.Subsplits = build.Subsplits(
            keys, firsts, marks, tries, children, chances, means, shapes
        )
        return compiled, float(np.average(is_slow[places].mean(axis=1), weights=weights))

    def _firm_marks(
        self, children: NDArray[np.intc], clades: NDArray[np.intp], weights: Floats, count: int
    ) -> NDArray[np.uint8]:
        as_parent, as_child = np.zeros((2, 2, count))  # the sum of the weights, and the largest
        for table, places, values in (
            (as_parent, clades, weights),
            (as_child, children.ravel(), np.repeat(weights, 2)),
        ):
            table[0] = np.bincount(places, values, count)
            np.maximum.at(table[1], places, values)
        # A tip is never a parent, and the clade of all tips is never a child.
        is_present = np.maximum(as_parent[0], as_child[0]) > _FIRM * self.total
        bits = (
            is_present * simd.Mark.IS_PRESENT
            + (as_parent[1] >= _FIRM * as_parent[0]) * simd.Mark.SAME_CHILDREN
            + (as_child[1] >= _FIRM * as_child[0]) * simd.Mark.SAME_SISTER
        )
        # A clade that was seen once or twice only seems firm.
        is_common = np.maximum(as_parent[0], as_child[0]) > 0.2 * self.total
        return np.asarray(bits * is_common, np.uint8)

    def _gammas(self, sites: float) -> tuple[Floats, Floats]:
        """Means and shapes. With few trees, a length is taken to rest on a count of changes."""
        trees = self.trees[:, None]
        means = self.lengths / self.weights[:, None]
        spreads = np.maximum(self.squares / self.weights[:, None] - means**2, 0)
        means = means + 0.5 / sites / trees**2
        guess = means**2 / (1 + 0.3 * means * sites)
        variances = (trees * spreads + _PRIOR_TREES * guess) / (trees + _PRIOR_TREES - 1)
        return means, np.maximum(means**2 / variances, 0.3)


def _near(is_chosen: NDArray[np.bool_], places: NDArray[np.intp], weights: Floats) -> Any:
    """Add the clades that often meet a chosen one at a node. `places` has each subsplit's three."""
    nearness, ends = is_chosen.astype(float), places.ravel()
    seen = np.bincount(ends, np.repeat(weights, 3))
    for _ in range(_NEAR_STEPS):
        met = np.bincount(ends, np.repeat(weights * nearness[places].max(axis=1), 3))
        nearness = np.maximum(nearness, met / seen)
    return nearness > _NEAR_CHANCE
