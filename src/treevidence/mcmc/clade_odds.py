"""The odds that a set of taxa is a clade, from the mass of the trees on each side."""

import math
from collections.abc import Callable

from treevidence.data.alignment import Alignment
from treevidence.mcmc.checkpoint import Checkpoint
from treevidence.mcmc.context import NoAllowedTreeError
from treevidence.mcmc.diagnostics.convergence import Goals
from treevidence.mcmc.limits import EVIDENCE_FACTOR, care_at
from treevidence.mcmc.results import CladeOdds, PosteriorSample, Progress, Stop
from treevidence.mcmc.sampling import Sampler
from treevidence.models.specification import Model
from treevidence.trees.constraints import Constraint
from treevidence.trees.topology_count import log_topology_count

_SPLIT_SLACK = 4  # a side's own splits are not reported; they only show that its runs agree
_LEAST_LENGTH = 0.25  # its four scouts then make as many trips as the one of the whole


def clade_odds(
    alignment: Alignment,
    model: Model,
    clade: int,
    whole: PosteriorSample,
    *,
    precision: float = 0.005,
    seconds: float = 600.0,
    threads: int = 1,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    checkpoints: Callable[[Constraint], Checkpoint] | None = None,
) -> CladeOdds:
    """`clade` is the tips on either side of a split, as bits, with at least two on each side.

    `whole`, the sample of all trees, gives the odds if it has often seen both sides. Otherwise
    the rarer side is sampled alone, and its evidence is set against the other's share of the whole.
    """
    tips, goal = len(alignment.taxa), EVIDENCE_FACTOR * precision
    clade ^= ((1 << tips) - 1) * (clade & 1)
    with_it, without = (Constraint.of_clade(clade, tips, wanted) for wanted in (True, False))
    log_prior_odds = log_topology_count(tips, [*model.constraints, with_it])
    log_prior_odds -= log_topology_count(tips, [*model.constraints, without])

    def result(log_odds: float, error: float, stop: Stop) -> CladeOdds:
        rarer = 1 / (1 + math.exp(min(abs(log_odds), 700)))
        probability = 1 - rarer if log_odds > 0 else math.exp(log_odds) * (1 - rarer)
        return CladeOdds(
            probability, log_odds, log_prior_odds, log_odds - log_prior_odds, error, stop
        )

    splits, p, p_error = whole.splits, 0.0, 0.0
    if clade in splits.splits:
        place = splits.splits.index(clade)
        p, p_error = float(splits.probabilities[place]), float(splits.std_errors[place])
    counted = (math.nan, math.inf)
    if 0 < p < 1:
        counted = math.log(p / (1 - p)), p_error / (p * (1 - p))
    of_whole, whole_error = whole.rough_evidence
    if counted[1] <= goal or math.isnan(of_whole) or whole.stop == "interrupted":
        return result(*counted, whole.stop)

    is_rare, common = p < 0.5, max(p, 1 - p)
    constraint, leads = with_it if is_rare else without, whole.draws.topologies
    checkpoint = checkpoints(constraint) if checkpoints else None
    try:
        sampler = Sampler(
            alignment,
            model,
            constraint,
            seconds,
            threads,
            seed,
            on_progress,
            leads=leads,
            checkpoint=checkpoint,
        )
    except NoAllowedTreeError:
        return result(*counted, whole.stop)  # no tree on that side keeps to the constraints
    with sampler.deadline.heeding_ctrl_c():
        goals = Goals(_SPLIT_SLACK * precision, goal, max(care_at(precision), _LEAST_LENGTH))
        stop, _ = sampler.run(goals, whole.trees[0].topology)
    if sampler.latest is None:
        return result(*counted, stop)
    of_side, error, _ = sampler.latest.bridge
    log_odds = of_side - of_whole - math.log(common)
    error = math.hypot(error, whole_error, p_error / common)
    stop = whole.stop if stop == "converged" else stop
    if not error < counted[1]:
        return result(*counted, stop)
    return result(log_odds if is_rare else -log_odds, error, stop)
