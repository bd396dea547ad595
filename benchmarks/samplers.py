"""Do the chains mix, and do the ladders and nested sampling hold under wide priors and real models?

TREEVIDENCE_MIRROR=... python benchmarks/samplers.py [stuck] [ladders] [wide] [models] [gaps]
"""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from suite.real_data import EXAMPLES

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_inputs
from treevidence.marginal.estimators.table import resolve_methods
from treevidence.marginal.runner import estimate_rows
from treevidence.models.partition import Partition, Subset
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.trees.distances import rmsd
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior
from treevidence.trees.splits import SplitIndex

PRIMATES = EXAMPLES / "primates.nex"
PRIMATES_TREE = (Path(__file__).resolve().parents[1] / "data/primates.nwk").read_text().strip()
# Under gammadir, by importance sampling with 100,000 draws or more in a program that shares no
# code with this one: the model, whether codon positions are subsets, and the log marginal.
PRIMATES_REFERENCE = [
    ("JC", False, -6470.254),
    ("GTR+G", False, -5778.878),
    ("GTR+I+G", False, -5779.945),
    ("GTR+G", True, -5743.005),
]
LIMITS = {"BS": 0.1, "GSS": 0.1, "SS": 0.4, "NS": 4}
WIDE_LIMITS = {"SS": 0.7, "NS": 4}

Line = dict[str, object]
Data = tuple[Alignment, Sequence[Tree]]


def golden(number: int, top: int) -> Data:
    mirror = Path(os.environ["TREEVIDENCE_MIRROR"])
    trees = mirror / f"JC_no_gamma_credible_set_ds{number}"
    return load_inputs(mirror / f"DS{number}.nex", trees, top=top)


def run(data: Data, methods: str, settings: Settings, runs: int, seed: int) -> pd.DataFrame:
    chosen, replicates = resolve_methods(methods), range(1, runs + 1)
    return pd.DataFrame(estimate_rows(*data, chosen, settings, replicates=replicates, seed=seed))


def against(
    truth: float, data: Data, model: Model, limits: dict[str, float], runs: int, seed: int
) -> Iterator[Line]:
    table = run(data, ",".join(limits), Settings(model), runs, seed)
    for method, rows in table.groupby("method", sort=False):
        error = rows.log_marginal.mean() - truth
        yield {
            "method": method,
            "mean error": error,
            "spread": rows.log_marginal.std(),
            "std_error": rows.std_error.mean(),
            "seconds": rows.seconds.mean(),
            "warned": (rows.warning != "").sum(),
            "met": abs(error) < limits[str(method)],
        }


def stuck(seed: int) -> Iterator[Line]:
    """Three chains on each of DS5's 1,000 trees: the worst, and the splits that CPO implies."""
    data, settings = golden(5, 1000), Settings()
    index = SplitIndex([tree.topology for tree in data[1]])
    reference = index.probabilities([tree.reference or 0 for tree in data[1]])
    for replicate, rows in run(data, "CPO", settings, 3, seed).groupby("replicate"):
        error = rmsd(index.probabilities(posterior(rows.log_marginal)), reference)
        yield {
            "replicate": replicate,
            "least ess": rows.ess.min(),
            "CPO's RMSD": error,
            "seconds": rows.seconds.mean(),
            "met": rows.ess.min() >= settings.chain_draws / 10 and error < 0.05,
        }


def ladders(seed: int) -> Iterator[Line]:
    """SS on 300 of DS5's trees, against CLIS."""
    table = run(golden(5, 300), "SS,CLIS", Settings(), 1, seed)
    ss, clis = (table[table.method == name].set_index("tree") for name in ("SS", "CLIS"))
    errors, warned = ss.log_marginal - clis.log_marginal, (ss.warning != "").sum()
    yield {
        "mean error": errors.mean(),
        "covered %": 100 * (errors.abs() < 1.96 * ss.std_error).mean(),
        "seconds": ss.seconds.mean(),
        "warned": warned,
        "met": warned == 0,
    }


def wide(seed: int) -> Iterator[Line]:
    """Five runs on DS1's top tree, against CLIS."""
    data = golden(1, 1)
    for mean in 1, 3, 10:
        model = Model.parse(prior_mean=mean)
        truth = run(data, "CLIS", Settings(model, draws=20_000), 1, seed).log_marginal[0]
        for line in against(truth, data, model, WIDE_LIMITS, 5, seed):
            yield {"prior mean": mean} | line


def models(seed: int) -> Iterator[Line]:
    """Three runs on the primates, against another program."""
    data = load_inputs(PRIMATES, PRIMATES_TREE)
    sites = data[0].states.shape[1]
    codons = tuple(Subset(str(i + 1), tuple(range(i, sites, 3))) for i in range(3))
    for name, is_partitioned, truth in PRIMATES_REFERENCE:
        model = Model.parse(name, "gammadir")
        if is_partitioned:
            model = replace(model, partition=Partition("codon", codons))
        for line in against(truth, data, model, LIMITS, 3, seed):
            yield {"model": name + " by codon" * is_partitioned} | line


def gaps(seed: int) -> Iterator[Line]:
    """An alignment of gaps has probability 1 under every model and prior."""
    alignment, trees = load_inputs(PRIMATES, PRIMATES_TREE)
    empty = Alignment(alignment.taxa, np.full_like(alignment.states[:, :3], DNA.missing))
    for name in "JC", "HKY+G", "GTR+I+G":
        for prior in "exponential", "gammadir":
            for line in against(0, (empty, trees), Model.parse(name, prior), LIMITS, 2, seed):
                yield {"model": name, "prior": prior} | line


STUDIES = {study.__name__: study for study in (stuck, ladders, wide, models, gaps)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"there is no study {min(unknown)!r}")
    if "TREEVIDENCE_MIRROR" not in os.environ:
        parser.error("set TREEVIDENCE_MIRROR to a folder that holds DS1 to DS5")
    all_met = True
    for name in arguments.studies or STUDIES:
        table = pd.DataFrame(STUDIES[name](arguments.seed))
        print(
            STUDIES[name].__doc__, table.round(3).to_string(index=False), "", sep="\n", flush=True
        )
        all_met &= bool(table.met.all())
    sys.exit(0 if all_met else 1)


if __name__ == "__main__":
    main()
