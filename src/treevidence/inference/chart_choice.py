"""Choose the coordinates in whose cube roots a posterior is nearest to a Gaussian."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from treevidence.inference.charts import Change, Chart, Indices, Lengths, Powers, Ratios
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior

MOST_BEND = 0.1
_MOST_NESTING = 6


def choose_chart(posterior: Posterior, mode: Floats, ridges: Sequence[Indices] = ()) -> Chart:
    """`ridges` are as `find_ridges` gives them."""
    shapes, table = posterior.prior.shapes.copy(), mode[:, None].copy()
    is_free = np.ones(posterior.branches, dtype=bool)  # not yet a share of some total
    changes: list[Change] = []

    def add_lengths(members: Indices) -> None:
        changes.append(change := Lengths(members))
        table[members] = change.invert(table[members])
        shapes[members[-1]] = shapes[members].sum(axis=0)
        is_free[members[:-1]] = False

    for pairs in ridges:
        add_lengths(pairs)
    by_size, powers = defaultdict(list), defaultdict[int, float](float)
    for group in posterior.prior.sums:
        members = range(group.start, group.stop)
        if group.offset and members not in by_size[len(members)]:
            by_size[len(members)].append(members)
        powers[group.start] += group.power
    for groups in by_size.values():
        members = np.array(groups).T
        rising = np.vstack([mode[members], np.ones(len(groups))]).argsort(axis=0, kind="stable")
        extra = [-powers[group.start] - shapes[group].sum() for group in groups]
        changes.append(Ratios(members, rising))
        shapes[members] = np.take_along_axis(np.vstack([shapes[members], extra]), rising[:-1], 0)
    first = [*posterior.leaders, *reversed(range(posterior.branches, len(mode)))]
    if posterior.prior.sums or posterior.other_names:
        free = np.flatnonzero(is_free)
        rising = free[np.argsort(table[free, 0], kind="stable")]
        add_lengths(rising[:, None])
        shapes[rising[-1]] += powers[0]
        first.append(int(rising[-1]))
    # On a rung between two priors, the extra share of a group can seem to have no shape at all.
    if (poles := np.flatnonzero((shapes > 0.04) & (shapes < 1 - 1e-9))).size:
        changes.append(Powers(poles, shapes[poles, None]))
    order = np.array(list(dict.fromkeys([*first, *range(len(mode))]))) if first else None
    return Chart(tuple(changes[::-1]), order)


def find_ridges(lengths: Floats, precision: Floats) -> list[Indices]:
    """Pairs of lengths whose sum the data fix far better than its parts.

    `precision` is minus the Hessian in the cube roots. A pair's sum can be part of a further
    pair, so the result is a list of layers, each with a column for each pair, the longer last.
    """
    lengths, stretch = lengths.copy(), 3 * np.cbrt(lengths) ** 2
    precision = precision / np.outer(stretch, stretch)
    free, layers = np.arange(len(lengths)), []
    for _ in range(_MOST_NESTING):
        pairs = _bent_pairs(lengths, precision)
        if not pairs.size:
            break
        layers.append(free[pairs])
        # From here on each pair moves as one, in fixed shares.
        shorter, longer = pairs
        totals = lengths[shorter] + lengths[longer]
        shares = lengths[shorter] / totals
        for _ in range(2):
            precision[:, longer] += (precision[:, shorter] - precision[:, longer]) * shares
            precision = precision.T
        lengths[longer] = totals
        kept = np.delete(np.arange(len(free)), shorter)
        free, lengths, precision = free[kept], lengths[kept], precision[np.ix_(kept, kept)]
    return layers


def _bent_pairs(lengths: Floats, precision: Floats) -> Indices:
    """Where the data fix only a sum, the ridge is straight in t and so curved in the cube roots.

    A pair's bend is how far the ridge leaves its tangent in one standard deviation, in its own
    widths. Pairs are taken most bent first.
    """
    scales = np.sqrt(precision.diagonal())
    correlations = precision / np.outer(scales, scales)
    one, other = np.nonzero(np.triu(correlations > 0.1, 1))
    squares = np.minimum(correlations[one, other], 1 - 1e-9) ** 2
    spreads = 1 / (3 * scales * lengths)
    bends = squares / (1 - squares) * np.maximum(spreads[one], spreads[other])
    pairs, taken = [], set()
    for index in np.argsort(-bends, kind="stable")[: (bends > MOST_BEND).sum()]:
        pair = one[index], other[index]
        if taken.isdisjoint(pair):
            taken.update(pair)
            pairs.append(sorted(pair, key=lengths.__getitem__))
    return np.array(pairs, dtype=np.intp).T
