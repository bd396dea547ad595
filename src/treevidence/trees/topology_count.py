"""How many unrooted binary topologies there are, in all or under constraints."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

from treevidence.trees.constraints import Constraint

Sides = tuple[int, int]  # that some branch must part

_MOST_LISTED = 13  # tips whose subsets are all tried; the work grows as 3 to that power
_MOST_TERMS = 2000  # of inclusion and exclusion


def log_topology_count(tips: int, constraints: Sequence[Constraint] = ()) -> float:
    """NaN if the count is out of reach."""
    count = topology_count(tips, tuple(constraints))
    return math.nan if count is None else math.log(count) if count else -math.inf


@lru_cache(maxsize=64)
def topology_count(tips: int, constraints: tuple[Constraint, ...] = ()) -> int | None:
    """None if partial constraints overlap on many taxa, or the negative ones are too many."""
    wanted = [each[:2] for each in constraints if each.is_wanted]
    unwanted = [each[:2] for each in constraints if not each.is_wanted]
    # Inclusion and exclusion, over the sets of unwanted splits that a tree can have together.
    total, pending = 0, [(wanted, 0, 1)]
    for _ in range(_MOST_TERMS):
        splits, first, sign = pending.pop()
        count = _count((1 << tips) - 1, splits)
        if count is None:
            return None
        total += sign * count
        if count:
            later = enumerate(unwanted[first:], first + 1)
            pending += [([*splits, sides], after, -sign) for after, sides in later]
        if not pending:
            return total
    return None


def _unconstrained(tips: int) -> int:
    return math.prod(range(3, 2 * tips - 4, 2))


def _count(tips: int, splits: list[Sides]) -> int | None:
    """`tips` are bits. A split of them all divides the problem into two smaller ones."""
    total, pending, is_known = 1, [(tips, splits)], True
    while pending and total:
        tips, splits = pending.pop()
        splits = [(one, other) for one, other in splits if one & one - 1 and other & other - 1]
        named = 0
        for one, other in splits:
            named |= one | other
        # A tip that no split names may join any branch.
        total *= _unconstrained(tips.bit_count()) // _unconstrained(named.bit_count())
        if whole := next((sides for sides in splits if sides[0] | sides[1] == named), None):
            if any(_crosses(whole[0], sides) for sides in splits):
                return 0
            pending += [_one_side(*whole, splits), _one_side(*whole[::-1], splits)]
        elif named.bit_count() > _MOST_LISTED:
            is_known = False
        elif named:
            total *= _by_subsets(named, splits)
    return total if is_known or not total else None


def _crosses(clade: int, sides: Sides) -> bool:
    """Whether the clade divides both sides. A tree parts them unless it has such a clade."""
    return all(side & clade and side & ~clade for side in sides)


def _one_side(kept: int, rest: int, splits: list[Sides]) -> tuple[int, list[Sides]]:
    """One tip of the rest stands for it all. A split with both sides there is counted there."""
    marker = rest & -rest
    return kept | marker, [
        (one & kept | marker * bool(one & rest), other & kept | marker * bool(other & rest))
        for one, other in splits
        if not (one & rest and other & rest)
    ]


def _by_subsets(tips: int, splits: list[Sides]) -> int:
    """Hang the tree from its first tip, and count the ways to divide each possible clade."""

    @cache
    def rooted(clade: int) -> int:
        others = clade & clade - 1
        if not others:
            return 1
        if any(_crosses(clade, sides) for sides in splits):
            return 0
        total, part = 0, others
        while part:
            total += rooted(part) * rooted(clade ^ part)
            part = part - 1 & others
        return total

    return rooted(tips & tips - 1)
