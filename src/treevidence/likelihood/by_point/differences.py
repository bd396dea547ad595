"""How coordinates are moved to get curvatures from differences of the gradient."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.models.parameters import Layout
from treevidence.trees.topology import Topology

BRANCH_GROUPS = 3
_RELATIVE_STEP = 1e-6


def derivatives(
    likelihood: LogLikelihood, point: Floats, branches: int, sites: float
) -> tuple[float, Floats, Floats]:
    """The value, the gradient and the Hessian's diagonal."""
    # Steps are small beside each coordinate or, near zero, beside the least that data could show.
    floors = np.where(np.arange(len(point)) < branches, 0.1 / sites, 1e-4)
    steps = _RELATIVE_STEP * np.maximum(point, floors)
    values, gradients = likelihood.gradients(np.vstack([point + np.diag(steps), point]))
    gradient = np.array(gradients[-1])
    return values[-1], gradient, (gradients.diagonal() - gradient) / steps


def coordinate_groups(topology: Topology, layout: Layout) -> NDArray[np.intc]:
    """Groups that can move at once without much disturbing each other's gradients.

    The branches get three, so that none meets another of its own. The model's coordinates are
    grouped by their place within their subset.
    """
    parents = topology.parents.tolist()
    groups = [-1] * (len(parents) + 1)
    children_seen = [0] * len(groups)
    for node in reversed(range(len(parents))):
        parent = parents[node]
        children_seen[parent] += 1
        groups[node] = (groups[parent] + children_seen[parent]) % BRANCH_GROUPS
    groups.pop()
    places: Counter[tuple[int, ...]] = Counter()
    for block in layout.blocks:
        is_shared = len(block.subsets) > 1
        first = BRANCH_GROUPS + (
            max(places.values(), default=0) if is_shared else places[block.subsets]
        )
        groups += range(first, first + block.stop - block.start)
        places[block.subsets] += block.stop - block.start
    return np.array(groups, dtype=np.intc)
