"""The search and MrBayes on one dataset and seed, each followed against the reference."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from time import monotonic, process_time
from typing import Any, NamedTuple

import numpy as np

from treevidence.commands.search import analyse_alignment
from treevidence.data.alignment import Alignment
from treevidence.formats.atomic import atomic_path
from treevidence.models.specification import Model
from treevidence.report.tables.result_table import reference_probabilities
from treevidence.settings import Settings
from treevidence.study import store
from treevidence.study.layout import Study
from treevidence.study.prepare import prepared_model
from treevidence.study.provenance import cpu_name
from treevidence.study.races.timed_mrbayes import DEFAULT, STEP, TimedMrBayes
from treevidence.trees.distances import rmsd
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior
from treevidence.trees.splits import SplitIndex
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Budget, Ending
from treevidence.treesearch.exploration import Exploration

_LONGER = 4  # MrBayes runs so many times as long as a search that ended by itself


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
    alignment, trees = store.read_prepared(study.prepared(dataset))
    model, reference = prepared_model(study, dataset), Reference(trees)
    mrbayes = TimedMrBayes(alignment, model, int(seed), Path(target).parent)
    outcome, ours = _search(alignment, reference, model, int(seed))
    equal = ours[-1].cpu_seconds
    limit = math.ceil(equal * (_LONGER if outcome["stopped"] == Ending.EXHAUSTED else 1))
    theirs = {
        seconds: reference.judge(seconds, frequencies)
        for seconds, frequencies in mrbayes.follow(DEFAULT, limit, [equal])
    }
    result = {
        "run": {"dataset": dataset, "seed": int(seed)},
        "outcome": outcome
        | ours[-1]._asdict()
        | {"mrbayes_covered": theirs[equal].covered, "mrbayes_rmsd": theirs[equal].rmsd}
        | {"cpu": cpu_name(), "model": model.name},
        "curves": {"search": ours, "MrBayes": list(theirs.values())},
    }
    with atomic_path(target) as temporary:
        temporary.write_text(json.dumps(result))


def _search(
    alignment: Alignment, reference: Reference, model: Model, seed: int
) -> tuple[dict[str, Any], list[Progress]]:
    """On one thread. Its CPU time includes the start of the interpreter."""
    curve: list[Progress] = []

    def watch(exploration: Exploration) -> None:
        if exploration.scored and (not curve or process_time() > STEP * curve[-1].cpu_seconds):
            kept = exploration.kept()
            shares = posterior([scored.log_marginal for scored in kept])
            topologies = (scored.point.topology for scored in kept)
            curve.append(
                reference.judge(process_time(), dict(zip(topologies, shares, strict=True)))
            )

    began = monotonic()
    # The default budget, but on the CPU's clock, so that other jobs do not cut it short.
    budget, settings = Budget(clock=process_time), Settings(model)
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
