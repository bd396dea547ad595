"""Starts from which to look for other peaks in the rates across sites.

Slow sites can be put down to a small gamma shape, to a short tree or to pinvar. And where the fast
sites are saturated, the few gamma categories can share out the sites in several ways, on trees of
quite different lengths. Each of these explanations can be a peak.
"""

from collections.abc import Iterator

import numpy as np

from treevidence.model.arrays import Floats
from treevidence.model.gamma_rates import log_category_rates
from treevidence.model.parameters import Layout
from treevidence.model.patterns import Patterns

_SHAPE_FACTORS = (0.45, 0.7, 1.6)
_SATURATED = 1.5  # a subset's tree length, below which the categories have had one peak
_MOST_SHAPE = 1.0
_MOST_SPEED_UP = 10


def other_starts(layout: Layout, subsets: list[Patterns], point: Floats) -> Iterator[Floats]:
    """`point` is a mode, with the branch lengths first."""
    lengths, coordinates = np.split(point, [len(point) - layout.size])
    if any(block.kind == "pinvar" for block in layout.blocks):
        # From a short tree, every start would climb to a peak of short trees.
        longer = lengths / min(lengths.sum(), 1)
        most = [patterns.constant_share**1.3 for patterns in subsets]
        for shape, pinvars in (0.15, [0.02] * len(subsets)), (4, most):
            yield np.append(longer, layout.with_rate_variation(coordinates, shape, pinvars))
    for subset, values in enumerate(layout.values(coordinates)):
        has_shape = layout.subsets[subset].shape.coordinate >= 0
        is_saturated = lengths.sum() * values.multiplier / (1 - values.pinvar) > _SATURATED
        if has_shape and is_saturated and values.shape < _MOST_SHAPE:
            for factor in _SHAPE_FACTORS:
                yield _reshaped(layout, subset, lengths, coordinates, factor)


def _reshaped(
    layout: Layout, subset: int, lengths: Floats, coordinates: Floats, factor: float
) -> Floats:
    """Change one subset's shape, and its speed so that a middle category keeps its rate."""
    values, categories = layout.values(coordinates), layout.substitutions[subset].categories
    shape = float(values[subset].shape)
    before, after = log_category_rates(np.array([1, factor]) * shape, categories)[
        :, categories // 2
    ]
    shares = layout.site_shares * [each.multiplier for each in values]
    shares[subset] *= np.exp(
        np.clip(before - after, -np.log(_MOST_SPEED_UP), np.log(_MOST_SPEED_UP))
    )
    changed, source = coordinates.copy(), layout.subsets[subset].shape
    changed[source.coordinate] = source.nearest(factor * shape)
    for sources, share in zip(layout.subsets, shares, strict=True):
        if sources.share.coordinate >= 0:
            changed[sources.share.coordinate] = share / shares[-1]
    return np.append(lengths * shares.sum(), changed)
