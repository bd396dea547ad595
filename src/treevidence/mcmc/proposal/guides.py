"""What the local moves learn from the runs: the subsplits, and the spread of the parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.context import RunContext, Sweeps
from treevidence.mcmc.proposal.parameter_groups import logs_of
from treevidence.mcmc.proposal.scale_fit import fit_groups
from treevidence.mcmc.proposal.slow_splits import SlowSplits
from treevidence.mcmc.proposal.subsplit_counts import SubsplitCounts

_MOST_TREES = 300  # of a round
_SCOUTS_SHARE = 0.02  # of the weight
_MOST_LOGS = 3000  # rows


class Guides(NamedTuple):
    subsplits: "simd.Subsplits"
    slow_share: float  # of a tree's nodes
    steps: "simd.GroupFits"
    counts: SubsplitCounts
    logs: Floats  # of the later trees; see parameter_groups.py
    sweeps: int  # that they have learned from
    slow_keys: NDArray[np.uint64]


def learn_guides(
    context: RunContext,
    earlier: Guides | None,
    runs: Sweeps,
    scouted: Sweeps | None,
    rng: np.random.Generator,
    slow: SlowSplits | None = None,
) -> Guides:
    """A sweep counts in proportion to the number before it, since early ones had not settled."""
    sweeps = len(runs.points) + (earlier.sweeps if earlier else 0)
    weight = len(runs.points) * sweeps
    runs = runs.rows(rng.permutation(len(runs.points))[:_MOST_TREES])
    parts = [SubsplitCounts.of(runs.parents, runs.points, weight / len(runs.points))]
    if scouted is not None:
        each = _SCOUTS_SHARE * weight / len(scouted.points)
        parts.append(SubsplitCounts.of(scouted.parents, scouted.points, each))
    logs = logs_of(context.model, runs.points)
    if earlier is not None:
        parts.append(earlier.counts)
        kept = min(len(logs) + len(earlier.logs) * 9 // 10, _MOST_LOGS)
        logs = np.vstack([earlier.logs, logs])[-kept:]
    counts = SubsplitCounts.merged(parts, context.target.taxa)
    slow_keys = slow.keys if slow else np.zeros(0, np.uint64)
    return compiled_guides(context, counts, logs, sweeps, slow_keys)


def compiled_guides(
    context: RunContext,
    counts: SubsplitCounts,
    logs: Floats,
    sweeps: int,
    slow_keys: NDArray[np.uint64],
) -> Guides:
    subsplits = counts.compiled(context.build, context.alignment.states.shape[1], slow_keys)
    steps = fit_groups(context.model, logs, context.build)
    return Guides(*subsplits, steps, counts, logs, sweeps, slow_keys)
