"""Carry out moves of subtree pruning and regrafting (SPR), of which NNI is the shortest."""

from collections.abc import Iterable

import numpy as np

from treevidence.arrays import Floats
from treevidence.trees._canonical import canonical_form
from treevidence.trees.topology import Topology

# The subtree's branch, the two that it leaves, and the one that it goes to. Then the new lengths
# of that one's lower part, of its upper part, and of the subtree's branch.
Move = tuple[int, int, int, int, float, float, float]


def apply_move(topology: Topology, lengths: Floats, *moves: Move) -> tuple[Topology, Floats]:
    """Several moves must be `independent`."""
    parents = topology.parents
    edges = np.column_stack([np.arange(len(parents), dtype=np.intc), parents])
    lengths = lengths.copy()
    for pruned, merged, freed, target, *new_lengths in moves:
        joint = pruned if parents[merged] == pruned else parents[pruned]
        edges[merged] = [branch + parents[branch] - joint for branch in (merged, freed)]
        edges[target], edges[freed] = (target, joint), (joint, parents[target])
        lengths[merged] += lengths[freed]
        lengths[[target, freed, pruned]] = new_lengths
    new_parents, rows = canonical_form(edges)
    return Topology(new_parents.tobytes()), lengths[rows]


def independent(topology: Topology, moves: Iterable[Move]) -> list[Move]:
    """Those that share no node, between the subtree's old place and its new, with one before."""
    parents = topology.parents.tolist()
    chosen, taken = [], set[int]()
    for move in moves:
        _, merged, freed, target = move[:4]
        nodes = {end for branch in (merged, freed, target) for end in (branch, parents[branch])}
        one, other = merged, target
        while one != other:  # a parent's number is above its children's
            one, other = parents[min(one, other)], max(one, other)
            nodes.add(one)
        if taken.isdisjoint(nodes):
            taken |= nodes
            chosen.append(move)
    return chosen
