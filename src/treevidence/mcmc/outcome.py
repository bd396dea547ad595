"""Gather the result of sampling."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from treevidence.mcmc.chain import Column
from treevidence.mcmc.context import RunContext, Stream, Sweeps
from treevidence.mcmc.diagnostics.convergence import Assessment, count_splits
from treevidence.mcmc.diagnostics.evidence import UNKNOWN
from treevidence.mcmc.diagnostics.rounding import rounding_error
from treevidence.mcmc.ensemble import RUNS, Ensemble
from treevidence.mcmc.probable_trees import probable_trees
from treevidence.mcmc.results import (
    Diagnostics,
    Doubts,
    Draws,
    PosteriorSample,
    ProbableTree,
    Splits,
    Stop,
)
from treevidence.mcmc.starts import new_walker
from treevidence.trees.topology import Topology
from treevidence.trees.topology_count import log_topology_count

_CANDIDATES = 6000  # trees, of which a split of probability 0.001 is nearly always in two
_DEVIATION_ABOVE = 0.1  # as in MrBayes's average standard deviation of split frequencies


def evidence_of(assessment: Assessment, context: RunContext) -> tuple[float, float]:
    """Under a uniform prior on the allowed topologies, and its error."""
    is_known = assessment.bridge.is_trusted and math.isfinite(log_count(context))
    log_evidence, error, _ = assessment.bridge if is_known else UNKNOWN
    return log_evidence - log_count(context), error


def log_count(context: RunContext) -> float:
    """Of the allowed topologies, or NaN."""
    return log_topology_count(context.target.taxa, context.model.constraints)


def outcome(
    ensemble: Ensemble,
    assessment: Assessment,
    stop: Stop,
    doubts: Doubts,
    times: Callable[[], tuple[float, float]],
) -> PosteriorSample:
    splits = count_splits(ensemble.histories, assessment.burn_in, _CANDIDATES).named()
    rounding = rounding_error(ensemble.context, Sweeps.joined(assessment.draws))
    trees = probable_trees(ensemble, assessment)
    sweeps = sum(walker.sweeps for walker in ensemble.walkers.values())
    common = splits.by_run[:, splits.by_run.max(axis=0) > _DEVIATION_ABOVE]
    diagnostics = Diagnostics(
        RUNS,
        sweeps,
        sweeps - int(RUNS * ensemble.sampled * (1 - assessment.burn_in)),
        assessment.splits.error,
        float(assessment.splits.judged_errors.max()),
        float(common.std(axis=0, ddof=1).mean()) if common.size else 0.0,
        assessment.bridge.overlap,
        assessment.jump_rate,
        *times(),
    )
    return PosteriorSample(
        splits,
        *evidence_of(assessment, ensemble.context),
        trees,
        _draws(assessment.draws, assessment.effective_draws),
        stop,
        doubts,
        diagnostics,
        rough_evidence=assessment.bridge[:2],
        has_normaliser=math.isfinite(log_count(ensemble.context)),
        rounding=rounding,
    )


def early_outcome(ensemble: Ensemble, stop: Stop, times: tuple[float, float]) -> PosteriorSample:
    """When the runs have not been through a round: from those that have settled, if any have."""
    context, walkers = ensemble.context, [ensemble.walkers[run] for run in sorted(ensemble.walkers)]
    runs = [walker.settled for walker in walkers if walker.settled is not None]
    runs = runs or [walker.latest for walker in walkers if walker.latest is not None]
    if not runs:
        walker = walkers[0] if walkers else new_walker(context, context.rng(Stream.RUN, 0))
        with context.chain() as chain:
            runs = [
                Sweeps(*chain.advance(walker.parents, walker.point, context.seed % 2**63, 1)[:3])
            ]
    each = min(len(run.values) for run in runs)
    draws = _draws([run.rows(slice(-each, None)) for run in runs], 1.0)
    counts = [
        Counter(split for tree in draws.topologies[first : first + each] for split in tree.splits())
        for first in range(0, len(draws.topologies), each)
    ]
    splits = [split for split, _ in sum(counts, Counter()).most_common()]
    by_run = np.array([[count[split] / each for split in splits] for count in counts])
    sweeps = sum(walker.sweeps for walker in walkers)
    best = draws.topologies[int(draws.log_likelihoods.argmax())]
    return PosteriorSample(
        Splits(splits, by_run.mean(axis=0), np.full(len(splits), math.inf), by_run),
        math.nan,
        math.inf,
        [ProbableTree(best, draws.topologies.count(best) / len(draws.topologies), math.inf)],
        draws,
        stop,
        Doubts(("Sampling had not begun, so these are only the trees that the runs had reached.",)),
        Diagnostics(len(runs), sweeps, sweeps, math.inf, math.inf, math.inf, 0.0, 0.0, *times),
        has_normaliser=math.isfinite(log_count(context)),
    )


def _draws(runs: list[Sweeps], effective: float) -> Draws:
    parents, points, values = Sweeps.joined(runs)
    return Draws(
        [Topology(row.tobytes()) for row in parents],
        points,
        values[:, Column.LOG_LIKELIHOOD],
        np.repeat(np.arange(len(runs)), len(runs[0].values)),
        effective,
    )
