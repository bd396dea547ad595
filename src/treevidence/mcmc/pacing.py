"""How to share the time between the tree and the evidence, and when more of it is in vain.

All is judged by counted work, so that the same seed gives the same numbers on any machine's clock.
"""

import math

from treevidence.mcmc.diagnostics.convergence import Assessment, Goals
from treevidence.mcmc.effort import SHARE_BEFORE_THE_TREE, Shares
from treevidence.mcmc.ensemble import RUNS, Ensemble

_USEFUL_ERROR = 0.1  # of the log evidence
LEAST_SHARE, _MOST_SHARE = 0.12, 0.5  # of the time, for the jumps
_SHORT_SECONDS = 20.0
_SHARE_A_JUMP_RATE = 10
_CONCENTRATED = 5  # the largest error of a split over the root mean square
_SLOW_SWEEPS = 250
_COUPLED_SHARE = 0.4
_TRIAL_SHARE = 0.06  # of all the time, which the jumps get before the evidence is given up
# While the proposal is poor it learns fast, and the squared error falls faster than the work grows.
_LEARNING_POWER = 1.5


def shares_of_time(ensemble: Ensemble, latest: Assessment, goals: Goals) -> Shares:
    """Coupled jumps are for a tree that is held back by peaks, and focused tours for one whose
    error lies in a few splits.
    """
    jumps = _jump_share(ensemble, latest, goals)
    if latest.tree_shortfall(goals.splits) <= 1:
        return Shares(jumps)
    worst = float(latest.splits.judged_errors.max())
    is_focused = worst > _CONCENTRATED * latest.splits.error
    # The sweeps from one independent sight of the slowest split to the next, were it at one half.
    autocorrelation_time = 4 * worst**2 * RUNS * ensemble.sampled * (1 - latest.burn_in)
    if autocorrelation_time < _SLOW_SWEEPS:
        return Shares(jumps, 0, is_focused)
    return Shares(SHARE_BEFORE_THE_TREE, _COUPLED_SHARE, is_focused)


def _jump_share(ensemble: Ensemble, latest: Assessment, goals: Goals) -> float:
    """Jumps serve the tree as far as they are accepted, and the evidence in any case."""
    shortfall = latest.tree_shortfall(goals.splits)
    for_tree = (ensemble.work - ensemble.jump_work) * shortfall
    for_evidence = ensemble.jump_work * (latest.bridge.std_error / goals.evidence) ** 2
    share = 1 - for_tree / (for_tree + for_evidence)
    if shortfall > 1 and for_tree + for_evidence > _SHORT_SECONDS:
        share = min(share, SHARE_BEFORE_THE_TREE if latest.bridge.is_trusted else 0)
    return min(max(share, _SHARE_A_JUMP_RATE * latest.jump_rate, LEAST_SHARE), _MOST_SHARE)


def is_evidence_out_of_reach(
    ensemble: Ensemble, latest: Assessment, goal: float, seconds: float
) -> bool:
    """Whether its error can neither become useful nor, if it is useful already, meet the goal.

    `seconds` is the work that all the threads can do within the limit.
    """
    if ensemble.jump_work < _TRIAL_SHARE * seconds:
        return False
    error = latest.bridge.std_error
    growth = 1 + _MOST_SHARE * max(seconds - ensemble.work, 0) / ensemble.jump_work
    if error <= _USEFUL_ERROR:
        return error > goal * math.sqrt(growth)
    return not error <= _USEFUL_ERROR * growth ** (_LEARNING_POWER / 2)


def is_worth_more(ensemble: Ensemble, latest: Assessment, precision: float, spare: float) -> bool:
    """Aim below the precision while the run has cost less than `spare` seconds.

    One slow mode often rules the errors of all splits, and they then stray together, by twice
    their error in one run of twenty.
    """
    if ensemble.work >= spare:
        return False
    return latest.splits.error > precision * max(1 / 3, math.sqrt(ensemble.work / spare))
