"""What the runs have in common: the compiled target, threads, random streams and a deadline."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment, Codes, informative_sites
from treevidence.mcmc.chain import Column, build_for, simd
from treevidence.mcmc.deadline import Deadline
from treevidence.models.specification import Model
from treevidence.threads import map_in_threads

Result = TypeVar("Result")

_MOST_BYTES = 1_000_000_000  # of partial likelihoods, in all threads
_CHUNK_SECONDS = 0.05  # between looks at the clock
_SHOW_SECONDS = 0.5


class OutOfTimeError(Exception):
    """Raised inside a task, which is then lost."""


class Stream(IntEnum):
    """What a stream of random numbers is for."""

    RUN = 0
    SCOUT = 1
    FIRST_LEARNING = 2
    LEARNING = 3
    FAVOURITE_TREES = 4
    FIRST_FIT = 5


class Constraint(NamedTuple):
    clade: int = 0  # tips, as bits; 0 allows every tree
    is_wanted: bool = True


class Sweeps(NamedTuple):
    """A row for each sweep of a chain. See `Chain.advance`."""

    parents: NDArray[np.intc]
    points: Floats
    values: Floats

    @classmethod
    def joined(cls, parts: Sequence["Sweeps"]) -> "Sweeps":
        width = min(part.values.shape[1] for part in parts)
        return cls(
            np.concatenate([part.parents for part in parts]),
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.values[:, :width] for part in parts]),
        )

    def rows(self, chosen: Any) -> "Sweeps":
        return Sweeps(self.parents[chosen], self.points[chosen], self.values[chosen])

    @property
    def log_likelihoods(self) -> Floats:
        return self.values[:, Column.LOG_LIKELIHOOD]


@dataclass
class Walker:
    """Where a chain is. Its numbers depend on its own generator alone, not on threads."""

    parents: NDArray[np.intc]
    point: Floats
    rng: np.random.Generator
    sweeps: int = 0
    latest: Sweeps | None = None
    settled: Sweeps | None = None  # the sweeps with which its exploring ended


class RunContext:
    def __init__(
        self,
        alignment: Alignment,
        model: Model,
        constraint: Constraint,
        *,
        seed: int,
        threads: int,
        deadline: Deadline,
        on_wait: Callable[[], None],
    ) -> None:
        self.alignment, self.model, self.constraint = alignment, model, constraint
        self.seed, self.deadline, self.on_wait = seed, deadline, on_wait
        self.build = build_for(*alignment.states.shape)
        self.target: simd.Target = self.build.Target(alignment, model, *constraint)
        self.parsimony_states, self.parsimony_share = _parsimony_sites(alignment)
        taxa, size = self.target.taxa, self.target.sites.partial_bytes
        self.threads = max(1, min(threads, _MOST_BYTES // (taxa * size)))
        # Work is portioned by these guesses. A measured time would make the results vary.
        likelihood = taxa * (1e-7 + 5e-11 * size * (1 if self.build is simd else 4))
        self.point_seconds = taxa * 4e-7 + likelihood
        draw, tour = self.point_seconds + 3e-8 * taxa**2, taxa * 2e-6 + 20 * likelihood
        self.draws = min(max(2, round(0.6 * tour / draw)), 6)  # of the proposal, after each sweep
        self.parameter_moves = max(1, round(self.target.sites.coordinates / 7))
        self.sweep_seconds = tour + (1 + self.draws) * draw + 3 * self.parameter_moves * likelihood
        self._idle: SimpleQueue[simd.Chain] = SimpleQueue()

    def rng(self, purpose: Stream, *numbers: int) -> np.random.Generator:
        clade, is_wanted = self.constraint
        return np.random.default_rng([self.seed, purpose, *numbers, int(is_wanted), clade])

    @contextmanager
    def chain(self) -> Iterator["simd.Chain"]:
        try:
            chain = self._idle.get_nowait()
        except Empty:
            chain = self.build.Chain(self.target, self.parsimony_states)
        yield chain
        self._idle.put(chain)

    def chunks(self, count: int, stop: Event, each: float) -> Iterator[slice]:
        """Divide `count` steps of about `each` seconds, and give up between them if need be."""
        size = max(1, int(_CHUNK_SECONDS / each))
        for first in range(0, count, size):
            if stop.is_set() or self.deadline.is_near():
                raise OutOfTimeError
            yield slice(first, min(first + size, count))

    def advance(self, walker: Walker, sweeps: int, stop: Event, **moves: Any) -> Sweeps:
        parts = []
        with self.chain() as chain:
            for chunk in self.chunks(sweeps, stop, self.sweep_seconds):
                stream, count = int(walker.rng.integers(2**63)), chunk.stop - chunk.start
                made = Sweeps(*chain.advance(walker.parents, walker.point, stream, count, **moves))
                walker.latest, walker.sweeps = made, walker.sweeps + count
                parts.append(made)
        return Sweeps.joined(parts)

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
    states = alignment.states
    informative = informative_sites(states, alignment.alphabet_of())
    most = 512 * (1 + len(states) // 128)
    if len(informative) <= most:
        return states[:, informative], 1.0
    kept = informative[np.arange(most) * len(informative) // most]
    return states[:, kept], most / len(informative)
