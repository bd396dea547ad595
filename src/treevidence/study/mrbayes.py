"""A reference posterior from MrBayes, under the model of the estimators."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from treevidence.errors import EstimationError, InputError
from treevidence.io.atomic import atomic_path
from treevidence.io.inputs import load_alignment, load_inputs
from treevidence.io.newick_writer import to_newick
from treevidence.model.alignment import Alignment
from treevidence.model.tree import Tree
from treevidence.study.layout import Study
from treevidence.study.prepare import credible_trees, require_unchanged
from treevidence.summary.splits import SplitIndex

_SAMPLES_A_RUN = 50_000
_LEAST_SPLIT_FREQUENCY = 0.1  # as in MrBayes's own diagnostic
_CODES = np.array(list("?ACMGRSVTWYHKDB?"))  # by state
_LINE_LENGTH = 1000  # MrBayes limits the length of a word


def run_mrbayes(study: Study, dataset: str) -> None:
    """Sample two independent runs. MrBayes sees only stand-in names and a folder of its own."""
    entry = study.datasets[dataset]
    require_unchanged(entry["alignment"])
    alignment = load_alignment(entry["alignment"]["path"])
    if len(alignment.taxa) < 4:
        raise InputError(f"{entry['alignment']['path']}: a reference needs at least 4 taxa")
    program = shutil.which("mb")
    if program is None:
        raise InputError(
            "it has no `reference`, and MrBayes (`mb`), which would make one, is not installed. "
            "Install the Debian or Bioconda package mrbayes, or give a reference"
        )
    folder = study.mrbayes_folder(dataset)
    folder.mkdir(parents=True, exist_ok=True)
    options = {name: entry["mrbayes"][name] for name in ("generations", "chains", "seed")}
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
        Path(scratch, "mb.nex").write_text(commands(alignment, study.prior_mean, **options))
        finished = subprocess.run(
            [program, "mb.nex"], cwd=scratch, stdin=subprocess.DEVNULL, stdout=sys.stderr
        )
        samples = [Path(scratch, f"mb.nex.{path.name}") for path in study.mrbayes_samples(dataset)]
        if finished.returncode or not all(map(_is_complete, samples)):
            raise EstimationError("MrBayes did not finish; its output is above")
        for sample, target in zip(samples, study.mrbayes_samples(dataset), strict=True):
            sample.replace(target)


def commands(
    alignment: Alignment,
    prior_mean: float,
    *,
    generations: int,
    chains: int,
    seed: int,
    allow_beagle: bool = False,
) -> str:
    """A NEXUS file for JC69 with exponential branch lengths, which is not MrBayes's default."""
    taxa, sites = alignment.states.shape
    matrix = []
    for name, states in zip(with_stand_ins(alignment).taxa, alignment.states, strict=True):
        sequence = "".join(_CODES[states])
        matrix += [name, *(sequence[i : i + _LINE_LENGTH] for i in range(0, sites, _LINE_LENGTH))]
    progress = generations // 20
    lines = [
        "#NEXUS",
        "begin data;",
        f"dimensions ntax={taxa} nchar={sites};",
        "format datatype=dna missing=?;",
        "matrix",
        *matrix,
        ";",
        "end;",
        "begin mrbayes;",
        f"set autoclose=yes nowarn=yes quitonerror=yes seed={seed} swapseed={seed};",
        "" if allow_beagle else "set usebeagle=no;",
        "lset nst=1 rates=equal;",
        "prset statefreqpr=fixed(equal) topologypr=uniform",
        f"    brlenspr=unconstrained:exponential({1 / prior_mean:.12f});",
        f"mcmc nruns=2 nchains={chains} ngen={generations} checkpoint=no",
        f"    samplefreq={max(10, generations // _SAMPLES_A_RUN)}",
        f"    printfreq={progress} diagnfreq={progress};",
        "end;",
    ]
    return "\n".join([*lines, ""])


def cut_credible_set(study: Study, dataset: str) -> None:
    """Check that the two runs agree, pool them, and write the credible set with the real names."""
    entry = study.datasets[dataset]
    alignment = load_alignment(entry["alignment"]["path"])
    stand_ins, samples = with_stand_ins(alignment), study.mrbayes_samples(dataset)
    runs = [load_inputs(stand_ins, path, burnin=entry["burnin"])[1] for path in samples]
    disagreement, limit = asdsf(runs), entry["mrbayes"]["max_asdsf"]
    summary = f"the average standard deviation of split frequencies is {disagreement:.4f}"
    if disagreement > limit:
        raise EstimationError(
            f"the two runs of MrBayes have not converged: {summary}, above {limit:g}. Raise "
            f"own_datasets.{dataset}.mrbayes.generations, now {entry['mrbayes']['generations']}"
        )
    _, pooled = load_inputs(stand_ins, samples, burnin=entry["burnin"])
    kept = credible_trees(pooled, entry["credible_mass"])
    lines = [f"{tree.reference:.8g}\t{to_newick(tree.topology, alignment.taxa)}\n" for tree in kept]
    with atomic_path(study.credible_set(dataset)) as temporary:
        temporary.write_text("".join(lines), "utf-8")
    print(f"dataset {dataset}: {len(kept)} trees in the credible set; {summary}", file=sys.stderr)


def asdsf(runs: Sequence[Sequence[Tree]]) -> float:
    """The standard deviation between runs of a split's frequency, averaged over common splits."""
    shares = [
        SplitIndex([tree.topology for tree in run]).by_split([tree.reference or 0 for tree in run])
        for run in runs
    ]
    splits = sorted(set().union(*shares))
    frequencies = np.array([[run.get(split, 0) for run in shares] for split in splits])
    common = frequencies.max(axis=1) >= min(_LEAST_SPLIT_FREQUENCY, frequencies.max())
    return float(frequencies[common].std(axis=1, ddof=1).mean())


def with_stand_ins(alignment: Alignment) -> Alignment:
    """The same rows, under names that any program accepts and that sort in the same order."""
    return Alignment(tuple(f"t{row:06}" for row in range(len(alignment.taxa))), alignment.states)


def _is_complete(sample: Path) -> bool:
    # MrBayes does not notice a full disk.
    return sample.exists() and sample.read_bytes().rstrip().endswith(b"end;")
