"""The consensus and its roots, against dendropy's own summaries of the same draws."""

from itertools import combinations

import dendropy
import numpy as np
import pytest
from report.infer.made_up_draws import (
    AWKWARD,
    frequencies,
    made_up_consensus,
    made_up_draws,
    species,
)

from treevidence.formats.trees.nexus_writer import consensus_nex, consensus_tre, samples_t
from treevidence.trees.consensus import Branch, Consensus, Interval, majority_rule
from treevidence.trees.splits import as_bits, tips_of


def read(text, schema="newick"):
    return dendropy.Tree.get(data=text, schema=schema)


def names_below(node):
    return frozenset(leaf.taxon.label for leaf in node.leaf_nodes())


def by_split(tree):
    everyone = names_below(tree.seed_node)
    sides = {node: names_below(node) for node in tree if node.parent_node}
    return {frozenset([side, everyone - side]): node for node, side in sides.items()}


def distances(tree):
    matrix = tree.phylogenetic_distance_matrix()
    taxa = sorted(tree.taxon_namespace, key=lambda taxon: taxon.label)
    return [matrix.distance(*pair) for pair in combinations(taxa, 2)]


def supports(tree):
    return {split: node.label for split, node in by_split(tree).items() if node.label}


def test_lengths_and_intervals_are_those_of_the_draws_that_have_the_branch():
    topologies, lengths = made_up_draws(len(AWKWARD), 41, seed=3)
    tree = majority_rule(AWKWARD, frequencies(topologies), topologies, lengths)
    drawn = {}
    for draw in dendropy.TreeList.get(
        data=samples_t(AWKWARD, topologies, lengths, ["ID: 1"]), schema="nexus"
    ):
        for split, node in by_split(draw).items():
            drawn.setdefault(split, []).append(node.edge_length)
    annotated = by_split(read(consensus_nex(tree), "nexus"))
    assert set(annotated) == {split for split, values in drawn.items() if len(values) > 20}
    assert any(20 < len(values) < 41 for values in drawn.values())
    assert names_below(next(iter(annotated.values())).parent_node) == set(AWKWARD)
    for split, node in annotated.items():
        assert node.edge_length == pytest.approx(np.mean(drawn[split]), rel=1e-4)
        notes = node.annotations.values_as_dict() | node.edge.annotations.values_as_dict()
        interval = np.quantile(drawn[split], [0.025, 0.975])
        assert list(map(float, notes["length_95%_CI"])) == pytest.approx(interval, rel=1e-4)
        assert float(notes.get("prob", 1)) == pytest.approx(len(drawn[split]) / 41, abs=1e-4)


def test_awkward_names_come_back_from_the_newick():
    assert names_below(read(consensus_tre(made_up_consensus(AWKWARD))).seed_node) == set(AWKWARD)


@pytest.mark.parametrize(("tips", "seed"), [(3, 0), (4, 1), (5, 2), *((12, s) for s in range(8))])
def test_the_midpoint_is_halfway_along_the_longest_path(tips, seed):
    unrooted = made_up_consensus(species(tips), seed=seed)
    before, after = (read(consensus_tre(t)) for t in (unrooted, unrooted.rooted_at_midpoint()))
    assert distances(after) == pytest.approx(distances(before), rel=1e-4)
    assert supports(after) == supports(before)
    reaches = [
        max(leaf.distance_from_root() for leaf in side.leaf_nodes())
        for side in after.seed_node.child_nodes()
    ]
    assert reaches == pytest.approx([max(distances(before)) / 2] * 2, rel=1e-4)


def test_any_side_of_any_branch_can_be_the_outgroup():
    unrooted = made_up_consensus(species(9), seed=4)
    before = read(consensus_tre(unrooted))
    for clade in unrooted.branches:
        for side in clade, unrooted.root ^ clade:
            after = read(consensus_tre(unrooted.rooted_by_outgroup(list(tips_of(side)))))
            wanted = {unrooted.taxa[tip].replace("_", " ") for tip in tips_of(side)}
            assert wanted in list(map(names_below, after.seed_node.child_nodes()))
            assert len(after.seed_node.child_nodes()) == 2
            assert supports(after) == supports(before)
            assert distances(after) == pytest.approx(distances(before), rel=1e-4)


@pytest.mark.parametrize(("outgroup", "used"), [([0, 3, 4], [3, 4]), ([5, 0], [5]), ([0, 5], [0])])
def test_a_scattered_outgroup_roots_on_its_largest_part_and_adds_no_clade(outgroup, used):
    branch = Branch(Interval(1, 1, 1))
    tree = Consensus("abcdef", dict.fromkeys([1, 2, 4, 8, 16, 32, 0b11000, 0b110], branch))
    rooted = tree.rooted_by_outgroup(outgroup)
    assert as_bits(used) in rooted.children[rooted.root]
    assert len(rooted.branches) == len(tree.branches) + 1


def test_a_ladder_of_3000_taxa_needs_no_recursion():
    tips = 3000
    clades = [1 << tip for tip in range(tips)] + [(2 << last) - 2 for last in range(2, tips - 1)]
    ladder = Consensus(species(tips), dict.fromkeys(clades, Branch(Interval(1, 1, 1))))
    assert consensus_tre(ladder.rooted_at_midpoint()).count("(") == tips - 1
