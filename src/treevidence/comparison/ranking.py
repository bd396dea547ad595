"""Estimate many models, with most of the draws going to those whose rank is in doubt.

Each stage is a list of jobs with their own random streams, so threads change no number.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from threading import Event
from typing import TypeVar

import numpy as np

from treevidence.comparison.candidates import DEFAULT_TARGET_SE, nests
from treevidence.comparison.evidence import Survey, combine, estimate_term, plan, stream, survey
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.threads import map_in_threads
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt, OutOfTimeError
from treevidence.treesearch.landscape import likelihood_size

Item = TypeVar("Item")
Result = TypeVar("Result")

CONTENDING = 10.0  # models this near the best, in log units, get the target standard error
LAPLACE_ERROR = 3.0  # by how much CL may misjudge the gap between two models

_COST_OF_A_PARAMETER = 8.0  # in log marginal likelihood, at most
_RESOLVED = 3.0  # standard errors between neighbours in the ranking
_LOOSE_TARGET_SE = 0.05
_FEW_DRAWS = 1024  # of a model without a target
_TREES, _TREES_OF_A_CONTENDER = 3, 16  # estimated one by one; as many more are drawn
_SCORE_ERROR = 0.3  # of a tree's cheap score
# Unless the user sets a target, draws times the likelihood's size stay below this.
_MOST_WORK = 1e10
_CAP_BETWEEN = (8192, 50_000)
_LARGEST_FOR_GSS = 100_000
# A quick ranking's limits on each model, in the operations of a likelihood's `allowance`.
_FIRST_SEARCH = 1.5e10  # for other peaks
_LATER_SEARCH = 1e9  # where a model with the same rates across sites has had the first
_QUICK_CLIS = 2e10  # a model that needs more keeps CL's value
_LARGEST_FOR_QUICK_CLIS = 600_000  # beyond which it would hardly ever be enough
_LARGEST_FOR_ALL_CONTENDERS = 30_000


@dataclass
class Ranking:
    alignment: Alignment
    topologies: Sequence[Topology]
    target_se: float | None
    quick: bool  # do only what it takes to find the best model and its rivals
    seed: int
    threads: int
    is_late: Callable[[], bool]
    on_job: Callable[[], None]
    surveys: dict[Model, Survey] = field(default_factory=dict)
    sampled: dict[Model, Estimate] = field(default_factory=dict)
    methods: dict[Model, str] = field(default_factory=dict)  # of those sampled
    failures: dict[Model, str] = field(default_factory=dict)
    hopeless: list[Model] = field(default_factory=list)  # left out, by a bound
    _aimed_at: set[Model] = field(default_factory=set)  # sampled with a target
    _capped: set[Model] = field(default_factory=set)  # and fell short of it

    def add(self, models: Sequence[Model]) -> None:
        """Give each a first value, by CL."""
        pending = sorted(models, key=lambda model: -layout_of(model).size)
        while pending and not self.is_late():
            wave = pending
            if self.quick:
                wave = [m for m in pending if not any(nests(other, m) for other in pending)]
                self.hopeless += filter(self._is_hopeless, wave)
            self._survey([model for model in wave if model not in self.hopeless])
            pending = [model for model in pending if model not in wave]

    def refine(self) -> None:
        """Sample the models that have been added."""
        close = self.within(CONTENDING + LAPLACE_ERROR)
        if self.quick:
            self._sample(dict.fromkeys(self._worth_sampling(close)), 0)
        else:
            target = self.target_se or DEFAULT_TARGET_SE
            self._sample({m: target if m in close else None for m in self.estimates()}, 0)
            self._sample(self._unsettled(target), 1)
            self._sample(dict.fromkeys(self._beyond_clis()), 2, "GSS")

    def estimates(self) -> dict[Model, Estimate]:
        """Best first. A model that was not sampled has CL, shifted by what CLIS added to others."""
        gaps = [one.log_marginal - self.surveys[m].log_mean for m, one in self.sampled.items()]
        shift = float(np.median(gaps)) if gaps else 0.0
        rough = {
            model: Estimate(found.log_mean + shift, doubts=(Doubt.ROUGH,))
            for model, found in self.surveys.items()
        }
        return dict(sorted((rough | self.sampled).items(), key=lambda pair: -pair[1].log_marginal))

    def within(self, gap: float) -> list[Model]:
        values = {model: estimate.log_marginal for model, estimate in self.estimates().items()}
        level = max(values.values(), default=0) - gap
        return [model for model, value in values.items() if value >= level]

    def _worth_sampling(self, close: list[Model]) -> list[Model]:
        """In a quick ranking: all these if that is cheap, or else those that could be the best."""
        size = max((likelihood_size(self.alignment, model) for model in close), default=0)
        if size > _LARGEST_FOR_ALL_CONTENDERS:
            close = self.within(LAPLACE_ERROR)
        return close if len(close) > 1 and size <= _LARGEST_FOR_QUICK_CLIS else []

    def _is_hopeless(self, model: Model) -> bool:
        """A model can gain on one that contains it only what the extra parameters cost."""
        level = max((found.log_mean for found in self.surveys.values()), default=-math.inf)
        size = layout_of(model).size
        return any(
            found.log_mean + _COST_OF_A_PARAMETER * (layout_of(larger).size - size)
            < level - CONTENDING
            for larger, found in self.surveys.items()
            if nests(larger, model)
        )

    def _unsettled(self, target: float) -> dict[Model, float | None]:
        """A target for each model that another, longer run would help."""
        contenders = self.within(CONTENDING)
        targets = {}
        for model, estimate in self.sampled.items():
            if model in contenders and model not in self._aimed_at:
                targets[model] = target
            elif Doubt.WEIGHTS in estimate.doubts and model not in self._aimed_at:
                targets[model] = max(target, _LOOSE_TARGET_SE)
        for (one, upper), (other, lower) in pairwise(self.estimates().items()):
            error = math.hypot(upper.std_error, lower.std_error)
            if upper.log_marginal - lower.log_marginal < _RESOLVED * error:
                for model, estimate in (one, upper), (other, lower):
                    wanted = target / 2 if model in contenders else target
                    if estimate.std_error > wanted:
                        targets[model] = wanted
        return {m: aim for m, aim in targets.items() if m not in self._capped}

    def _beyond_clis(self) -> list[Model]:
        """The contenders whose weights stay unreliable, if GSS would take only seconds."""
        trees = min(len(self.topologies), 2 * _TREES)
        return [
            model
            for model in self.within(CONTENDING)
            if model in self.sampled
            and self.sampled[model].doubts == (Doubt.WEIGHTS,)
            and trees * likelihood_size(self.alignment, model) < _LARGEST_FOR_GSS
        ]

    def _survey(self, models: Sequence[Model]) -> None:
        def work(model: Model, halt: Halt) -> Survey:
            if not self.quick:
                return survey(self.alignment, model, self.topologies, halt)
            larger = [found for found in self.surveys.values() if nests(found.model, model)]
            alike = [found for found in larger if _rates(found.model) == _rates(model)]
            near = max(alike or larger, key=lambda found: found.log_mean, default=None)
            search = _LATER_SEARCH if alike else _FIRST_SEARCH
            return survey(self.alignment, model, self.topologies, halt, search, near)

        for model, found in zip(models, self._map(work, models), strict=True):
            if isinstance(found, Survey) and math.isfinite(found.log_mean):
                self.surveys[model] = found
            elif found is not None:
                self.failures[model] = found if isinstance(found, str) else "CL gave no number"

    def _sample(self, targets: dict[Model, float | None], stage: int, method: str = "CLIS") -> None:
        plans = {
            model: plan(
                self.surveys[model],
                self._tree_count(target),
                stream(self.seed, model, stage),
            )
            for model, target in targets.items()
        }

        def work(job: tuple[Model, int], halt: Halt) -> Estimate:
            model, number = job
            settings = self._settings(model, targets[model])
            found, rng = self.surveys[model], stream(self.seed, model, stage, number)
            term, most = plans[model][number], _QUICK_CLIS if self.quick else math.inf
            return estimate_term(self.alignment, found, term, method, settings, rng, halt, most)

        jobs = [(model, number) for model, terms in plans.items() for number in range(len(terms))]
        outcomes = iter(self._map(work, jobs))
        for model, terms in plans.items():
            own = [next(outcomes) for _ in terms]
            done = [one for one in own if isinstance(one, Estimate)]
            if len(done) == len(terms) and all(math.isfinite(one.log_marginal) for one in done):
                estimate = combine(terms, done)
                if method == "CLIS" or not estimate.doubts:
                    self._record(model, estimate, targets[model])
                    self.methods[model] = method

    def _record(self, model: Model, estimate: Estimate, target: float | None) -> None:
        # The targets here are our own; the table tells of missing the user's.
        doubts = tuple(doubt for doubt in estimate.doubts if doubt is not Doubt.CAP)
        if target is not None:
            self._aimed_at.add(model)
            if estimate.std_error > target:
                self._capped.add(model)
        self.sampled[model] = estimate._replace(doubts=doubts)

    def _tree_count(self, target: float | None) -> int:
        if target is None:
            return _TREES
        needed = min(_SCORE_ERROR / max(target, self.target_se or math.inf), 1000) ** 2
        return max(int(needed), _TREES_OF_A_CONTENDER)

    def _settings(self, model: Model, target: float | None) -> Settings:
        if target is None:
            return Settings(model, draws=_FEW_DRAWS)
        if self.target_se is not None:
            return Settings(model, target_se=target)
        cap = np.clip(_MOST_WORK / likelihood_size(self.alignment, model), *_CAP_BETWEEN)
        return Settings(model, draws=int(cap), target_se=target)

    def _map(
        self, work: Callable[[Item, Halt], Result], items: Sequence[Item]
    ) -> list[Result | str | None]:
        """For each item its result, the reason for its failure, or None if time ran out."""

        def attempt(item: Item, stop: Event) -> Result | str | None:
            try:
                return work(item, Halt(self.is_late, stop))
            except OutOfTimeError:
                return None
            except (EstimationError, ArithmeticError, ValueError) as error:
                return str(error)

        return map_in_threads(attempt, items, self.threads, self.on_job)


def _rates(model: Model) -> list[tuple[int, bool]]:
    """How they vary across sites, which is what makes peaks."""
    return [(each.categories, each.invariant) for each in model.substitutions]
