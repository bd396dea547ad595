"""A conditional clade distribution, which recombines the parts of some trees into others."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from treevidence.trees.topology import Topology


class CladeDistribution:
    """With trees hung from tip 0, each clade divides as it does in the given trees that have it."""

    def __init__(self, weighted: Iterable[tuple[Topology, float]]) -> None:
        # Clades are sets of tips, as bits. A division is named by its smaller part.
        weights: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for topology, weight in weighted:
            self._tips = topology.tip_count
            below = [1 << tip for tip in range(self._tips)] + [0] * (self._tips - 2)
            for node, parent in enumerate(topology.parents[1:].tolist(), 1):
                one, other = below[node], below[parent]
                below[parent] |= one
                if other:
                    weights[one | other][min(one, other)] += weight
        self._divisions = {
            clade: (list(parts), list(parts.values()), list(accumulate(parts.values())))
            for clade, parts in weights.items()
        }

    def draw(self, rng: np.random.Generator) -> tuple[Topology, float]:
        """A tree, and the log of its probability."""
        uniforms = enumerate(rng.random(self._tips - 2).tolist(), self._tips)
        pending, edges, log_probability = [((1 << self._tips) - 2, 0)], [], 0.0
        for clade, parent in pending:
            node = clade.bit_length() - 1
            if clade.bit_count() > 1:
                node, uniform = next(uniforms)
                parts, weights, running = self._divisions[clade]
                chosen = bisect(running, uniform * running[-1], hi=len(parts) - 1)
                log_probability += math.log(weights[chosen] / running[-1])
                pending += (parts[chosen], node), (clade ^ parts[chosen], node)
            edges.append((node, parent))
        return Topology.from_edges(edges), log_probability
