"""Change a tree as little as need be, so that it keeps to constraints."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.trees.constraints import Constraint
from treevidence.trees.splits import as_split
from treevidence.trees.topology import Topology


def constrained(
    topology: Topology, constraints: Sequence[Constraint], rng: np.random.Generator, passes: int
) -> Topology | None:
    """Mend each constraint in turn. That can break another, so it may give up.

    One pass does for hard constraints, and for partial ones that all name the same tips.
    """
    splits = set(topology.splits())
    for _ in range(passes + 1):
        if all(each.holds(splits) for each in constraints):
            return topology
        for number in rng.permutation(len(constraints)):
            if not (each := constraints[number]).holds(splits):
                topology = (_with if each.is_wanted else _without)(topology, each, rng)
                splits = set(topology.splits())
    return None


def _with(topology: Topology, constraint: Constraint, rng: np.random.Generator) -> Topology:
    """A free tip goes by its side of the branch that comes nearest to parting the two sets."""
    inside, outside, everyone = *constraint[:2], (1 << topology.tip_count) - 1
    clade, named = inside, inside | outside
    if named != everyone:
        sides = [side for split in topology.splits() for side in (split, split ^ everyone)]
        strays = np.array([((side ^ inside) & named).bit_count() for side in sides])
        clade |= sides[(strays + rng.exponential(size=len(sides))).argmin()] & ~outside
    return _gathered(topology, clade, named, rng)


def _without(topology: Topology, constraint: Constraint, rng: np.random.Generator) -> Topology:
    tips, parents = topology.tip_count, topology.parents.copy()
    splits, split = topology.splits(), as_split(constraint.inside, tips)
    if split not in splits:  # a single tip, which every tree has
        return topology
    node = tips + splits.index(split)
    # The cheapest intruder need not be the clade's present neighbour.
    while rng.random() < 0.5:
        ends = [node, parents[node]]
        near = [b for b in range(tips, len(parents)) if b != node and {b, parents[b]} & {*ends}]
        if near:
            _interchange(parents, rng.choice(near), rng)
    _interchange(parents, node, rng)
    return Topology.from_edges(np.column_stack([np.arange(len(parents)), parents]))


def _interchange(parents: NDArray[np.intc], branch: int, rng: np.random.Generator) -> None:
    child = rng.choice(np.flatnonzero(parents == branch))
    sibling = rng.choice([b for b in np.flatnonzero(parents == parents[branch]) if b != branch])
    parents[child], parents[sibling] = parents[sibling], parents[child]


def _gathered(topology: Topology, clade: int, markers: int, rng: np.random.Generator) -> Topology:
    """Keep the tree's shape within the clade and outside it, and join the two at random tips.

    Each side is the tree cut down to its own tips and one tip of the other, which marks the joint.
    That tip is one of `markers`.
    """
    tips = topology.tip_count
    inside = {tip for tip in range(tips) if clade >> tip & 1}
    outside = set(range(tips)) - inside
    edges: list[tuple[int, int]] = []
    neighbours: list[list[int]] = [[] for _ in range(topology.branch_count + 1)]
    for node, parent in enumerate(topology.parents.tolist()):
        neighbours[node].append(parent)
        neighbours[parent].append(node)
    tops, joint = [], tips
    for kept, others in ((inside, outside), (outside, inside)):
        marker = int(rng.choice([tip for tip in sorted(others) if markers >> tip & 1]))
        order = [(neighbours[marker][0], marker)]
        for node, above in order:
            order += [(below, node) for below in neighbours[node] if below != above]
        found: dict[int, list[int]] = {}
        for node, above in reversed(order):
            parts = [node] if node in kept else found.get(node, [])
            if len(parts) == 2:
                edges += [(part, joint) for part in parts]
                parts, joint = [joint], joint + 1
            found.setdefault(above, []).extend(parts)
        tops += found[marker]
    return Topology.from_edges([*edges, (tops[0], tops[1])])
