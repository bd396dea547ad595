"""What the runs have in common: the compiled target, threads, random streams and a deadline."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from enum import IntEnum
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, Codes, informative_sites
from treevidence.data.recoding import as_bases
from treevidence.errors import InputError
from treevidence.mcmc.chain import Column, build_for, simd
from treevidence.mcmc.deadline import Deadline
from treevidence.mcmc.effort import Costs, Effort, tree_sites
from treevidence.mcmc.footprint import threads_that_fit
from treevidence.models.specification import Model
from treevidence.threads import map_in_threads
from treevidence.trees.constrained_trees import constrained
from treevidence.trees.constraints import Constraint
from treevidence.trees.starting_trees import random_parsimony
from treevidence.trees.topology import Topology
from treevidence.trees.topology_count import topology_count
from treevidence.treesearch.budget import OutOfTimeError

Result = TypeVar("Result")

_CHUNK_SECONDS = 0.1  # between looks at the clock
_SHOW_SECONDS = 0.5
_MOST_PASSES = 2000


class Stream(IntEnum):
    """What a stream of random numbers is for."""

    RUN = 0
    SCOUT = 1
    FIRST_LEARNING = 2
    LEARNING = 3
    FAVOURITE_TREES = 4
    FIRST_FIT = 5
    SUBSPLITS = 6
    ALLOWED_TREE = 7


class NoAllowedTreeError(InputError):
    """No tree was found that keeps to the constraints."""


class Sweeps(NamedTuple):
    """A row for each sweep of a chain. See `Chain.advance`."""

    parents: NDArray[np.intc]
    points: Floats
    values: Floats

    @classmethod
    def joined(cls, parts: Sequence["Sweeps"]) -> "Sweeps":
        return cls(*(np.concatenate(tables) for tables in zip(*parts, strict=True)))

    def rows(self, chosen: Any) -> "Sweeps":
        return Sweeps(self.parents[chosen], self.points[chosen], self.values[chosen])

    @property
    def log_likelihoods(self) -> Floats:
        return self.values[:, Column.LOG_LIKELIHOOD]


class Stretch(NamedTuple):
    """Some sweeps, and their rounds of jumps."""

    sweeps: Sweeps
    jumps: Floats


@dataclass
class Walker:
    """Where a chain is. Its numbers depend on its own generator alone, not on threads."""

    parents: NDArray[np.intc]
    point: Floats
    rng: np.random.Generator
    sweeps: int = 0
    latest: Sweeps | None = None
    settled: Sweeps | None = None  # the sweeps with which its exploring ended

    def copy(self) -> "Walker":
        return replace(
            self, parents=self.parents.copy(), point=self.point.copy(), rng=deepcopy(self.rng)
        )


class RunContext:
    def __init__(
        self,
        alignment: Alignment,
        model: Model,
        tested: Constraint | None,
        *,
        seed: int,
        threads: int,
        deadline: Deadline,
        on_wait: Callable[[], None],
    ) -> None:
        """`tested` is a clade whose odds are sought. It joins the model's own constraints."""
        if tested is not None:
            model = replace(model, constraints=(*model.constraints, tested))
        self.alignment, self.model, self.tested = alignment, model, tested
        self.seed, self.deadline, self.on_wait = seed, deadline, on_wait
        self.threads = threads
        # A fixed topology does not count, since it leaves no peaks to look for.
        self.is_constrained = (
            bool(model.constraints) and topology_count(len(alignment.taxa), model.constraints) != 1
        )
        self.allowed_tree = self._allowed_tree() if model.constraints else None
        self.parsimony_states, self.parsimony_share = _parsimony_sites(alignment)
        self.use_build(build_for(*alignment.states.shape))

    def use_build(self, build: Any) -> None:
        """Nothing that an earlier build has made can be used after this."""
        self.build = build
        self.threads = threads_that_fit(self.alignment, self.model, self.threads, build)
        self.target: simd.Target = build.Target(self.alignment, self.model)
        moved = tree_sites(build, self.target.sites)
        words, slowness = -(-self.parsimony_states.shape[1] // 512), 1 if build is simd else 4
        self.costs = Costs.of(self.target, moved, words, slowness)
        self._idle: SimpleQueue[simd.Chain] = SimpleQueue()

    def rng(self, purpose: Stream, *numbers: int) -> np.random.Generator:
        clade, _, is_wanted, _ = self.tested or Constraint(0, 0)
        return np.random.default_rng([self.seed, purpose, *numbers, int(is_wanted), clade])

    def _allowed_tree(self) -> Topology:
        """It stands in for a start that could not be brought within the constraints."""
        rng = self.rng(Stream.ALLOWED_TREE)
        start = random_parsimony(self.alignment, rng)
        if topology := constrained(start, self.model.constraints, rng, _MOST_PASSES):
            return topology
        raise NoAllowedTreeError(
            "No tree was found that keeps to all the constraints. They probably contradict each "
            "other, so leave some out."
        )

    @contextmanager
    def chain(self) -> Iterator["simd.Chain"]:
        try:
            chain = self._idle.get_nowait()
        except Empty:
            chain = self.build.Chain(
                self.target, self.parsimony_states, self.costs.draws_categories
            )
        yield chain
        self._idle.put(chain)

    def chunks(self, count: int, stop: Event, each: float) -> Iterator[slice]:
        """Divide `count` steps of about `each` seconds, and give up between them if need be."""
        size = max(1, int(_CHUNK_SECONDS / each))
        for first in range(0, count, size):
            if stop.is_set() or self.deadline.is_near():
                raise OutOfTimeError
            yield slice(first, min(first + size, count))

    def advance(
        self, walker: Walker, sweeps: int, stop: Event, effort: Effort, swept: int = 0, **aids: Any
    ) -> Stretch:
        """`swept` and `aids` are further keywords of `Chain.advance`."""
        parts, jumps, moves = [], [], effort._asdict() | aids
        with self.chain() as chain:
            for chunk in self.chunks(sweeps, stop, self.costs.of_sweep(effort)):
                stream, count = int(walker.rng.integers(2**63)), chunk.stop - chunk.start
                parents, points, values, jumped = chain.advance(
                    walker.parents, walker.point, stream, count, swept=swept + chunk.start, **moves
                )
                walker.latest, walker.sweeps = (
                    Sweeps(parents, points, values),
                    walker.sweeps + count,
                )
                parts.append(walker.latest)
                jumps.append(jumped)
        return Stretch(Sweeps.joined(parts), np.concatenate(jumps))

    def run(self, tasks: Sequence[Callable[[Event], Result]]) -> list[Result]:
        """The calling thread does none of the work, so that it is free to show progress."""
        with ThreadPoolExecutor(1) as coordinator:
            done = coordinator.submit(
                map_in_threads, lambda task, stop: task(stop), tasks, self.threads
            )
            try:
                while not wait([done], _SHOW_SECONDS).done:
                    self.on_wait()
            except BaseException:
                self.deadline.is_interrupted = True
                raise
        return done.result()


def _parsimony_sites(alignment: Alignment) -> tuple[Codes, float]:
    """Informative sites, evenly thinned if they are many, and the share of them that is kept."""
    recoded = as_bases(alignment)
    states, informative = recoded.states, informative_sites(recoded.state_counts())
    most = 512 * (1 + len(states) // 128)
    if len(informative) <= most:
        return states[:, informative], 1.0
    kept = informative[np.arange(most) * len(informative) // most]
    return states[:, kept], most / len(informative)
