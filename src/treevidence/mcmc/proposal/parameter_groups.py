"""The groups of subsets whose parameters are independent, given the branches' proportions.

A subset's *length* is the tree's length times the subset's share of all changes. Its likelihood
depends only on that, on the proportions and on its own coordinates. A tree's *logs* are those of
the model's coordinates, and then of the subsets' lengths, which stand in for the multipliers. With
any multiplier fixed there is only the tree's length, and it is a last group of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model


class Group(NamedTuple):
    subsets: list[int]
    members: list[int]  # places among the logs
    shares: list[slice]  # of `members`, those that are ratios to one more share
    site_share: float
    # Of the last members, which are mixed matrices: where the rates start, or -1, and the choices.
    matrices: tuple[tuple[int, int], ...] = ()


def parameter_groups(model: Model) -> list[Group]:
    layout, subsets = layout_of(model), len(model.substitutions)
    blocks = [
        block
        for block in layout.blocks
        if not (block.kind == "multipliers" and has_free_lengths(model))
    ]
    leaders = np.arange(subsets)
    for block in blocks:
        leaders[np.isin(leaders, leaders[list(block.subsets)])] = leaders[block.subsets[0]]
    groups = []
    for leader in np.unique(leaders):
        own = np.flatnonzero(leaders == leader).tolist()
        members = [layout.size + subset for subset in own] if has_free_lengths(model) else []
        shares = []
        for block in blocks:
            if block.subsets[0] in own and not block.choices:
                first = len(members)
                members += range(block.start, block.stop)
                shares += [slice(first, len(members))] * bool(block.concentrations)
        matrices = []
        for block in blocks:
            if block.subsets[0] in own and block.choices:
                rate = layout.subsets[block.subsets[0]].rates[0].coordinate
                matrices.append((members.index(rate) if rate >= 0 else -1, block.choices))
                members.append(block.start)
        if members:
            site_share = float(layout.site_shares[own].sum())
            groups.append(Group(own, members, shares, site_share, tuple(matrices)))
    return groups if has_free_lengths(model) else [*groups, Group([], [layout.size], [], 1.0)]


def has_free_lengths(model: Model) -> bool:
    return len(model.substitutions) == 1 or len(model.multiplied) == len(model.substitutions)


def share_places(model: Model) -> NDArray[np.intc]:
    """For each length, the coordinate that is its ratio to the last one, or -1."""
    places = [each.share.coordinate for each in layout_of(model).subsets]
    return np.array(places if has_free_lengths(model) else [-1], np.intc)


def logs_of(model: Model, points: Floats, totals: Floats | None = None) -> Floats:
    """A row for each point. `totals` may stand in for the trees' lengths."""
    lengths, coordinates = np.split(points, [points.shape[1] - layout_of(model).size], axis=1)
    shares = np.column_stack([coordinates, np.ones(len(points))])[:, share_places(model)]
    totals = lengths.sum(axis=1) if totals is None else totals
    shares *= (totals / shares.sum(axis=1))[:, None]
    return np.log(np.column_stack([coordinates, shares]))
