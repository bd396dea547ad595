"""The groups of subsets whose parameters are independent, given the branches' proportions.

A subset's *length* is the tree's length times the subset's share of all changes. Its likelihood
depends only on that, on the proportions and on its own coordinates. A tree's *logs* are those of
the model's coordinates, and then of the subsets' lengths, which stand in for the multipliers. With
any multiplier fixed there is only the tree's length, and it is a last group of its own.

Linked subsets are one group, unless that is large. Then each subset keeps a group, and what they
share makes another. The subsets' logs *follow* the shared ones along fitted slopes, and their
groups hold only what is left over, which is nearly independent of those.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.models.parameters import Block, Layout, layout_of
from treevidence.models.specification import Model

_LARGEST_GROUP = 16  # of linked subsets; the steps in a larger one are short


class Group(NamedTuple):
    subsets: list[int]
    members: list[int]  # places among the logs
    shares: list[slice]  # of `members`, those that are ratios to one more share
    site_share: float
    # Of the last members, which are mixed matrices: where the rates start, or -1, and the choices.
    matrices: tuple[tuple[int, int], ...] = ()
    followers: tuple[int, ...] = ()  # of shared logs: the other logs of their subsets


def parameter_groups(model: Model) -> list[Group]:
    layout, is_free = layout_of(model), has_free_lengths(model)
    blocks = [block for block in layout.blocks if block.kind != "multipliers" or not is_free]
    leaders = np.arange(len(model.substitutions))
    for block in blocks:
        leaders[np.isin(leaders, leaders[list(block.subsets)])] = leaders[block.subsets[0]]
    groups = []
    for leader in np.unique(leaders):
        linked = np.flatnonzero(leaders == leader).tolist()
        theirs = [block for block in blocks if block.subsets[0] in linked]
        whole = _group(layout, linked, theirs, has_lengths=is_free)
        apart = [
            _group(layout, [i], [b for b in theirs if b.subsets == (i,)], has_lengths=is_free)
            for i in linked
        ]
        if len(linked) == 1 or len(whole.members) <= _LARGEST_GROUP or not _filled(apart):
            groups.append(whole)
        else:
            shared = _group(layout, linked, [b for b in theirs if b.subsets[1:]], has_lengths=False)
            followers = tuple(member for group in apart for member in group.members)
            groups += [*apart, shared._replace(followers=followers)]
    return _filled(groups) + [Group([], [layout.size], [], 1.0)] * (not is_free)


def _filled(groups: list[Group]) -> list[Group]:
    return [group for group in groups if group.members]


def _group(layout: Layout, subsets: list[int], blocks: list[Block], *, has_lengths: bool) -> Group:
    members = [layout.size + subset for subset in subsets] if has_lengths else []
    shares, matrices = [], []
    for block in sorted(blocks, key=lambda block: block.choices > 0):
        first = len(members)
        members += range(block.start, block.stop)
        if block.concentrations:
            shares.append(slice(first, len(members)))
        if block.choices:
            rate = layout.subsets[block.subsets[0]].rates[0].coordinate
            matrices.append((members.index(rate) if rate >= 0 else -1, block.choices))
    site_share = float(layout.site_shares[subsets].sum())
    return Group(subsets, members, shares, site_share, tuple(matrices))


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
