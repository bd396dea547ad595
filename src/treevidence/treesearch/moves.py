"""Carry out a move of subtree pruning and regrafting (SPR), of which NNI is the shortest."""

import numpy as np

from treevidence.model._canonical import canonical_form
from treevidence.model.arrays import Floats
from treevidence.model.topology import Topology

# The subtree's branch, the two that it leaves, and the one that it goes to. Then the new lengths
# of that one's lower part, of its upper part, and of the subtree's branch.
Move = tuple[int, int, int, int, float, float, float]


def apply_move(topology: Topology, lengths: Floats, move: Move) -> tuple[Topology, Floats]:
    pruned, merged, freed, target, *new_lengths = move
    parents = topology.parents
    joint = pruned if parents[merged] == pruned else parents[pruned]
    edges = np.column_stack([np.arange(len(parents), dtype=np.intc), parents])
    edges[merged] = [branch + parents[branch] - joint for branch in (merged, freed)]
    edges[target], edges[freed] = (target, joint), (joint, parents[target])
    lengths = lengths.copy()
    lengths[merged] += lengths[freed]
    lengths[[target, freed, pruned]] = new_lengths
    new_parents, rows = canonical_form(edges)
    return Topology(new_parents.tobytes()), lengths[rows]
