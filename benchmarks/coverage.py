"""How often does CLIS's 95% interval cover a long reference run?

TREEVIDENCE_MIRROR=... python benchmarks/coverage.py [--seed S] [--output runs.tsv]
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from treevidence.estimators.table import METHODS
from treevidence.io.inputs import load_inputs
from treevidence.model.alignment import ANY_BASE, Alignment
from treevidence.model.simulate import random_topology, simulate_alignment
from treevidence.model.tree import Tree
from treevidence.runner import Row, estimate_rows
from treevidence.settings import CLIS_DRAWS, Settings

RUNS_A_TREE = 12
TREES_A_DATASET = 10
LONG_CLIS = Settings(draws=40 * CLIS_DRAWS)
LONG_GSS = Settings(chain_draws=20_000, rungs=6, ladder_shape=0.7)

# Name: how many, and the ranges of taxa, sites and mean branch length.
SIMULATIONS = {
    "small": (10, (5, 15), (100, 1000), (0.005, 0.08)),
    "few sites": (12, (5, 30), (2, 30), (0.03, 0.2)),
    "long branches": (12, (5, 20), (100, 1000), (0.15, 0.6)),
    "missing data": (8, (8, 20), (200, 1000), (0.02, 0.1)),
    "wrong tree": (8, (5, 20), (100, 500), (0.02, 0.15)),
    "200 taxa": (4, (200, 200), (300, 1000), (0.02, 0.06)),
}

Case = tuple[str, Alignment, Tree]


def real_cases(mirror: Path, rng: np.random.Generator) -> Iterator[Case]:
    for number in range(1, 6):
        credible_set = mirror / f"JC_no_gamma_credible_set_ds{number}"
        alignment, trees = load_inputs(mirror / f"DS{number}.nex", credible_set, top=1000)
        for index in rng.permutation(len(trees))[:TREES_A_DATASET]:
            yield f"DS{number}", alignment, trees[index]


def simulated_cases(rng: np.random.Generator) -> Iterator[Case]:
    for name, (count, taxa, sites, lengths) in SIMULATIONS.items():
        for position in range(1, count + 1):
            tips, length = (int(rng.integers(*ends, endpoint=True)) for ends in (taxa, sites))
            topology = random_topology(tips, rng)
            branches = rng.exponential(rng.uniform(*lengths), topology.branch_count)
            alignment = simulate_alignment(topology, branches, length, rng)
            if name == "missing data":
                for row in rng.permutation(tips)[:3]:
                    alignment.states[row, int(length * rng.choice([0, 0.02, 0.2, 0.5])) :] = (
                        ANY_BASE
                    )
            if name == "wrong tree":
                topology = random_topology(tips, rng)
            yield name, alignment, Tree(position, "", topology)


def reference(alignment: Alignment, tree: Tree, seed: int) -> Row:
    """A long run of CLIS; if that warns, of GSS, whose chains do not share its weakness."""
    for method, settings in (("CLIS", LONG_CLIS), ("GSS", LONG_GSS)):
        (row,) = estimate_rows(
            alignment, [tree], [METHODS[method]], settings, replicates=[0], seed=seed
        )
        if not row.warning:
            break
    return row


def runs_of(case: Case, seed: int) -> pd.DataFrame:
    name, alignment, tree = case
    replicates = range(1, RUNS_A_TREE + 1)
    rows = estimate_rows(
        alignment, [tree], [METHODS["CLIS"]], Settings(), replicates=replicates, seed=seed
    )
    runs = pd.DataFrame(rows).assign(data=name, error=np.nan)
    if (runs.warning == "").any():
        runs["error"] = runs.log_marginal - reference(alignment, tree, seed).log_marginal
    return runs


def summarise(runs: pd.DataFrame) -> dict[str, float]:
    trusted = runs[runs.warning == ""]
    return {
        "runs": len(runs),
        "warned %": 100 * (1 - len(trusted) / len(runs)),
        "covered %": 100 * (trusted.error.abs() <= 1.96 * trusted.std_error).mean(),
        "median std_error": trusted.std_error.median(),
        "largest error": trusted.error.abs().max(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, help="for a table of all runs")
    arguments = parser.parse_args()
    if "TREEVIDENCE_MIRROR" not in os.environ:
        parser.error("set TREEVIDENCE_MIRROR to a folder that holds DS1 to DS5")
    rng = np.random.default_rng(arguments.seed)
    cases = [*real_cases(Path(os.environ["TREEVIDENCE_MIRROR"]), rng), *simulated_cases(rng)]
    runs = pd.concat([runs_of(case, arguments.seed) for case in cases])
    if arguments.output:
        runs.to_csv(arguments.output, sep="\t", index=False)
    groups = {"DS1 to DS5": runs[runs.data.str.startswith("DS")]}
    groups |= {name: runs[runs.data == name] for name in SIMULATIONS} | {"all": runs}
    table = pd.DataFrame({name: summarise(group) for name, group in groups.items()})
    print(table.T.round(3).to_string())


if __name__ == "__main__":
    main()
