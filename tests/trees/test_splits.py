import dendropy
import numpy as np
import pytest
from dendropy.calculate.treecompare import symmetric_difference
from scipy.stats import entropy

from treevidence.formats.trees.consensus_writer import consensus_newick
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models.simulate import random_topology
from treevidence.trees.distances import kl_divergence, rmsd, robinson_foulds
from treevidence.trees.splits import SplitIndex, majority_splits, smaller_side

TAXA = list("abcdefg")


def read(newicks):
    namespace = dendropy.TaxonNamespace(TAXA)  # so that its bits are ours
    return dendropy.TreeList.get(
        data="".join(newicks), schema="newick", rooting="force-unrooted", taxon_namespace=namespace
    )


@pytest.mark.parametrize("seed", range(8))
def test_probabilities_and_consensus_match_dendropy(seed):
    rng = np.random.default_rng(seed)
    topologies = [random_topology(len(TAXA), rng) for _ in range(5)]
    weights = rng.dirichlet(np.ones(5))
    trees = read(to_newick(topology, TAXA) for topology in topologies)
    for tree, weight in zip(trees, weights, strict=True):
        tree.weight = weight
    distribution = trees.split_distribution(use_tree_weights=True)
    theirs = {s: distribution[s] for s in distribution if 1 < s.bit_count() < len(TAXA) - 1}

    ours = SplitIndex(topologies).by_split(weights)
    assert ours == pytest.approx(theirs)

    (consensus,) = read([consensus_newick(ours, TAXA)])
    consensus.encode_bipartitions()
    supports = {
        node.bipartition.split_bitmask: float(node.label)
        for node in consensus.internal_nodes(exclude_seed_node=True)
    }
    assert supports == pytest.approx({s: p for s, p in theirs.items() if p > 0.5}, abs=5e-5)
    distance = robinson_foulds(topologies[0].splits(), topologies[1].splits())
    assert distance == symmetric_difference(trees[0], trees[1])


def test_a_split_of_every_tree_is_exactly_certain():
    rng = np.random.default_rng(1)
    index = SplitIndex([random_topology(5, rng)] * 200)
    weights = rng.dirichlet(np.ones(200))
    assert index.probabilities(weights).tolist() == [1, 1]
    assert index.standard_errors(weights, np.ones(200)).tolist() == [0, 0]


def test_a_tie_is_no_majority_whatever_the_rounding():
    tied = {0b0110: 0.5000000000000001, 0b1100: 0.5000000000000001}
    assert majority_splits(tied) == set()
    assert consensus_newick(tied, "abcd") == "(a,b,c,d);"


def test_a_split_is_named_by_its_smaller_side():
    assert smaller_side(0b0000110, TAXA) == ["b", "c"]
    assert smaller_side(0b1111010, TAXA) == ["a", "c"]


def test_rmsd():
    assert rmsd([0.5, 1.0], [0.2, 0.6]) == pytest.approx(0.5 / np.sqrt(2))
    assert rmsd([], []) == 0


def test_kl_matches_scipy_and_stays_finite():
    expected = entropy([5, 3, 0], [0.2, 0.7, 0.1])
    assert kl_divergence([5, 3, 0], np.log([2, 7, 1]) - 9_000) == pytest.approx(expected)
    assert kl_divergence([1, 1], [0, -2_000]) == pytest.approx(1_000 - np.log(2))
