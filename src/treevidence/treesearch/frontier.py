"""The trees that the screen has rated and that have not been fitted, best first."""

import heapq
import math
from collections.abc import Container, Iterable
from typing import NamedTuple

from treevidence.treesearch.landscape import Neighbour, Point
from treevidence.treesearch.moves import Move


class Candidate(NamedTuple):
    depth: float  # minus its rated height, since a heap gives its smallest first
    label: int
    parent: Point
    move: Move


class Frontier:
    def __init__(self, visited: Container[int], capacity: int) -> None:
        self.floor = -math.inf  # what is rated lower has been forgotten, to bound the memory
        self._visited, self._capacity = visited, capacity
        self._best_depths: dict[int, float] = {}
        self._heap: list[Candidate] = []

    def add(self, parent: Point, neighbours: Iterable[Neighbour]) -> None:
        """A rating is a lower bound, so of several the highest counts."""
        depths, visited = self._best_depths, self._visited
        for gain, label, move in neighbours:
            depth = -parent.height - gain
            if label not in visited and depth < depths.get(label, -self.floor):
                depths[label] = depth
                heapq.heappush(self._heap, Candidate(depth, label, parent, move))
        if len(self._heap) > 2 * self._capacity:
            self._trim()

    def take(self, most: int, above: float) -> list[Candidate]:
        taken: dict[int, Candidate] = {}
        while self._heap and len(taken) < most and -self._heap[0].depth > above:
            candidate = heapq.heappop(self._heap)
            if self._is_current(candidate):
                taken[candidate.label] = candidate
        return list(taken.values())

    def candidates(self) -> list[Candidate]:
        return list(filter(self._is_current, self._heap))

    def __contains__(self, label: object) -> bool:
        return label in self._best_depths

    def _is_current(self, candidate: Candidate) -> bool:
        label = candidate.label
        return label not in self._visited and self._best_depths[label] == candidate.depth

    def _trim(self) -> None:
        ranked = sorted(self.candidates(), key=lambda candidate: candidate.depth)
        if len(ranked) > self._capacity:
            self.floor = -ranked[self._capacity].depth
        self._heap = ranked[: self._capacity]
        self._best_depths = {candidate.label: candidate.depth for candidate in self._heap}
