"""Trees for chains to start from, which keep to the constraint."""

from threading import Event

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.likelihood.kernels import kernel_for
from treevidence.mcmc.context import Constraint, RunContext, Stream, Walker
from treevidence.models.parameters import layout_of
from treevidence.trees.starting_trees import random_parsimony
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt
from treevidence.treesearch.good_tree import SEARCH_WORK, fit_tree

_DEAREST_SEARCH = 2e-3  # seconds of one likelihood; above this, other peaks are not looked for
_FIT_LIKELIHOODS = 1500  # about what a fit costs


def fitted_point(
    context: RunContext, near: Topology | None, seconds: float, stop: Event
) -> Floats | None:
    """The highest mode on one tree, if the model has parameters and `seconds` of work suffice.

    On saturated data the shape and the rates have several peaks, which no small move crosses.
    """
    if kernel_for(context.model).is_fast or _FIT_LIKELIHOODS * context.costs.likelihood > seconds:
        return None
    topology = near or random_parsimony(context.alignment, context.rng(Stream.FIRST_FIT))
    halt = Halt(lambda: stop.is_set() or context.deadline.is_near())
    work = SEARCH_WORK if context.costs.likelihood < _DEAREST_SEARCH else 0
    point = fit_tree(context.alignment, topology, context.model, halt, work).point
    return point if np.all((point > 1e-12) & (point < 1e12)) else None


def new_walker(
    context: RunContext,
    rng: np.random.Generator,
    near: Topology | None = None,
    fitted: Floats | None = None,
) -> Walker:
    """All its branches are equally long. `fitted`, a point of any tree, gives the rest."""
    topology = constrained(
        near or random_parsimony(context.alignment, rng), context.constraint, rng
    )
    states, branches = context.alignment.states, topology.branch_count
    if fitted is None:
        seen = (context.alignment.state_counts() > 0).sum(axis=0)
        changes = 1 + 2 * np.maximum(seen - 1, 0).sum()
        length = min(changes / states.shape[1] / branches, context.model.prior_mean or 0.1, 0.1)
        coordinates = layout_of(context.model).start
    else:
        length, coordinates = fitted[:branches].mean(), fitted[branches:]
    return Walker(topology.parents.copy(), np.append(np.full(branches, length), coordinates), rng)


def constrained(topology: Topology, constraint: Constraint, rng: np.random.Generator) -> Topology:
    """A tree much like the given one."""
    clade, is_wanted = constraint
    tips = topology.tip_count
    if clade & 1:
        clade ^= (1 << tips) - 1
    splits = topology.splits()
    if not clade or (clade in splits) == is_wanted:
        return topology
    if is_wanted:
        return _gathered(topology, clade, rng)
    parents, node = topology.parents.copy(), tips + splits.index(clade)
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


def _gathered(topology: Topology, clade: int, rng: np.random.Generator) -> Topology:
    """Keep the tree's shape within the clade and outside it, and join the two at random tips.

    Each side is the tree cut down to its own tips and one tip of the other, which marks the joint.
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
        marker = int(rng.choice(sorted(others)))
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
