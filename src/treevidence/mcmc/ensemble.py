"""Runs that advance in rounds, beside scouts and a proposal that learns from them."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.mcmc.chain import JumpColumn, precise_build
from treevidence.mcmc.context import RunContext, Stream, Sweeps, Walker
from treevidence.mcmc.diagnostics.rounding import MOST_ROUNDING, rounding_error
from treevidence.mcmc.effort import LEARNED_A_DRAW, SHARE_BEFORE_THE_TREE, Shares
from treevidence.mcmc.exploring import Scout, promising, start_run
from treevidence.mcmc.history import RunHistory
from treevidence.mcmc.proposal.guides import Guides, learn_guides
from treevidence.mcmc.proposal.learning import Learned, learn_first, learn_more
from treevidence.mcmc.proposal.slow_splits import SlowSplits
from treevidence.mcmc.starts import fitted_point
from treevidence.signals import signals_held
from treevidence.trees.topology import Topology

RUNS = 8

_LEAST_ROUND = 8  # sweeps of each run
_ROUND_SECONDS = (0.02, 0.4)  # of each run
_GROWTH = 0.1
_SCOUTS_TIME = 0.7  # of each, as a share of a run's
_SCOUTS_SHARE = 0.05  # of the trees that the proposal learns from


class Pace(NamedTuple):
    """What the last assessment of the runs advised."""

    assessed: int = 0  # sweeps of each run
    shares: Shares = Shares(SHARE_BEFORE_THE_TREE)
    slow: SlowSplits | None = None


class Ensemble:
    """In a round, the proposal in use is fixed, while the next learns from the round before.

    So no tree is weighed by a proposal that has seen it, which would bias the evidence, and every
    task of a round is independent of the others. A round that is cut short leaves no trace.
    """

    def __init__(self, context: RunContext, leads: Sequence[Topology] = ()) -> None:
        self.context = context
        self.walkers: dict[int, Walker] = {}
        self.histories = [RunHistory(context.target.branches, RUNS) for _ in range(RUNS)]
        self.rounds = self.sampled = 0  # the second counts each run's sweeps in the rounds
        # A constraint walls peaks off from each other: there are many ways to break a clade.
        self.scouts = [Scout(context, i, leads) for i in range(4 if context.is_constrained else 1)]
        self.learned: Learned | None = None
        self.guides: Guides | None = None
        self.work = self.jump_work = 0.0  # in the rounds, as counted seconds
        self.seconds = 0.0  # in the rounds, by the clock
        self.pace = Pace()
        self.fitted: Floats | None = None
        self.latest: Sweeps | None = None  # of the runs, not yet learned from
        self.scouted: list[Sweeps] = []

    def settle(self, near: Topology | None, fit_seconds: float = math.inf) -> None:
        """Do whatever is still lacking for the next round."""
        context = self.context
        if self.learned is not None:
            return
        if self.rounds:
            trees = Sweeps.joined([history.draws(0.5) for history in self.histories])
        else:
            if self.fitted is None and not self.walkers:
                (self.fitted,) = context.run([partial(fitted_point, context, near, fit_seconds)])
            tasks = [
                partial(start_run, context, run, near, self.fitted, self.walkers)
                for run in range(RUNS)
            ]
            trees = Sweeps.joined(context.run(tasks))
            if not rounding_error(context, trees) < MOST_ROUNDING:
                context.use_build(precise_build())
        rng = context.rng(Stream.SUBSPLITS)
        learning: list[Callable[[Event], Any]] = [
            partial(learn_first, context, trees),
            lambda _: learn_guides(context, None, trees, None, rng),
        ]
        learned, self.guides = context.run(learning)
        self.latest, self.learned = trees, learned

    def advance(self) -> None:
        began, (_, shares, slow) = time.monotonic(), self.pace
        context, learned, guides, latest = self.context, self.learned, self.guides, self.latest
        assert learned is not None
        assert guides is not None
        assert latest is not None
        costs = context.costs._replace(slow_share=guides.slow_share)
        columns = self.histories[0].jumps.after(0).shape[1] if self.rounds else 0
        effort = costs.effort(shares, max(columns - JumpColumn.LOG_WEIGHT - 1, 0))
        cost = costs.of_sweep(effort)
        least, most = (math.ceil(seconds / cost) for seconds in _ROUND_SECONDS)
        sweeps = max(_LEAST_ROUND, least, min(most, int(_GROWTH * self.sampled)))
        origins = [self.walkers[run] for run in range(RUNS)]
        walkers, scouts = [each.copy() for each in origins], [each.copy() for each in self.scouts]
        aids: dict[str, Any] = {
            "proposal": learned.proposal,
            "subsplits": guides.subsplits,
            "steps": guides.steps,
        }
        rng, other_rng = context.rng(Stream.LEARNING, self.rounds).spawn(2)
        if effort.coupled_jumps:
            assert slow is not None
            aids["fresh"] = slow.fresh_steps(learned.order, other_rng)
        drawn = RUNS * sweeps * effort.draws / effort.jump_every
        training = self._training_trees(latest, math.ceil(LEARNED_A_DRAW * drawn), rng)
        scouted = Sweeps.joined(self.scouted) if self.scouted else None
        tasks: list[Callable[[Event], Any]] = [
            partial(learn_more, context, learned, training, rng),
            *(partial(scout.search, origins, _SCOUTS_TIME * sweeps * cost) for scout in scouts),
            *(
                partial(context.advance, walker, sweeps, effort=effort, swept=self.sampled, **aids)
                for walker in walkers
            ),
            lambda _: learn_guides(context, guides, latest, scouted, other_rng, slow),
        ]
        learned, *results, guides = context.run(tasks)
        made = results[-RUNS:]
        with signals_held():
            self.learned, self.guides = learned, guides
            self.walkers, self.scouts = dict(enumerate(walkers)), scouts
            for history, each in zip(self.histories, made, strict=True):
                history.extend(each)
            self.rounds, self.sampled = self.rounds + 1, self.sampled + sweeps
            self.work += RUNS * sweeps * cost
            self.jump_work += RUNS * sweeps * costs.of_jumps(effort)
            self.seconds += time.monotonic() - began
            self.latest = Sweeps.joined([each.sweeps for each in made])
            self.scouted = [place for each in results[:-RUNS] for place in each]

    def _training_trees(self, latest: Sweeps, count: int, rng: np.random.Generator) -> Sweeps:
        """The trees for the proposal to learn from."""
        parts = [latest.rows(rng.permutation(len(latest.points))[:count])]
        if found := promising(self.scouted, latest):
            places = Sweeps.joined(found)
            count = max(int(_SCOUTS_SHARE * count), min(4 * len(found), count // 2))
            parts.append(places.rows(rng.permutation(len(places.points))[:count]))
        return Sweeps.joined(parts)
