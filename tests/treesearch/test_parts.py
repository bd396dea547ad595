"""Starting trees, the frontier and the clade distribution."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from treesearch.topology_space import simulated

from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_alignment, load_inputs
from treevidence.trees._parsimony import GrowingTree
from treevidence.trees.starting_trees import jc69_distances, neighbour_joining, random_parsimony
from treevidence.treesearch.clades import CladeDistribution
from treevidence.treesearch.frontier import Frontier
from treevidence.treesearch.landscape import Point


@pytest.mark.parametrize("tips", [3, 4, 30])
def test_neighbour_joining_recovers_a_tree_from_its_path_lengths(tips):
    _, topology = simulated(tips, 1, seed=tips)
    branches = topology.branch_count
    graph = np.zeros((branches + 1, branches + 1))
    graph[range(branches), topology.parents] = np.random.default_rng(0).uniform(0.01, 1, branches)
    assert neighbour_joining(shortest_path(graph, directed=False)[:tips, :tips]) == topology


def test_distances_skip_ambiguous_sites_and_stay_finite():
    distances = jc69_distances(load_alignment({"a": "AAAAAN", "b": "AAAC-G", "c": "------"}))
    assert distances[0, 1] == pytest.approx(-0.75 * math.log(1 - 4 / 3 * 1 / 4))
    assert np.isfinite(distances).all()


def test_parsimony_recovers_a_tree_from_sites_without_conflict():
    alignment, topology = simulated(20, 1, seed=3)
    columns = [[4 if split >> tip & 1 else 8 for tip in range(20)] for split in topology.splits()]
    alignment = Alignment(alignment.taxa, np.array(columns * 30, dtype=np.uint8).T)
    rng = np.random.default_rng(0)
    assert {random_parsimony(alignment, rng) for _ in range(5)} == {topology}


def _changes(parents: dict[int, int], root: int, states: np.ndarray) -> int:
    """Sankoff's count, which shares no step with Fitch's."""

    def costs(node: int) -> np.ndarray:
        total = np.zeros((4, states.shape[1]))
        if node < len(states):
            total[states[node] >> np.arange(4)[:, None] & 1 == 0] = np.inf
        for below in (costs(child) for child, parent in parents.items() if parent == node):
            total += np.minimum(below, below.min(axis=0) + 1)
        return total

    return int(costs(root).min(axis=0).sum())


@pytest.mark.parametrize("sites", [64, 192])
def test_parsimony_adds_each_taxon_where_it_costs_least(sites):
    tips, rng = 18, np.random.default_rng(sites)
    states = simulated(tips, sites, seed=1)[0].states.copy()
    states[rng.random(states.shape) < 0.1] |= 5
    planes = states.reshape(tips, -1, 1, 64) & np.array([[1], [2], [4], [8]], dtype=np.uint8)
    tree = GrowingTree(np.packbits(planes, axis=-1).view(np.uint64).reshape(tips, -1), 0, 1)
    before = {1: 0}
    for joint, tip in enumerate(range(2, tips), tips):
        tree.add(np.array([tip], dtype=np.intc), rng.random(len(before)))
        options = [before | {joint: before[node], node: joint, tip: joint} for node in before]
        before = {node: parent for node, parent in enumerate(tree.parents.tolist()) if parent >= 0}
        assert before in options
        assert _changes(before, 0, states) == min(_changes(each, 0, states) for each in options)


def test_the_frontier_gives_each_tree_once_at_its_best_and_forgets_the_worst():
    visited = {7}
    frontier, parent = Frontier(visited, capacity=3), Point(None, None, -100.0)
    frontier.add(parent, [(-5, 1, "poor"), (-1, 1, "good"), (-2, 2, ""), (0, 7, ""), (-9, 3, "")])
    taken = frontier.take(10, above=-108)
    assert [(candidate.label, candidate.move) for candidate in taken] == [(1, "good"), (2, "")]
    visited |= {1, 2}
    frontier.add(parent, [(-label, label, "") for label in range(10, 20)])
    assert [candidate.label for candidate in frontier.candidates()] == [3, 10, 11]
    assert frontier.floor == -112


def test_clades_recombine_in_proportion():
    newicks = ["(a,((b,c),d),((e,f),g));", "(a,((b,d),c),((e,g),f));"]
    _, (one, other) = load_inputs(dict.fromkeys("abcdefg", "A"), newicks)
    clades = CladeDistribution([(one.topology, 3), (other.topology, 1)])
    rng = np.random.default_rng(0)
    draws = Counter(clades.draw(rng) for _ in range(2000))
    stated = {topology: math.exp(log_probability) for topology, log_probability in draws}
    assert stated[one.topology] == pytest.approx(9 / 16)
    assert sorted(stated.values()) == pytest.approx(np.array([1, 3, 3, 9]) / 16)
    for (topology, _), count in draws.items():
        assert count / 2000 == pytest.approx(stated[topology], abs=0.04)
