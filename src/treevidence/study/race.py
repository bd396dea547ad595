"""The search and MrBayes on one dataset and seed, each followed against the reference."""

import json
import math
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import monotonic, process_time
from typing import Any, NamedTuple

import numpy as np

from treevidence.errors import EstimationError, InputError
from treevidence.io.atomic import atomic_path
from treevidence.io.inputs import load_inputs
from treevidence.model.alignment import Alignment
from treevidence.model.specification import Model
from treevidence.model.topology import Topology
from treevidence.model.tree import Tree
from treevidence.settings import Settings
from treevidence.study import store
from treevidence.study.layout import Study
from treevidence.study.mrbayes import commands, with_stand_ins
from treevidence.study.provenance import cpu_name
from treevidence.summary.accuracy import rmsd
from treevidence.summary.probabilities import posterior
from treevidence.summary.result_table import reference_probabilities
from treevidence.summary.splits import SplitIndex
from treevidence.treesearch.analysis import analyse_alignment
from treevidence.treesearch.budget import Budget, Ending
from treevidence.treesearch.exploration import Exploration

_STEP = 1.25  # between the times at which a curve is measured
_LONGER = 4  # MrBayes runs so many times as long as a search that ended by itself
# MrBayes's defaults. So many generations give its default of a sample in 500.
_CHAINS, _BURNIN, _GENERATIONS = 4, 0.25, 25_000_000
_LARGEST_SEED = 2**31 - 2


class Progress(NamedTuple):
    cpu_seconds: float
    covered: float  # the share of the reference's mass that is on the trees found
    rmsd: float  # of splits, on the reference's trees alone; nan if none was found


class Reference:
    def __init__(self, trees: Sequence[Tree]) -> None:
        self.topologies = [tree.topology for tree in trees]
        self.shares = reference_probabilities(trees)
        self.index = SplitIndex(self.topologies)

    def judge(self, seconds: float, weights: Mapping[Topology, float]) -> Progress:
        own = np.array([weights.get(topology, 0) for topology in self.topologies])
        if not own.any():
            return Progress(seconds, 0, math.nan)
        error = rmsd(self.index.probabilities(own), self.index.probabilities(self.shares))
        return Progress(seconds, float(self.shares[own > 0].sum()), error)


def race(study: Study, dataset: str, seed: str, target: str) -> None:
    program = shutil.which("mb")
    if program is None:
        raise InputError(
            "the search is compared with MrBayes (`mb`), which is not installed. "
            "Install the Debian or Bioconda package mrbayes"
        )
    alignment, trees = store.read_prepared(study.prepared(dataset))
    if len(alignment.taxa) < 4:
        raise InputError("MrBayes needs at least 4 taxa")
    reference = Reference(trees)
    outcome, ours = _search(alignment, reference, study.prior_mean, int(seed))
    equal = ours[-1].cpu_seconds
    limit = math.ceil(equal * (_LONGER if outcome["stopped"] == Ending.EXHAUSTED else 1))
    script = commands(
        alignment,
        study.prior_mean,
        generations=_GENERATIONS,
        chains=_CHAINS,
        seed=int(seed) % _LARGEST_SEED or _LARGEST_SEED,
        allow_beagle=True,
    )
    with tempfile.TemporaryDirectory(dir=Path(target).parent, prefix=".partial-") as scratch:
        sample = _Sample(program, script, Path(scratch), limit)
        steps = _STEP ** np.arange(math.log(sample.seconds, _STEP))
        theirs = {
            seconds: reference.judge(seconds, sample.frequencies(alignment, seconds))
            for seconds in sorted({*steps.tolist(), equal, sample.seconds})
        }
    result = {
        "run": {"dataset": dataset, "seed": int(seed)},
        "outcome": outcome
        | ours[-1]._asdict()
        | {"mrbayes_covered": theirs[equal].covered, "mrbayes_rmsd": theirs[equal].rmsd}
        | {"cpu": cpu_name()},
        "curves": {"search": ours, "MrBayes": list(theirs.values())},
    }
    with atomic_path(target) as temporary:
        temporary.write_text(json.dumps(result))


def _search(
    alignment: Alignment, reference: Reference, prior_mean: float, seed: int
) -> tuple[dict[str, Any], list[Progress]]:
    """On one thread. Its CPU time includes the start of the interpreter."""
    curve: list[Progress] = []

    def watch(exploration: Exploration) -> None:
        if exploration.scored and (not curve or process_time() > _STEP * curve[-1].cpu_seconds):
            kept = exploration.kept()
            shares = posterior([scored.log_marginal for scored in kept])
            topologies = (scored.point.topology for scored in kept)
            curve.append(
                reference.judge(process_time(), dict(zip(topologies, shares, strict=True)))
            )

    began = monotonic()
    # The default budget, but on the CPU's clock, so that other jobs do not cut it short.
    budget, settings = Budget(clock=process_time), Settings(Model.parse(prior_mean=prior_mean))
    findings = analyse_alignment(
        alignment, None, settings, budget, seed=seed, threads=1, watch=watch
    )
    if findings.ending is Ending.INTERRUPTED:
        raise KeyboardInterrupt
    results = findings.results
    found = dict(zip(results.topologies.values(), results.columns["posterior"], strict=True))
    outcome = {
        "stopped": findings.ending,
        "trees": len(found),
        "log_evidence": findings.log_evidence,
        "missing_mass": findings.missing_mass,
        "reference_posterior": sum(found.get(topology, 0) for topology in reference.topologies),
        "wall_seconds": monotonic() - began,
    }
    return outcome, [*curve, reference.judge(process_time(), found)]


class _Sample:
    """The two runs of MrBayes, stopped by a limit on its CPU time."""

    def __init__(self, program: str, script: str, folder: Path, limit: int) -> None:
        (folder / "mb.nex").write_text(script)
        before = _seconds_of_children()
        subprocess.run(
            [program, "mb.nex"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit, limit)),
        )
        self.seconds = _seconds_of_children() - before
        if self.seconds < 0.9 * limit:
            raise EstimationError("MrBayes stopped early; its output is above")
        self._files = [folder / f"mb.nex.run{run}.t" for run in (1, 2)]
        # The last line may have been cut short.
        self._lines = [
            file.read_text().split("\n")[:-1] if file.exists() else [] for file in self._files
        ]

    def frequencies(self, alignment: Alignment, seconds: float) -> dict[Topology, float]:
        """What it would have given if stopped then, taking every generation to cost the same."""
        for file, lines in zip(self._files, self._lines, strict=True):
            trees = sum(line.lstrip().startswith("tree ") for line in lines)
            if not trees:
                return {}
            unseen = max(trees - math.ceil(trees * seconds / self.seconds), 0)
            file.write_text("\n".join([*lines[: len(lines) - unseen], "end;"]))
        _, distinct = load_inputs(with_stand_ins(alignment), self._files, burnin=_BURNIN)
        return {tree.topology: tree.reference or 1 for tree in distinct}


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
