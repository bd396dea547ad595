"""Simulate the example's loci under HKY, into the folder `loci` beside this script."""

from pathlib import Path

import dendropy
import numpy as np

from treevidence.data.alphabets import ALPHABETS
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import simulate_under
from treevidence.models.specification import Model
from treevidence.trees.splits import as_bits, as_split
from treevidence.trees.topology import Topology

SEED = 1
SPECIES = (
    "(shark:12,trout:10,(frog:9,((lizard:7,(turtle:4,(crocodile:4,chicken:5):1):1):2,"
    "(opossum:5,(mouse:4,human:3):2):3):2):3);"
)
# The crocodile's sequence is of another copy of the gene, which is older than the tetrapods.
WITH_PARALOGUE = (
    "(shark:12,trout:10,(crocodile:12,(frog:9,((lizard:7,(turtle:4,chicken:6):1):2,"
    "(opossum:5,(mouse:4,human:3):2):3):2):2):1);"
)
PARALOGUE = "gene6"
LACKING = {"gene3": ["turtle"], "gene8": ["opossum", "shark"]}


def simulate_locus(newick: str, model: str, sites: int, rng: np.random.Generator) -> dict[str, str]:
    """The tree's lengths are in percent. Each locus has its own rate, and each branch too."""
    tree = dendropy.Tree.get(data=newick, schema="newick", preserve_underscores=True)
    tips = tree.leaf_nodes()
    number = {node: place for place, node in enumerate([*tips, *tree.internal_nodes()])}
    nodes = [node for node in tree if node.parent_node]
    topology = Topology.from_edges([(number[node], number[node.parent_node]) for node in nodes])
    inner = {
        as_split(as_bits(map(number.get, node.leaf_iter())), len(tips)): node for node in nodes
    }
    percents = [node.edge_length for node in [*tips, *map(inner.get, topology.splits())]]
    lengths = np.array(percents) / 100 * rng.gamma(8, 1 / 8) * rng.gamma(8, 1 / 8, len(percents))
    parsed = Model.parse(model)
    size = layout_of(parsed).size
    coordinates = layout_of(parsed).start * rng.lognormal(0, 0.2, size)
    coordinates[:1] *= 4  # kappa, which proteins lack
    alignment = simulate_under(parsed, topology, np.append(lengths, coordinates), sites, rng)
    alphabet = ALPHABETS[parsed.substitutions[0].kind]
    letters = dict(zip(alphabet.definite, alphabet.states, strict=True))
    rows = [map(letters.get, row) for row in alignment.states]
    return {tip.taxon.label: "".join(row) for tip, row in zip(tips, rows, strict=True)}


def fasta(sequences: dict[str, str]) -> str:
    return "".join(f">{name}\n{bases}\n" for name, bases in sequences.items())


if __name__ == "__main__":
    folder = Path(__file__).with_name("loci")
    folder.mkdir(exist_ok=True)
    for place in range(1, 9):
        name, rng = f"gene{place}", np.random.default_rng([SEED, place])
        tree = WITH_PARALOGUE if name == PARALOGUE else SPECIES
        sequences = simulate_locus(tree, "HKY", int(rng.integers(250, 450)), rng)
        for taxon in LACKING.get(name, []):
            del sequences[taxon]
        (folder / f"{name}.fasta").write_text(fasta(sequences))
