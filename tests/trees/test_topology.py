from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from treevidence.models.simulate import random_topology
from treevidence.trees.topology import Topology


@given(st.integers(3, 40), st.integers(0, 2**32))
def test_the_order_of_edges_and_inner_nodes_does_not_matter(tips, seed):
    rng = np.random.default_rng(seed)
    topology = random_topology(tips, rng)
    renamed = np.concatenate([np.arange(tips), tips + rng.permutation(tips - 2)])
    edges = renamed[np.array(list(enumerate(topology.parents)))]
    assert Topology.from_edges(rng.permuted(rng.permutation(edges), axis=1)) == topology


def test_random_topologies_are_uniform_and_told_apart_by_their_splits():
    rng = np.random.default_rng(0)
    counts = Counter(random_topology(6, rng) for _ in range(3000))
    assert len(counts) == len({frozenset(topology.splits()) for topology in counts}) == 105
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.parametrize("edges", [[(0, 1)], [(0, 3), (1, 3), (1, 3)], [(0, 3), (1, 3), (2, 9)]])
def test_other_graphs_are_refused(edges):
    with pytest.raises(ValueError, match="unrooted binary tree"):
        Topology.from_edges(edges)
