"""Climb from many starts, and spread from each peak to every tree near the best in height.

Work goes in batches of fixed size, whose results are merged in order. So the trees found do not
depend on the number of threads.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from threading import Event
from typing import NamedTuple

import numpy as np

from treevidence.threads import map_in_threads
from treevidence.trees.starting_trees import starting_trees
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Ending
from treevidence.treesearch.frontier import Candidate, Frontier
from treevidence.treesearch.landscape import SCREEN_ERROR, TIE, Landscape, Neighbour, Point
from treevidence.treesearch.screen import fingerprint

DEPTH = 10.0  # trees are kept down to this far below the best, in log units
BARREN_STARTS = 64  # in a row that reach no new tree, after which no more are tried

_MOST_STARTS = 512
_STARTS_A_ROUND = 8
_BATCHES_A_ROUND = 16
_BATCH = 64
_FAR_DEPTH = 2.0  # from trees this near the best, subtrees are tried in distant places too
_MOST_FAR = 64
_FRINGE = 4.0  # neighbours are noted this far below the trees kept, to estimate what is missing
_LEAST_CAPACITY = 100_000


class Scored(NamedTuple):
    point: Point
    log_marginal: float  # by CL; where that is dear, the height until `Refinement` replaces it


class _Visit(NamedTuple):
    point: Point
    log_marginal: float | None = None  # only of a tree that is high enough to keep
    neighbours: Sequence[Neighbour] = ()


class Exploration:
    def __init__(
        self, landscape: Landscape, max_trees: int, threads: int, is_late: Callable[[], bool]
    ) -> None:
        self.landscape, self.max_trees, self.threads = landscape, max_trees, threads
        self._is_late = is_late
        self.visited: dict[int, tuple[Topology, float]] = {}  # with its height, by fingerprint
        self.scored: dict[int, Scored] = {}
        self.frontier = Frontier(self.visited, max(max_trees, _LEAST_CAPACITY))
        self._barren_starts = self._far_screens = 0
        self._best = -math.inf
        self._highest: list[float] = []  # a heap of the `max_trees` best heights

    def run(
        self, given: Sequence[Topology], rng: np.random.Generator, on_batch: Callable[[], None]
    ) -> Ending:
        """Starts and spreading take turns, so that a budget which runs out has bought both."""
        starts = self._starts(given, rng)
        self._climb([next(starts)])  # alone, so that there is soon something to report
        while True:
            batches = 0
            while batches < _BATCHES_A_ROUND and self._spread():
                batches += 1
                on_batch()
            if self._is_late():
                return Ending.SECONDS
            if climbing := list(islice(starts, _STARTS_A_ROUND)):
                self._climb(climbing)
                on_batch()
            elif not batches:
                is_cut = self._is_full() or self.frontier.floor > self._best - DEPTH
                return Ending.MAX_TREES if is_cut else Ending.EXHAUSTED

    def kept(self) -> list[Scored]:
        """The trees to report, most probable first."""
        near = (s for s in self.scored.values() if s.point.height >= self._best - DEPTH)
        return sorted(near, key=lambda scored: -scored.log_marginal)[: self.max_trees]

    def _starts(self, given: Sequence[Topology], rng: np.random.Generator) -> Iterator[Topology]:
        own = starting_trees(self.landscape.alignment, rng)
        yield from given
        yield next(own)
        self._barren_starts = 0  # the user's starts may be all alike
        for _ in range(_MOST_STARTS):
            if self._barren_starts >= BARREN_STARTS:
                return
            yield next(own)

    def _climb(self, starts: Sequence[Topology]) -> None:
        def climb(start: Topology, stop: Event) -> Point | None:
            if self._is_late() and self.scored:
                return None

            def is_done(point: Point) -> bool:
                is_known = fingerprint(point.topology) in self.scored
                return is_known or stop.is_set() or self._is_late()

            return self.landscape.climb(self.landscape.fit(start), is_done)

        peaks = filter(None, map_in_threads(climb, starts, self.threads))
        for peak in sorted(peaks, key=lambda point: -point.height):
            self._barren_starts += 1
            if fingerprint(peak.topology) not in self.scored and peak.height > self._level():
                self._barren_starts = 0
                self._merge(self._visit(peak, far=True))

    def _spread(self) -> bool:
        """Visit the best of the frontier, and say whether it held any tree worth that."""
        if self._is_late():
            return False
        # Once the table is full, a tree must be sure of a place in it.
        margin = 0 if self._is_full() else SCREEN_ERROR
        batch = self.frontier.take(_BATCH, self._level() - margin)
        far_above = self._best - _FAR_DEPTH if self._far_screens < _MOST_FAR else self._best + TIE

        def visit(candidate: Candidate, stop: Event) -> _Visit | None:
            if self._is_late():
                return None
            point = self.landscape.step(candidate.parent, candidate.move)
            return self._visit(point, far=point.height > far_above)

        for done in filter(None, map_in_threads(visit, batch, self.threads)):
            self._far_screens += done.point.height > far_above
            self._merge(done)
        return bool(batch)

    def _visit(self, point: Point, *, far: bool) -> _Visit:
        level = max(self._level(), point.height - DEPTH)
        if point.height < level:
            return _Visit(point)
        floor = max(level - _FRINGE, self.frontier.floor)
        neighbours = self.landscape.neighbours(point, floor, far=far)
        is_cheap = self.landscape.is_fast
        score = self.landscape.log_marginal(point) if is_cheap else point.height
        return _Visit(point, score, neighbours)

    def _merge(self, visit: _Visit) -> None:
        point, label = visit.point, fingerprint(visit.point.topology)
        self.visited[label] = point.topology, point.height
        if visit.log_marginal is not None:
            self.scored[label] = Scored(point, visit.log_marginal)
            self._best = max(self._best, point.height)
            push = heapq.heappushpop if len(self._highest) == self.max_trees else heapq.heappush
            push(self._highest, point.height)
            self.frontier.add(point, visit.neighbours)

    def _is_full(self) -> bool:
        return len(self._highest) == self.max_trees and self._highest[0] > self._best - DEPTH

    def _level(self) -> float:
        """The height that a tree needs to be kept."""
        return self._highest[0] + TIE if self._is_full() else self._best - DEPTH
