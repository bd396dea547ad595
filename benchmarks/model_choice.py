"""Is the model that `compare` chooses the true one as often as its posterior says?

Each alignment comes from one of the default 24 models, with all parameters drawn from the default
priors. The simulation shares no code with the likelihood or the priors that it tests.

python benchmarks/model_choice.py [--alignments N] [--seed S] [--output runs.tsv]
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.linalg import expm

import treevidence
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models.simulate import random_topology

TAXA = (5, 8)
SITES = (30, 150)
# For each of AC, AG, AT, CG, CT and GT its kind of rate, and whether the frequencies are free.
EQUAL, KAPPA, FREE = [0] * 6, [0, 1, 0, 0, 1, 0], list(range(6))
MATRICES = {
    "JC": (EQUAL, False),
    "F81": (EQUAL, True),
    "K80": (KAPPA, False),
    "HKY": (KAPPA, True),
    "SYM": (FREE, False),
    "GTR": (FREE, True),
}
MODELS = list(product(MATRICES, ["", "+I", "+G", "+I+G"]))


def draw_matrix(name: str, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A rate matrix of one substitution a site, and its frequencies."""
    kinds, is_free = MATRICES[name]
    frequencies = rng.dirichlet(np.ones(4)) if is_free else np.full(4, 0.25)
    matrix = np.zeros((4, 4))
    matrix[np.triu_indices(4, 1)] = rng.dirichlet(np.ones(max(kinds) + 1))[kinds]
    matrix = (matrix + matrix.T) * frequencies
    matrix -= np.diag(matrix.sum(axis=1))
    return matrix / -(frequencies @ matrix.diagonal()), frequencies


def draw_speeds(parts: str, sites: int, rng: np.random.Generator) -> np.ndarray:
    speeds = np.ones(sites)
    if "+G" in parts:
        shape = rng.exponential()
        ends = stats.gamma.ppf(np.linspace(0, 1, 5), shape)
        speeds = rng.choice(4 * np.diff(special.gammainc(shape + 1, ends)), sites)
    if "+I" in parts:
        pinvar = rng.random()
        speeds = speeds * (rng.random(sites) > pinvar) / (1 - pinvar)
    return speeds


def simulate(name: str, parts: str, rng: np.random.Generator) -> tuple[dict[str, str], str]:
    """Sequences by name, and their tree."""
    tips, sites = (int(rng.integers(*ends, endpoint=True)) for ends in (TAXA, SITES))
    topology = random_topology(tips, rng)
    lengths = rng.exponential(10) * rng.dirichlet(np.ones(topology.branch_count))
    matrix, frequencies = draw_matrix(name, rng)
    speeds = draw_speeds(parts, sites, rng)
    bases = {topology.branch_count: rng.choice(4, sites, p=frequencies)}
    for node in reversed(range(topology.branch_count)):
        changes = expm(matrix * (lengths[node] * speeds)[:, None, None])
        rows = changes[np.arange(sites), bases[topology.parents[node]]]
        bases[node] = (rows.cumsum(axis=1)[:, :3] < rng.random((sites, 1))).sum(axis=1)
    taxa = [f"t{tip}" for tip in range(tips)]
    sequences = {taxon: "".join("ACGT"[b] for b in bases[tip]) for tip, taxon in enumerate(taxa)}
    return sequences, to_newick(topology, taxa)


def trial(seed: int, number: int) -> dict[str, object]:
    rng = np.random.default_rng([seed, number])
    name, parts = MODELS[rng.integers(len(MODELS))]
    with warnings.catch_warnings(action="ignore", category=treevidence.TreevidenceWarning):
        table = treevidence.compare(*simulate(name, parts, rng), seed=number)
    is_true = table["model"] == name + parts
    has_gamma = table["model"].str.contains("+G", regex=False)
    return {
        "true": name + parts,
        "chosen": table["model"][0],
        "posterior": table["posterior"][0],
        "posterior_of_true": table["posterior"][is_true].sum(),
        "posterior_of_gamma": table["posterior"][has_gamma].sum(),
        "warned": (table["warning"] != "").sum(),
        "posterior_warned": table["posterior"][table["warning"] != ""].sum(),
    }


def calibration(probabilities: pd.Series, happened: pd.Series) -> dict[str, float]:
    variance = (probabilities * (1 - probabilities)).sum()
    return {
        "alignments": len(happened),
        "mean posterior": probabilities.mean(),
        "share true": happened.mean(),
        "sampling error": np.sqrt(variance) / max(len(happened), 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--alignments", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, help="for a table of all runs")
    arguments = parser.parse_args()
    runs = pd.DataFrame(trial(arguments.seed, number) for number in range(arguments.alignments))
    if arguments.output:
        runs.to_csv(arguments.output, sep="\t", index=False)
    is_right, is_sure = runs["true"] == runs["chosen"], runs["posterior"] > 0.5
    rows = {
        "the chosen model": calibration(runs["posterior"], is_right),
        "  above 0.5": calibration(runs["posterior"][is_sure], is_right[is_sure]),
        "  below 0.5": calibration(runs["posterior"][~is_sure], is_right[~is_sure]),
        "any with +G": calibration(runs["posterior_of_gamma"], runs["true"].str.endswith("+G")),
    }
    print(pd.DataFrame(rows).T.round(3).to_string())
    print(f"Rows with a warning: {runs['warned'].mean() / len(MODELS):.1%}")


if __name__ == "__main__":
    main()
