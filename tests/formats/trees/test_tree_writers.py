import shutil
import subprocess

import dendropy
import numpy as np
import pytest

from treevidence.formats.inputs import load_inputs
from treevidence.formats.names import normalise
from treevidence.formats.trees.consensus_writer import consensus_newick
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.formats.trees.trprobs_writer import trprobs_text
from treevidence.models.simulate import random_topology
from treevidence.trees.splits import tips_of
from treevidence.trees.topology import Topology

AWKWARD = ["001", "3", "1e5", "NA", "Homo sapiens", "Pan_paniscus", "O'Hara", "a(b):c", "[x]"]
AWKWARD += ["A/duck-7|é", "$x^2$", "semi;colon", "com,ma", 'a"b=c', "end", "{*}", "b\\c", "#1"]
TAXA = sorted(AWKWARD, key=normalise)
BLANK = dict.fromkeys(TAXA, "ACGT")
RNG = np.random.default_rng(1)
TOPOLOGIES = [random_topology(len(TAXA), RNG) for _ in range(4)]
WEIGHTS = [0.45, 0.3, 0.25, 1e-200]


def clades_by_name(splits, taxa):
    return {frozenset(normalise(taxa[tip]) for tip in tips_of(split)) for split in splits}


def dendropy_clades(tree, taxa):
    """Each inner branch's side without the first taxon, and its label."""
    taxa = [normalise(name) for name in taxa]
    assert sorted(leaf.taxon.label for leaf in tree.leaf_nodes()) == taxa
    found = {}
    for node in tree.internal_nodes(exclude_seed_node=True):
        side = frozenset(leaf.taxon.label for leaf in node.leaf_nodes())
        found[frozenset(taxa) - side if taxa[0] in side else side] = node.label
    return found


def read_with_dendropy(text, schema="newick"):
    return dendropy.TreeList.get(data=text, schema=schema, store_tree_weights=True)


def test_newick_is_read_back():
    text = "\n".join(to_newick(topology, TAXA) for topology in TOPOLOGIES)
    assert [tree.topology for tree in load_inputs(BLANK, text)[1]] == TOPOLOGIES
    for tree, topology in zip(read_with_dendropy(text), TOPOLOGIES, strict=True):
        assert set(dendropy_clades(tree, TAXA)) == clades_by_name(topology.splits(), TAXA)


def test_trprobs_is_read_back():
    text = trprobs_text(zip([7, 2, 9, 1], TOPOLOGIES, WEIGHTS, strict=True), TAXA)
    ours = load_inputs(BLANK, text)[1]
    assert [(tree.topology, tree.reference) for tree in ours] == [
        *zip(TOPOLOGIES, WEIGHTS, strict=True)
    ]
    assert [tree.name for tree in ours] == ["tree_7", "tree_2", "tree_9", "tree_1"]
    theirs = read_with_dendropy(text, "nexus")
    assert [tree.weight for tree in theirs] == WEIGHTS
    for tree, topology in zip(theirs, TOPOLOGIES, strict=True):
        assert set(dendropy_clades(tree, TAXA)) == clades_by_name(topology.splits(), TAXA)


def test_dendropy_reads_the_consensus_and_its_supports():
    splits = TOPOLOGIES[0].splits()[::2]
    (tree,) = read_with_dendropy(consensus_newick(dict.fromkeys(splits, 0.75), TAXA))
    assert dendropy_clades(tree, TAXA) == dict.fromkeys(clades_by_name(splits, TAXA), "0.7500")


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")
def test_iqtree_reads_the_consensus_and_matches_it_to_the_alignment(tmp_path):
    taxa = ["001", "A/duck-7|x", "Homo sapiens", "NA", "Pan_paniscus", "z.1"]
    rng = np.random.default_rng(1)
    rows = "".join(f"'{name}' {''.join(rng.choice(list('ACGT'), 40))}\n" for name in taxa)
    (tmp_path / "data.nex").write_text(
        "#NEXUS\nbegin data; dimensions ntax=6 nchar=40; format datatype=dna;\n"
        f"matrix\n{rows};\nend;\n"
    )
    splits = random_topology(len(taxa), rng).splits()[:2]
    (tmp_path / "consensus").write_text(consensus_newick(dict.fromkeys(splits, 0.9), taxa) + "\n")
    command = "iqtree2 -s data.nex -te consensus -m JC -seed 1 -nt 1 -pre out"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    (tree,) = read_with_dendropy((tmp_path / "out.treefile").read_text())
    assert set(dendropy_clades(tree, taxa)) == clades_by_name(splits, taxa)


def test_a_ladder_of_5000_taxa_needs_no_recursion():
    tips = 5_000
    taxa = [f"t{tip:04}" for tip in range(tips)]
    edges = [(0, tips), (tips - 1, 2 * tips - 3)]
    edges += [(tip, tips + tip - 1) for tip in range(1, tips - 1)]
    edges += [(node, node + 1) for node in range(tips, 2 * tips - 3)]
    ladder = Topology.from_edges(edges)
    for text in to_newick(ladder, taxa), consensus_newick(dict.fromkeys(ladder.splits(), 1), taxa):
        assert load_inputs(dict.fromkeys(taxa, "A"), text)[1][0].topology == ladder
