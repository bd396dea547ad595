"""Independent runs that advance in rounds, beside scouts and a proposal that learns from them."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import Any

from treevidence.model.topology import Topology
from treevidence.treespace.exploring import Scout, promising, start_run
from treevidence.treespace.history import RunHistory
from treevidence.treespace.learning import Lesson, first_lesson, next_lesson
from treevidence.treespace.starts import fitted_point
from treevidence.treespace.workshop import Sweeps, Walker, Workshop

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

    def __init__(self, shop: Workshop, leads: Sequence[Topology] = ()) -> None:
        self.shop = shop
        self.walkers: dict[int, Walker] = {}
        self.histories = [RunHistory(shop.target.branches, RUNS) for _ in range(RUNS)]
        self.rounds = self.sampled = 0  # the second counts each run's sweeps in the rounds
        # A constraint walls peaks off from each other: there are many ways to break a clade.
        self.scouts = [Scout(shop, i, leads) for i in range(4 if shop.constraint.clade else 1)]
        self.lesson: Lesson | None = None
        self._unlearned: list[Sweeps] = []

    def explore(self, near: Topology | None) -> None:
        shop = self.shop
        (fitted,) = shop.run([lambda _: fitted_point(shop, near)])
        tasks = [partial(start_run, shop, run, near, fitted, self.walkers) for run in range(RUNS)]
        settled = shop.run(tasks)
        self._unlearned = settled
        trees = Sweeps.joined(settled)
        (self.lesson,) = shop.run([partial(first_lesson, shop, trees)])

    def advance(self) -> None:
        shop, lesson = self.shop, self.lesson
        assert lesson is not None
        least, most = (math.ceil(seconds / shop.sweep_seconds) for seconds in _ROUND_SECONDS)
        sweeps = max(_LEAST_ROUND, least, min(most, int(_GROWTH * self.sampled)))
        walkers = [self.walkers[run] for run in range(RUNS)]
        origins = [Walker(each.parents.copy(), each.point.copy(), each.rng) for each in walkers]
        moves: dict[str, Any] = {
            "proposal": lesson.proposal,
            "draws": shop.draws,
            "parameter_moves": shop.parameter_moves,
        }
        trees, rng = Sweeps.joined(self._unlearned), shop.rng(3, self.rounds)
        tasks: list[Callable[[Event], Any]] = [
            partial(next_lesson, shop, lesson, trees, rng),
            *(partial(scout.search, origins, sweeps) for scout in self.scouts),
            *(partial(shop.advance, walker, sweeps, **moves) for walker in walkers),
        ]
        self.lesson, *results = shop.run(tasks)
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
