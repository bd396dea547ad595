"""Topologies by brute force, and simulated data, with none of the search's code."""

import numpy as np

from treevidence.model.simulate import random_topology, simulate_alignment
from treevidence.model.topology import Topology


def all_topologies(tips):
    trees = [[(0, tips), (1, tips), (2, tips)]]
    for tip in range(3, tips):
        joint = tips + tip - 2
        trees = [
            [*edges[:i], *edges[i + 1 :], (a, joint), (b, joint), (tip, joint)]
            for edges in trees
            for i, (a, b) in enumerate(edges)
        ]
    return [Topology.from_edges(edges) for edges in trees]


def simulated(tips, sites, seed, mean_length=0.05):
    """An alignment, and the tree that it evolved on."""
    rng = np.random.default_rng(seed)
    topology = random_topology(tips, rng)
    lengths = rng.exponential(mean_length, topology.branch_count)
    return simulate_alignment(topology, lengths, sites, rng), topology
