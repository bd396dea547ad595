"""Starts from which to look for other peaks in the rates across sites.

Slow sites can be put down to a small gamma shape, to a short tree, to their subset's small
multiplier or to pinvar. And where the fast sites are saturated, the few gamma categories can share
out the sites in several ways, on trees of quite different lengths. Each of these explanations can
be a peak.
"""

from collections.abc import Iterator

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.patterns import Patterns
from treevidence.models.gamma_rates import log_category_rates
from treevidence.models.parameters import Layout, SubsetValues

_SHAPE_FACTORS = (0.45, 0.7, 1.6)
_SATURATED = 1.5  # a subset's tree length, below which the categories have had one peak
_SLOW = 0.05  # a multiplier, below which pinvar might explain the subset instead
_MOST_SHAPE = 1.0
_MOST_LOG_SPEED_UP = 2.3


def other_starts(layout: Layout, subsets: list[Patterns], point: Floats) -> Iterator[list[Floats]]:
    """Groups of starts from the mode `point`. A group's first start changes all the subsets at
    once. The others change one each, and are needed only if the first leads to another peak.
    """
    lengths, coordinates = np.split(point, [len(point) - layout.size])
    if any(block.kind == "pinvar" for block in layout.blocks):
        # From a short tree, every start would climb to a peak of short trees.
        longer = lengths / min(lengths.sum(), 1)
        most = [patterns.constant_share**1.3 for patterns in subsets]
        for shape, pinvars in (0.15, [0.02] * len(subsets)), (4, most):
            yield [np.append(longer, layout.with_rate_variation(coordinates, shape, pinvars))]
    values = layout.values(coordinates)
    slow = [
        subset
        for subset, (sources, own) in enumerate(zip(layout.subsets, values, strict=True))
        if sources.pinvar.coordinate >= 0 and own.multiplier < _SLOW
    ]
    if slow:
        choices = [slow, *([subset] for subset in slow if len(slow) > 1)]
        yield [_made_invariant(layout, values, subsets, chosen, point) for chosen in choices]
    saturated = [
        subset
        for subset, (sources, own) in enumerate(zip(layout.subsets, values, strict=True))
        if sources.shape.coordinate >= 0
        and own.shape < _MOST_SHAPE
        and lengths.sum() * own.multiplier / (1 - own.pinvar) > _SATURATED
    ]
    choices = [saturated, *([subset] for subset in saturated if len(saturated) > 1)]
    for factor in _SHAPE_FACTORS if saturated else ():
        yield [_reshaped(layout, values, chosen, point, factor) for chosen in choices]


def _made_invariant(
    layout: Layout,
    values: list[SubsetValues],
    subsets: list[Patterns],
    chosen: list[int],
    point: Floats,
) -> Floats:
    """Speed these subsets up, and put their constant sites down to pinvar."""
    lengths, coordinates = np.split(point.copy(), [len(point) - layout.size])
    shares = layout.site_shares * [each.multiplier for each in values]
    for subset in chosen:
        shares[subset] = max(layout.site_shares[subset], 1 / len(subsets))
        source = layout.subsets[subset].pinvar
        coordinates[source.coordinate] = source.nearest(subsets[subset].constant_share)
    return _with_shares(layout, lengths, coordinates, shares)


def _reshaped(
    layout: Layout, values: list[SubsetValues], chosen: list[int], point: Floats, factor: float
) -> Floats:
    """Change these subsets' shapes, and their speeds so that a middle category keeps its rate."""
    lengths, coordinates = np.split(point.copy(), [len(point) - layout.size])
    shares = layout.site_shares * [each.multiplier for each in values]
    for subset in chosen:
        count, shape = layout.substitutions[subset].categories, float(values[subset].shape)
        before, after = log_category_rates(np.array([1, factor]) * shape, count)[:, count // 2]
        shares[subset] *= np.exp(np.clip(before - after, -_MOST_LOG_SPEED_UP, _MOST_LOG_SPEED_UP))
        source = layout.subsets[subset].shape
        coordinates[source.coordinate] = source.nearest(factor * shape)
    return _with_shares(layout, lengths, coordinates, shares)


def _with_shares(layout: Layout, lengths: Floats, coordinates: Floats, shares: Floats) -> Floats:
    """The shares need not sum to 1: the lengths take up the difference."""
    for sources, share in zip(layout.subsets, shares, strict=True):
        if sources.share.coordinate >= 0:
            coordinates[sources.share.coordinate] = share / shares[-1]
    return np.append(lengths * shares.sum(), coordinates)
