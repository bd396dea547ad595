"""Find where the mass is: chains settle from scattered starts, and a scout goes on looking."""

import math
from collections.abc import Sequence
from copy import copy, deepcopy
from threading import Event
from typing import Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.mcmc.context import RunContext, Stream, Sweeps, Walker
from treevidence.mcmc.effort import Effort
from treevidence.mcmc.starts import new_walker
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import OutOfTimeError

_LEAST_STRETCH = 15  # sweeps
_FIRST_SWEEPS = 8  # the parameters wait until the lengths have left their start
_TREE_ALONE = Effort(parameter_moves=0)
_SETTLING = Effort(parameter_moves=6, regraft_share=0.35)
_SCOUTING = Effort(regraft_share=0.35)
_MOST_SETTLING_SECONDS = 6.0  # of a run; the rest is quicker once the runs learn from each other
_COOLING_STEPS = 6
_SWEEPS_A_STEP = 2
_POWERS = (0.015, 0.5)  # of the likelihood, at which a scout melts its tree
_FRESH_SHARES = (0.3, 0.7)  # of a scout's trips, without a constraint and with one


def settle(context: RunContext, walker: Walker, stop: Event, effort: Effort, least: int) -> Sweeps:
    """Sweep until the likelihood has twice failed to rise, and return the sweeps since it did."""
    most = _MOST_SETTLING_SECONDS / context.costs.of_sweep(effort)
    stretches: list[Sweeps] = []
    best, done = -math.inf, 0
    while len(stretches) < 3 and (done < most or not done):
        stretch = context.advance(walker, max(least, done // 4), stop, effort).sweeps
        done += len(stretch.values)
        height = stretch.log_likelihoods.mean()
        if height > best + 2:
            best, stretches = height, []
        stretches.append(stretch)
    return Sweeps.joined(stretches[-2:])


def start_run(
    context: RunContext,
    run: int,
    near: Topology | None,
    fitted: Floats | None,
    walkers: dict[int, Walker],
    stop: Event,
) -> Sweeps:
    """The run's walker is entered in `walkers` at once, so that it outlasts an interruption.

    Two runs begin at `near`, and two others without `fitted`, in case either is a false lead.
    """
    if run in walkers and (settled := walkers[run].settled):  # as a checkpoint had it
        return settled
    if stop.is_set() or (run and context.deadline.is_near()):
        raise OutOfTimeError
    near, fitted = near if run % 4 == 0 else None, None if run % 4 == 3 else fitted
    walker = walkers[run] = new_walker(context, context.rng(Stream.RUN, run), near, fitted)
    context.advance(walker, _FIRST_SWEEPS, stop, _TREE_ALONE)
    walker.settled = settle(context, walker, stop, _SETTLING, _LEAST_STRETCH)
    return walker.settled


class Scout:
    """It melts copies of the runs' trees, or starts afresh, and reports where it settles.

    The proposal learns those places, so that the runs are offered jumps to them. Whether they stay
    is then up to the mass there, not to the height.
    """

    def __init__(self, context: RunContext, number: int, leads: Sequence[Topology]) -> None:
        """Fresh starts are parsimony trees and `leads`, which need not keep to the constraints."""
        self.context, self.rng, self.leads = context, context.rng(Stream.SCOUT, number), leads
        self.trips, self.credit = 0, 0.0  # the second in sweeps

    def copy(self) -> Self:
        twin = copy(self)
        twin.rng = deepcopy(self.rng)
        return twin

    def search(self, origins: list[Walker], seconds: float, stop: Event) -> list[Sweeps]:
        """Spend about so many counted `seconds`. An overdraft is made good in later calls."""
        context, rng, found = self.context, self.rng, []
        self.credit += seconds / context.costs.of_sweep(_SCOUTING)
        while self.credit > 0:
            origin = origins[rng.integers(len(origins))]
            if rng.random() < _FRESH_SHARES[context.is_constrained]:
                is_led = self.leads and rng.random() < 0.7
                lead = self.leads[int(rng.integers(len(self.leads)))] if is_led else None
                walker = new_walker(context, rng, lead, origin.point)
                context.advance(walker, _FIRST_SWEEPS, stop, _TREE_ALONE)
            else:
                walker = Walker(origin.parents.copy(), origin.point.copy(), rng)
                _melt_and_cool(context, walker, stop)
            found.append(settle(context, walker, stop, _SCOUTING, _LEAST_STRETCH // 2))
            self.credit, self.trips = self.credit - walker.sweeps, self.trips + 1
        return found


def _melt_and_cool(context: RunContext, walker: Walker, stop: Event) -> None:
    """Simulated annealing, from a random heat."""
    least = math.exp(walker.rng.uniform(*np.log(_POWERS)))
    for power in np.geomspace(least, 1, _COOLING_STEPS, endpoint=False):
        context.advance(walker, _SWEEPS_A_STEP, stop, _TREE_ALONE, power=power)


def promising(found: list[Sweeps], runs: Sweeps) -> list[Sweeps]:
    """Leave out places so low that no number of trees could make up for it."""
    low, middle = np.quantile(runs.log_likelihoods, [0.16, 0.5])
    floor = middle - 10 - 2 * (middle - low)
    return [each for each in found if each.log_likelihoods.mean() > floor]
