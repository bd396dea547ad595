"""Topologies by brute force, and simulated data, with none of the search's code."""

import numpy as np

from treevidence.models.simulate import random_topology, simulate_alignment, simulate_under
from treevidence.models.specification import Model


def simulated(tips, sites, seed, mean_length=0.05):
    """An alignment, and the tree that it evolved on."""
    rng = np.random.default_rng(seed)
    topology = random_topology(tips, rng)
    lengths = rng.exponential(mean_length, topology.branch_count)
    return simulate_alignment(topology, lengths, sites, rng), topology


def evolved(tips, sites, seed, mean_length=0.1):
    """An alignment under GTR+G that is far from JC69, and the tree that it evolved on."""
    rng = np.random.default_rng(seed)
    topology = random_topology(tips, rng)
    lengths = rng.exponential(mean_length, topology.branch_count)
    point = np.append(lengths, [1.5, 6, 0.7, 1.2, 9, 1.6, 0.5, 0.7, 0.4])
    return simulate_under(Model.parse("GTR+G"), topology, point, sites, rng), topology
