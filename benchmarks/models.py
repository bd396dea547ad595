"""Check CLIS under real models: against reference values, against GSS, and as subsets multiply.

TREEVIDENCE_MIRROR=... python benchmarks/models.py references TABLE
TREEVIDENCE_MIRROR=... python benchmarks/models.py missing-data
python benchmarks/models.py cynmix | subsets | stepping-stone

TABLE has the columns dataset, model, branch_prior, partition and log_marginal, for the most
probable tree of DS1 to DS5 or for PRIMATES_TREE. The other data are Debian's MrBayes examples.
"""

import argparse
import os
import re
import subprocess
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from suite.real_data import EXAMPLES

import treevidence
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_inputs
from treevidence.formats.mrbayes.model_writer import mrbayes_commands
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.runner import estimate_rows
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.settings import Settings
from treevidence.trees.input_tree import Tree

PRIMATES_TREE = (Path(__file__).resolve().parents[1] / "data/primates.nwk").read_text().strip()
SHOWN = ["method", "log_marginal", "std_error", "ess", "seconds", "warning"]
LONG_GSS = {"chain_draws": 20_000, "rungs": 6, "ladder_shape": 0.7}


def mirror() -> Path:
    return Path(os.environ["TREEVIDENCE_MIRROR"])


def references(table: Path) -> None:
    rows = []
    for row in pd.read_csv(table, sep="\t").itertuples():
        name = str(row.dataset)
        inputs: tuple[Path, Path | str] = EXAMPLES / "primates.nex", PRIMATES_TREE
        if name != "primates":
            inputs = mirror() / f"{name}.nex", mirror() / f"JC_no_gamma_credible_set_{name.lower()}"
        options = {key: getattr(row, key) for key in ("model", "branch_prior", "partition")}
        found = treevidence.estimate(*inputs, top=1, target_se=0.02, **options).iloc[0]
        difference = found.log_marginal - row.log_marginal
        rows.append({"dataset": name, **options, "difference": difference, **found[SHOWN[2:]]})
    print(pd.DataFrame(rows).round(3).to_string(index=False))


def missing_data() -> None:
    for path in mirror() / "DS6.fasta", mirror() / "DS8.fasta", EXAMPLES / "sceloporus.nex":
        best = treevidence.search(path, seconds=20).newick[0]
        runs = treevidence.estimate(path, best, replicates=5)
        long_run = treevidence.estimate(path, best, "GSS", **LONG_GSS)
        print(path.name, pd.concat([runs, long_run])[SHOWN].round(3).to_string(), sep="\n")


def cynmix() -> None:
    path = EXAMPLES / "cynmix.nex"
    options = {"model": "GTR+G", "branch_prior": "gammadir", "partition": "favored"}
    best = treevidence.search(path, seconds=15, **options).newick[0]
    runs = treevidence.estimate(path, best, replicates=3, **options)
    check = treevidence.estimate(path, best, "GSS", rungs=12, ladder_shape=0.7, **options)
    print(best, pd.concat([runs, check])[SHOWN].round(3).to_string(), sep="\n")


def subsets() -> None:
    """With 20 taxa and 300 sites in each subset, under GTR+G."""
    rng = np.random.default_rng(1)
    topology, lengths = random_topology(20, rng), rng.exponential(0.05, 37)
    for count in 3, 10, 30:
        parts = (Subset(str(i), tuple(range(300 * i, 300 * (i + 1)))) for i in range(count))
        model = replace(Model.parse("GTR+G", "gammadir"), partition=Partition("", tuple(parts)))
        point = np.append(lengths, rng.lognormal(0, 0.5, layout_of(model).size))
        alignment = simulate_under(model, topology, point, 300 * count, rng)
        trees, methods = [Tree(1, "", topology)], [METHODS["CLIS"]]
        rows = estimate_rows(alignment, trees, methods, Settings(model), replicates=[1, 2])
        print(f"{count} subsets", pd.DataFrame(rows)[SHOWN].round(3).to_string(), sep="\n")


def stepping_stone() -> None:
    """Simulated subsets of unequal size, each with its own model, against MrBayes's `ss`."""
    rng = np.random.default_rng(2)
    ends, names = (0, 90, 240, 300), ("HKY+G", "GTR", "K80+I")
    parts = (
        Subset(name, tuple(range(*sites)), parse_substitution(name))
        for name, *sites in zip(names, ends, ends[1:], strict=False)
    )
    model = replace(Model.parse("JC", "gammadir"), partition=Partition("", tuple(parts)))
    topology = random_topology(6, rng)
    point = np.append(rng.exponential(0.1, 9), rng.lognormal(0, 0.5, layout_of(model).size))
    alignment = simulate_under(model, topology, point, 300, rng)
    sequences = ("".join(DNA.letters[state] for state in row) for row in alignment.states)
    rows = [f"{name} {row}" for name, row in zip(alignment.taxa, sequences, strict=True)]
    newick = to_newick(topology, alignment.taxa)
    lines = [
        "#NEXUS\nbegin data; dimensions ntax=6 nchar=300; format datatype=dna; matrix",
        *rows,
        f";\nend;\nbegin trees; tree given = [&U] {newick}\nend;\nbegin mrbayes;",
        "set autoclose=yes nowarn=yes quitonerror=yes seed=1 swapseed=1 usebeagle=no;",
        *mrbayes_commands(model),
        "prset topologypr=fixed(given);",
        "ss ngen=3000000 nruns=4 nchains=1 samplefreq=50 printfreq=1000000 checkpoint=no;\nend;",
    ]
    with TemporaryDirectory() as folder:
        Path(folder, "run.nex").write_text("\n".join(lines))
        log = subprocess.run(["mb", "run.nex"], cwd=folder, capture_output=True, text=True).stdout
    print("MrBayes:", re.findall(r"^ +\d+ +(-\d+\.\d+) *$", log, re.MULTILINE) or log[-2000:])
    _, trees = load_inputs(alignment, newick)
    (row,) = estimate_rows(alignment, trees, [METHODS["CLIS"]], Settings(model))
    print(f"CLIS: {row.log_marginal:.3f}, standard error {row.std_error:.3f} {row.warning}")


def main() -> None:
    checks = {
        "references": references,
        "missing-data": missing_data,
        "cynmix": cynmix,
        "subsets": subsets,
        "stepping-stone": stepping_stone,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("table", type=Path, nargs="*")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", treevidence.TreevidenceWarning)
    checks[arguments.check](*arguments.table)


if __name__ == "__main__":
    main()
