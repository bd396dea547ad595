"""Independent runs that advance in rounds, beside scouts and a proposal that learns from them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import Any

from treevidence.mcmc.context import RunContext, Stream, Sweeps, Walker
from treevidence.mcmc.exploring import Scout, promising, start_run
from treevidence.mcmc.history import RunHistory
from treevidence.mcmc.proposal.learning import Learned, learn_first, learn_more
from treevidence.mcmc.starts import fitted_point
from treevidence.trees.topology import Topology

RUNS = 8

_LEAST_ROUND = 16  # sweeps of each run
_ROUND_SECONDS = (0.02, 0.4)  # of each run
_GROWTH = 0.1
_SCOUTS_SHARE = 0.05  # of the trees that the proposal learns from


class Ensemble:
    """In a round, the proposal in use is fixed, while the next learns from the round before.

    So no tree is weighed by a proposal that has seen it, which would bias the evidence, and every
    task of a round is independent of the others.
    """

    def __init__(self, context: RunContext, leads: Sequence[Topology] = ()) -> None:
        self.context = context
        self.walkers: dict[int, Walker] = {}
        self.histories = [RunHistory(context.target.branches, RUNS) for _ in range(RUNS)]
        self.rounds = self.sampled = 0  # the second counts each run's sweeps in the rounds
        # A constraint walls peaks off from each other: there are many ways to break a clade.
        self.scouts = [
            Scout(context, i, leads) for i in range(4 if context.constraint.clade else 1)
        ]
        self.learned: Learned | None = None
        self._unlearned: list[Sweeps] = []

    def explore(self, near: Topology | None) -> None:
        context = self.context
        (fitted,) = context.run([lambda _: fitted_point(context, near)])
        tasks = [
            partial(start_run, context, run, near, fitted, self.walkers) for run in range(RUNS)
        ]
        settled = context.run(tasks)
        self._unlearned = settled
        trees = Sweeps.joined(settled)
        (self.learned,) = context.run([partial(learn_first, context, trees)])

    def advance(self) -> None:
        context, learned = self.context, self.learned
        assert learned is not None
        least, most = (math.ceil(seconds / context.sweep_seconds) for seconds in _ROUND_SECONDS)
        sweeps = max(_LEAST_ROUND, least, min(most, int(_GROWTH * self.sampled)))
        walkers = [self.walkers[run] for run in range(RUNS)]
        origins = [Walker(each.parents.copy(), each.point.copy(), each.rng) for each in walkers]
        moves: dict[str, Any] = {
            "proposal": learned.proposal,
            "draws": context.draws,
            "parameter_moves": context.parameter_moves,
        }
        trees, rng = Sweeps.joined(self._unlearned), context.rng(Stream.LEARNING, self.rounds)
        tasks: list[Callable[[Event], Any]] = [
            partial(learn_more, context, learned, trees, rng),
            *(partial(scout.search, origins, sweeps) for scout in self.scouts),
            *(partial(context.advance, walker, sweeps, **moves) for walker in walkers),
        ]
        self.learned, *results = context.run(tasks)
        found, made = [place for each in results[:-RUNS] for place in each], results[-RUNS:]
        for history, each in zip(self.histories, made, strict=True):
            history.extend(each)
        self.rounds, self.sampled = self.rounds + 1, self.sampled + sweeps
        self._unlearned = list(made)
        if found := promising(found, made):
            places = Sweeps.joined(found)
            count = max(int(_SCOUTS_SHARE * RUNS * sweeps), 4 * len(found))
            places = places.rows(rng.permutation(len(places.values))[:count])
            self._unlearned.append(places)
