"""A reference posterior from MrBayes, under the model of the estimators."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError, InputError
from treevidence.formats.inputs import load_inputs
from treevidence.formats.mrbayes.data_writer import data_block, stand_in_names
from treevidence.formats.mrbayes.model_writer import mrbayes_commands, ordered_sites
from treevidence.models.specification import Model
from treevidence.study.layout import Study
from treevidence.study.models import OR_BY_GSS, require_in_mrbayes
from treevidence.study.prepare import credible_trees, model_of, read_alignment, write_credible_set
from treevidence.trees.input_tree import Tree
from treevidence.trees.splits import SplitIndex

_SAMPLES_A_RUN = 50_000
_LEAST_SPLIT_FREQUENCY = 0.1  # as in MrBayes's own diagnostic


def run_mrbayes(study: Study, dataset: str) -> None:
    """Sample two independent runs. MrBayes sees only stand-in names and a folder of its own."""
    entry = study.datasets[dataset]
    alignment, model = model_of(study, dataset, read_alignment(study, dataset))
    require_in_mrbayes(model, alignment, OR_BY_GSS)
    if len(alignment.taxa) < 4:
        raise InputError(f"{entry['alignment']['path']}: a reference needs at least 4 taxa")
    program = shutil.which("mb")
    if program is None:
        raise InputError(
            "it has no `reference`, and MrBayes (`mb`), which would make one, is not installed. "
            "Install the Debian or Bioconda package mrbayes, give a reference, "
            "or set `references: gss`"
        )
    folder = study.mrbayes_folder(dataset)
    folder.mkdir(parents=True, exist_ok=True)
    options = {name: entry["mrbayes"][name] for name in ("generations", "chains", "seed")}
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as scratch:
        Path(scratch, "mb.nex").write_text(commands(alignment, model, **options))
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
    model: Model,
    *,
    generations: int,
    chains: int,
    seed: int,
    runs: int = 2,
    sample_every: int | None = None,
    allow_beagle: bool = False,
) -> str:
    """A NEXUS file for independent runs over all topologies."""
    progress = generations // 20
    lines = [
        "#NEXUS",
        *data_block(alignment),
        "begin mrbayes;",
        f"set autoclose=yes nowarn=yes quitonerror=yes seed={seed} swapseed={seed};",
        "" if allow_beagle else "set usebeagle=no;",
        *mrbayes_commands(model, ordered_sites(alignment)),
        f"mcmc nruns={runs} nchains={chains} ngen={generations} checkpoint=no",
        f"    samplefreq={sample_every or max(10, generations // _SAMPLES_A_RUN)}",
        f"    printfreq={progress} diagnfreq={progress};",
        "end;",
    ]
    return "\n".join([*lines, ""])


def cut_credible_set(study: Study, dataset: str) -> None:
    """Check that the two runs agree, pool them, and write the credible set with the real names."""
    entry = study.datasets[dataset]
    alignment = read_alignment(study, dataset)
    stand_ins, samples = with_stand_ins(alignment), study.mrbayes_samples(dataset)
    runs = [load_inputs(stand_ins, path, burnin=entry["burnin"])[1] for path in samples]
    disagreement, limit = asdsf(runs), entry["mrbayes"]["max_asdsf"]
    summary = f"the average standard deviation of split frequencies is {disagreement:.4f}"
    if disagreement > limit:
        raise EstimationError(
            f"the two runs of MrBayes have not converged: {summary}, above {limit:g}. Raise "
            f"mrbayes.generations, now {entry['mrbayes']['generations']}, for the study or in the "
            "dataset's entry"
        )
    _, pooled = load_inputs(stand_ins, samples, burnin=entry["burnin"])
    kept = credible_trees(pooled, entry["credible_mass"])
    write_credible_set(study.credible_set(dataset), kept, alignment.taxa)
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
    """The same rows, under the names that MrBayes sees."""
    return replace(alignment, taxa=stand_in_names(len(alignment.taxa)), declarations=None)


def _is_complete(sample: Path) -> bool:
    # MrBayes does not notice a full disk.
    return sample.exists() and sample.read_bytes().rstrip().endswith(b"end;")
