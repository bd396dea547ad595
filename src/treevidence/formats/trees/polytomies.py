"""Trees with nodes of more than three branches. A set of tips is an integer, a bit for each."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Codes
from treevidence.trees.topology import Topology


class Polytomy(NamedTuple):
    branches: list[int]  # the tips beyond each branch
    above: int  # the branch that leads to the root as written, or 0 at the root


class Unresolved(NamedTuple):
    tips: int
    splits: frozenset[int]  # each as the side without tip 0
    polytomies: list[Polytomy]

    def resolution_count(self) -> int:
        return math.prod(math.prod(range(3, 2 * len(p.branches) - 4, 2)) for p in self.polytomies)

    def resolutions(self) -> Iterator[Topology]:
        for choice in product(*(_groupings(node.branches[1:]) for node in self.polytomies)):
            added = (_far_side(clade, self.tips) for clades in choice for clade in clades)
            yield _topology(self.splits.union(added), self.tips)


def unresolved(shape: bytes, rows: NDArray[np.intc], tips: int) -> Unresolved:
    """`rows` gives each taxon's row in the alignment, or -1 if it is pruned."""
    row_of, everyone = rows.tolist(), (1 << tips) - 1
    stack: list[int] = []
    splits, polytomies = set(), []
    for code in memoryview(shape).cast("i"):
        if code >= 0:
            stack.append(1 << row_of[code] if row_of[code] >= 0 else 0)
            continue
        children = [clade for clade in stack[code:] if clade]
        stack[code:] = [sum(children)]
        splits.add(_far_side(stack[-1], tips))
        above = everyone ^ stack[-1]
        if len(branches := children + [above] * bool(above)) > 3:
            polytomies.append(Polytomy(branches, above))
    inner = frozenset(split for split in splits if 1 < split.bit_count() < tips - 1)
    return Unresolved(tips, inner, polytomies)


def identical_sets(states: Codes) -> list[int]:
    """For each row, the rows that have the same sequence."""
    groups: dict[bytes, list[int]] = {}
    for row, sequence in enumerate(states):
        groups.setdefault(sequence.tobytes(), []).append(row)
    sets = [0] * len(states)
    for rows in groups.values():
        together = sum(1 << row for row in rows)
        for row in rows:
            sets[row] = together
    return sets


def join_identical(tree: Unresolved, identical: Sequence[int]) -> tuple[Unresolved, int]:
    """Resolve each node whose branches, but for one, lead to copies of one sequence.

    They are joined one by one, in the order of their names. Also return the tips joined.
    """
    splits, left, joined = set(tree.splits), [], 0
    for node in tree.polytomies:
        branches = sorted(node.branches, key=_first_tip)
        for same in (identical[_first_tip(branch)] for branch in branches[:2]):
            copies = [branch for branch in branches if not branch & ~same]
            if len(copies) >= len(branches) - 1:
                ladder = list(accumulate(copies[: len(branches) - 2]))[1:]
                splits.update(_far_side(clade, tree.tips) for clade in ladder)
                joined |= sum(copies)
                break
        else:
            left.append(node)
    return Unresolved(tree.tips, frozenset(splits), left), joined


def members(tips: int) -> list[int]:
    return [tip for tip, bit in enumerate(f"{tips:b}"[::-1]) if bit == "1"]


def _first_tip(tips: int) -> int:
    return (tips & -tips).bit_length() - 1


def _far_side(clade: int, tips: int) -> int:
    return clade ^ ((1 << tips) - 1) if clade & 1 else clade


def _groupings(branches: Sequence[int]) -> list[list[int]]:
    """The new clades of each rooted binary tree, made by adding each branch to every edge."""
    trees = [[branches[0]]]
    for new in branches[1:]:
        trees = [
            [*(c | new if c & edge == edge != c else c for c in clades), new, edge | new]
            for clades in trees
            for edge in clades
        ]
    old = {*branches, sum(branches)}
    return [[clade for clade in clades if clade not in old] for clades in trees]


def _topology(splits: frozenset[int], tips: int) -> Topology:
    # For each tip, the largest clade so far of which it is the first, and that clade's node.
    largest = [(1 << tip, tip) for tip in range(tips)]
    edges = [(0, 2 * tips - 3)]
    for node, clade in enumerate([*sorted(splits, key=int.bit_count), (1 << tips) - 2], tips):
        first, left = largest[_first_tip(clade)]
        edges += [(left, node), (largest[_first_tip(clade ^ first)][1], node)]
        largest[_first_tip(clade)] = clade, node
    return Topology.from_edges(edges)
