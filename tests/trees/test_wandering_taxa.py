"""Wandering taxa are planted in draws, and the pruned consensus is checked with dendropy."""

import dendropy
import numpy as np
import pytest
from report.infer.made_up_draws import made_up_draws

from treevidence.formats.trees.newick_writer import to_newick
from treevidence.trees.splits import tips_of
from treevidence.trees.topology import Topology
from treevidence.trees.wandering_taxa import wandering_taxa


def with_wanderers(topologies, singles, pairs=0):
    """The new tips come first, and join a random branch of each tree, alone or as sisters."""
    rng, added, trees = np.random.default_rng(5), singles + 2 * pairs, []
    for topology in topologies:
        tips = topology.tip_count + added
        edges = [(a + added, b + added) for a, b in enumerate(topology.parents.tolist())]
        free = iter(range(2 * tips - 2 - added, 2 * tips - 2))
        tops = [*range(singles), *(next(free) for _ in range(pairs))]
        for top in tops:
            (one, other), joint = edges.pop(rng.integers(len(edges))), next(free)
            edges += [(one, joint), (other, joint), (top, joint)]
        edges += [(singles + i, tops[singles + i // 2]) for i in range(2 * pairs)]
        trees.append(Topology.from_edges(edges))
    return trees, rng.gamma(2, 0.05, (len(trees), 2 * tips - 3))


def names(count):
    return [f"t{tip}" for tip in range(count)]


@pytest.mark.parametrize(("singles", "pairs"), [(1, 0), (4, 0), (1, 1)])
def test_the_planted_taxa_are_found_and_no_others(singles, pairs):
    trees, lengths = with_wanderers(made_up_draws(60, 150)[0], singles, pairs)
    found = wandering_taxa(names(trees[0].tip_count), trees, lengths)
    assert found.tips == tuple(range(singles + 2 * pairs))
    assert (found.after >= found.before).all()


@pytest.mark.parametrize("tips", [3, 4, 5, 8, 20, 100])
def test_local_doubt_is_not_wandering(tips):
    for seed in range(4):
        assert wandering_taxa(names(tips), *made_up_draws(tips, 60, seed)) is None


def test_where_all_taxa_wander_none_is_blamed():
    trees, lengths = with_wanderers(made_up_draws(3, 200)[0], 12)
    assert wandering_taxa(names(15), trees, lengths) is None


def test_the_consensus_is_that_of_the_pruned_draws():
    trees, lengths = with_wanderers(made_up_draws(12, 41, seed=3)[0], 2)
    taxa = names(14)
    found = wandering_taxa(taxa, trees, lengths)
    assert found.tips == (0, 1)
    everyone, drawn = frozenset(taxa[2:]), {}
    for topology, row in zip(trees, lengths, strict=True):
        tree = dendropy.Tree.get(data=to_newick(topology, taxa, row), schema="newick")
        own = {}
        for node in tree.nodes(lambda node: node.parent_node):
            side = everyone & {leaf.taxon.label for leaf in node.leaf_nodes()}
            split = frozenset([side, everyone - side])
            own[split] = own.get(split, 0) + node.edge_length
        for split, length in own.items():
            if all(split):
                drawn.setdefault(split, []).append(length)
    ours = {}
    for clade, branch in found.consensus.branches.items():
        side = frozenset(found.consensus.taxa[tip] for tip in tips_of(clade))
        ours[frozenset([side, everyone - side])] = branch
    assert set(ours) == {split for split, values in drawn.items() if len(values) > 20}
    for split, branch in ours.items():
        assert branch.length.mean == pytest.approx(np.mean(drawn[split]), rel=1e-5)
        assert (branch.probability or 1) == len(drawn[split]) / 41
