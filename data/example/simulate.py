"""Simulate the example's alignments under JC69, into the folder of this script."""

from pathlib import Path

import numpy as np

from treevidence.models.simulate import random_topology, simulate_alignment

SEED = 1
SIZES = {"sim10": (10, 300), "sim14": (14, 350)}  # taxa and sites


def simulate(taxa: int, sites: int, rng: np.random.Generator) -> str:
    """Two inner branches and one tip have no length, and two inner branches are very short.

    The data cannot resolve those, so that the posterior is spread over many topologies.
    """
    topology = random_topology(taxa, rng)
    lengths = 0.02 + rng.exponential(0.04, topology.branch_count)
    inner = rng.permutation(np.arange(taxa, topology.branch_count))
    lengths[[*inner[:2], rng.integers(taxa)]] = 0
    lengths[inner[2:4]] = 2 / sites
    alignment = simulate_alignment(topology, lengths, sites, rng)
    sequences = np.array(list("ACGT"))[np.log2(alignment.states).astype(int)]
    return "".join(
        f">{name}\n{''.join(bases)}\n"
        for name, bases in zip(alignment.taxa, sequences, strict=True)
    )


if __name__ == "__main__":
    for name, (taxa, sites) in SIZES.items():
        text = simulate(taxa, sites, np.random.default_rng([SEED, taxa]))
        Path(__file__).with_name(f"{name}.fasta").write_text(text)
