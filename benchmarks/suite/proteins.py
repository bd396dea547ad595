"""Alignments of proteins, each with a tree: one simulated, and the real ones that are at hand."""

from pathlib import Path

import numpy as np

from suite.bench import Bench
from suite.datasets import Dataset
from suite.points import LG_G
from suite.real_data import ANALYSES, EXAMPLES, VARIABLE, credit, real_folder
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.trees.input_tree import Tree
from treevidence.trees.starting_trees import starting_trees

_REAL = {
    "ovomucoids": f"Debian's package mrbayes puts its file in {EXAMPLES}",
    "proteins140": f"{VARIABLE} names the folder of its file",
}


def protein_datasets(bench: Bench) -> tuple[list[Dataset], list[str]]:
    """Also sentences on their sources, and on those that are missing."""
    rng, folder = np.random.default_rng(1), real_folder() or Path()
    topology = random_topology(bench.size(50, 10), rng)
    point = np.append(rng.exponential(0.1, topology.branch_count), 1)
    simulated = simulate_under(LG_G, topology, point, bench.size(1000, 100), rng)
    datasets, notes = [Dataset("simulated", simulated, [Tree(1, "true", topology)], [])], []
    for name, remedy in _REAL.items():
        if (file := folder / ANALYSES[name].file).exists():
            alignment = ANALYSES[name].alignment(folder)
            tree = Tree(1, "start", next(starting_trees(alignment, rng)))
            datasets.append(Dataset(name, alignment, [tree], [file]))
        else:
            notes.append(f"Skipped {name}. {remedy}.")
    if real := [dataset.name for dataset in datasets[1:]]:
        notes.append(credit(real))
    return datasets, notes
