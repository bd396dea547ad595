"""How often does CLIS's 95% interval cover a long reference run?

TREEVIDENCE_MIRROR=... python benchmarks/coverage.py [--study JC|GTR] [--output runs.tsv]
"""

import argparse
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_inputs
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.runner import Row, estimate_rows
from treevidence.models.prior import prior_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.settings import CLIS_DRAWS, Settings
from treevidence.trees.input_tree import Tree

REAL = "DS1 to DS5"
RUNS_A_TREE = 12
LONG_CLIS = Settings(draws=40 * CLIS_DRAWS)
LONG_GSS = Settings(chain_draws=20_000, rungs=6, ladder_shape=0.7)


class Simulation(NamedTuple):
    count: int
    taxa: tuple[int, int]
    sites: tuple[int, int]
    mean_length: tuple[float, float]
    true_model: str = "JC"
    model: str = "JC"


SIMULATIONS = {
    "JC": {
        "small": Simulation(10, (5, 15), (100, 1000), (0.005, 0.08)),
        "few sites": Simulation(12, (5, 30), (2, 30), (0.03, 0.2)),
        "long branches": Simulation(26, (5, 20), (100, 1000), (0.15, 0.6)),
        "missing data": Simulation(26, (8, 20), (200, 1000), (0.02, 0.1)),
        "wrong tree": Simulation(8, (5, 20), (100, 500), (0.02, 0.15)),
        "200 taxa": Simulation(4, (200, 200), (300, 1000), (0.02, 0.06)),
    },
    "GTR": {
        "+G": Simulation(14, (5, 20), (100, 1000), (0.02, 0.2), "GTR+G", "GTR+G"),
        "+I+G": Simulation(14, (5, 20), (100, 1000), (0.02, 0.2), "GTR+I+G", "GTR+I+G"),
        "equal rates, +G": Simulation(10, (5, 20), (100, 1000), (0.02, 0.2), "HKY", "GTR+G"),
        "equal rates, +I+G": Simulation(10, (5, 20), (100, 1000), (0.02, 0.2), "JC", "GTR+I+G"),
        "few changes": Simulation(10, (5, 25), (100, 1000), (1e-4, 2e-3), "HKY", "GTR+I+G"),
        "missing data": Simulation(10, (8, 20), (200, 1000), (0.02, 0.1), "GTR+G", "GTR+G"),
    },
}
# The models of the real trees, and how many trees each has from each dataset.
REAL_MODELS = {"JC": (["JC"], 10), "GTR": (["GTR+G", "GTR+I+G"], 2)}


class Case(NamedTuple):
    data: str
    alignment: Alignment
    tree: Tree
    model: Model


def model_named(name: str) -> Model:
    return Model() if name == "JC" else Model.parse(name, "gammadir")


def real_cases(study: str, mirror: Path, rng: np.random.Generator) -> Iterator[Case]:
    names, count = REAL_MODELS[study]
    for number in range(1, 6):
        credible_set = mirror / f"JC_no_gamma_credible_set_ds{number}"
        alignment, trees = load_inputs(mirror / f"DS{number}.nex", credible_set, top=1000)
        for name in names:
            for index in rng.permutation(len(trees))[:count]:
                yield Case(REAL, alignment, trees[index], model_named(name))


def simulated_cases(study: str, rng: np.random.Generator) -> Iterator[Case]:
    """The true model's own parameters are drawn from their priors."""
    for name, (count, taxa, sites, lengths, true_model, model) in SIMULATIONS[study].items():
        for position in range(1, count + 1):
            tips, length = (int(rng.integers(*ends, endpoint=True)) for ends in (taxa, sites))
            topology = random_topology(tips, rng)
            truth = Model.parse(true_model, prior_mean=rng.uniform(*lengths))
            point = prior_of(truth, tips).draw(1, rng)[0][0]
            alignment = simulate_under(truth, topology, point, length, rng)
            if name == "missing data":
                for row in rng.permutation(tips)[:3]:
                    known = int(length * rng.choice([0, 0.02, 0.2, 0.5]))
                    alignment.states[row, known:] = DNA.missing
            if name == "wrong tree":
                topology = random_topology(tips, rng)
            yield Case(name, alignment, Tree(position, "", topology), model_named(model))


def rows_of(case: Case, method: str, settings: Settings, replicates: range, seed: int) -> list[Row]:
    settings = replace(settings, model=case.model)
    return estimate_rows(
        case.alignment, [case.tree], [METHODS[method]], settings, replicates=replicates, seed=seed
    )


def reference(case: Case, seed: int) -> Row:
    """A long run of CLIS, with a proposal fitted afresh; if that warns, of GSS."""
    for method, settings in (("CLIS", LONG_CLIS), ("GSS", LONG_GSS)):
        (row,) = rows_of(case, method, settings, range(1), seed)
        if not row.warning:
            break
    return row


def runs_of(case: Case, seed: int) -> pd.DataFrame:
    rows = rows_of(case, "CLIS", Settings(), range(1, RUNS_A_TREE + 1), seed)
    runs = pd.DataFrame(rows).assign(data=case.data, model=case.model.name, error=np.nan)
    if (runs.warning == "").any():
        runs["error"] = runs.log_marginal - reference(case, seed).log_marginal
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
    parser.add_argument("--study", choices=SIMULATIONS, default="JC")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, help="for a table of all runs")
    arguments = parser.parse_args()
    if "TREEVIDENCE_MIRROR" not in os.environ:
        parser.error("set TREEVIDENCE_MIRROR to a folder that holds DS1 to DS5")
    rng, mirror = np.random.default_rng(arguments.seed), Path(os.environ["TREEVIDENCE_MIRROR"])
    cases = [*real_cases(arguments.study, mirror, rng), *simulated_cases(arguments.study, rng)]
    runs = pd.concat([runs_of(case, arguments.seed) for case in cases])
    if arguments.output:
        runs.to_csv(arguments.output, sep="\t", index=False)
    groups = {str(name): group for name, group in runs.groupby("data", sort=False)} | {"all": runs}
    table = pd.DataFrame({name: summarise(group) for name, group in groups.items()})
    print(table.T.round(3).to_string())


if __name__ == "__main__":
    main()
