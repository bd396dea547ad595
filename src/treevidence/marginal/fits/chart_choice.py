"""Choose the coordinates in whose cube roots a posterior is nearest to a Gaussian."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits._fitting import bent_pairs
from treevidence.marginal.fits.charts import Change, Chart, Indices, Lengths, Poles, Ratios
from treevidence.marginal.posterior import Posterior

_MOST_BEND = 0.1
_MOST_NESTING = 6


def choose_chart(posterior: Posterior, mode: Floats, ridges: Sequence[Indices] = ()) -> Chart:
    """Each of the prior's sums becomes shares, and so does each of the `ridges`.

    With a model's own parameters the tree's length is a coordinate too, since it moves with them.
    The chart begins with the coordinates on which the others depend most.
    """
    builder = _Builder(posterior, mode)
    for pairs in ridges:
        builder.add_lengths(pairs)
    powers = defaultdict[range, float](float)
    for group in posterior.prior.sums:
        powers[range(group.start, group.stop)] += group.power
    tree_power = powers.pop(range(posterior.branches), 0)
    for size in sorted(set(map(len, powers))):
        builder.add_ratios({group: power for group, power in powers.items() if len(group) == size})
    first = [*posterior.leaders, *reversed(range(posterior.branches, len(mode)))]
    if not posterior.is_plain:
        first.append(builder.add_tree_length(tree_power))
    builder.add_poles()
    order = np.array(list(dict.fromkeys([*first, *range(len(mode))]))) if first else None
    return Chart(tuple(builder.changes[::-1]), order)


class _Builder:
    """Works from the parameters back to the chart's coordinates, and follows each one's facts."""

    def __init__(self, posterior: Posterior, mode: Floats) -> None:
        self.changes: list[Change] = []
        self.mode, self.shapes = mode[:, None].copy(), posterior.prior.shapes.copy()
        self.is_whole = np.ones(posterior.branches, dtype=bool)  # not yet a share of some total
        self.counts = np.zeros(len(mode))  # what the data add to each shape
        if self.shapes.min() < 1:
            curvature = posterior.power * posterior.likelihood.derivatives(mode)[2]
            self.counts = np.maximum(-(mode**2) * curvature, 0)

    def add_lengths(self, members: Indices) -> None:
        self._add(Lengths(members))
        for values in self.shapes, self.counts:
            values[members[-1]] = values[members].sum(axis=0)
        self.is_whole[members[:-1]] = False

    def add_tree_length(self, power: float) -> int:
        """Return its place, which is that of the longest branch."""
        whole = np.flatnonzero(self.is_whole)
        rising = whole[np.argsort(self.mode[whole, 0], kind="stable")]
        self.add_lengths(rising[:, None])
        self.shapes[rising[-1]] += power
        return int(rising[-1])

    def add_ratios(self, powers: dict[range, float]) -> None:
        """For groups of one size."""
        members = np.array(list(powers)).T
        with_last = np.vstack([self.mode[members, 0], np.ones(len(powers))])
        rising = with_last.argsort(axis=0, kind="stable")
        self._add(Ratios(members, rising))
        last_shapes = -np.array(list(powers.values())) - self.shapes[members].sum(axis=0)
        last_counts = self.counts[members].min(axis=0)
        for values, last in (self.shapes, last_shapes), (self.counts, last_counts):
            values[members] = np.take_along_axis(np.vstack([values[members], last]), rising[:-1], 0)

    def add_poles(self) -> None:
        # On a rung between two priors, the last share of a group can seem to have no shape at all.
        poles = np.flatnonzero((self.shapes > 0.04) & (self.shapes < 1 - 1e-9))
        if poles.size:
            shapes, counts = self.shapes[poles, None], self.counts[poles, None]
            self._add(Poles(poles, shapes, self.mode[poles] / (counts + 2 / 3 * shapes)))

    def _add(self, change: Change) -> None:
        self.changes.append(change)
        self.mode[change.members] = change.invert(self.mode[change.members])


def find_ridges(lengths: Floats, precision: Floats) -> list[Indices]:
    """Pairs of lengths whose sum the data fix far better than its parts.

    `precision` is minus the Hessian in the cube roots. A pair's sum can be part of a further
    pair, so the result is a list of layers, each with a column for each pair, the longer last.
    """
    free, layers = np.arange(len(lengths)), list[Indices]()
    while len(layers) < _MOST_NESTING and (pairs := _most_bent(lengths, precision)).size:
        layers.append(free[pairs])
        # From here on each pair moves as one, in fixed shares.
        (shorter, longer), lengths, precision = pairs, lengths.copy(), precision.copy()
        totals = lengths[shorter] + lengths[longer]
        parts = np.cbrt(lengths[pairs] / totals)
        for _ in range(2):
            precision[:, longer] = (
                precision[:, shorter] * parts[0] + precision[:, longer] * parts[1]
            )
            precision = precision.T
        lengths[longer] = totals
        kept = np.delete(np.arange(len(free)), shorter)
        free, lengths, precision = free[kept], lengths[kept], precision[np.ix_(kept, kept)]
    return layers


def _most_bent(lengths: Floats, precision: Floats) -> Indices:
    """Pairs that share no branch, most curved first."""
    pairs, taken = [], set[int]()
    for _, *pair in sorted(bent_pairs(np.cbrt(lengths), precision, _MOST_BEND), reverse=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(sorted(pair, key=lengths.__getitem__))
    return np.array(pairs, dtype=np.intp).T
