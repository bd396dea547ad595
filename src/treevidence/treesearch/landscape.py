"""The heights of topologies, and the way uphill.

A topology's *height* is the peak of its log posterior density in the square roots of the branch
lengths. There every branch has nearly the same curvature, so heights differ as log marginal
likelihoods do, and they need no Hessian. Heights steer the search; they are never reported.
"""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import NamedTuple

from treevidence.inference.cube_root import fit_laplace
from treevidence.inference.mode import density_objective
from treevidence.model.alignment import Alignment
from treevidence.model.arrays import Floats
from treevidence.model.posterior import Posterior
from treevidence.model.specification import Model
from treevidence.model.topology import Topology
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import Move, apply_move
from treevidence.treesearch.screen import JC69Screen, Screen

TIE = 0.02  # heights closer than this count as equal
SCREEN_ERROR = 1.5  # by how much the screen may underrate a tree

_TOLERANCE = 0.005
_REACH = 15.0
_MOST_TRIES = 8

Neighbour = tuple[float, int, Move]  # the gain that the screen expects, and the fingerprint


class Point(NamedTuple):
    topology: Topology
    lengths: Floats
    height: float


class Landscape:
    """Threads may share it."""

    def __init__(self, alignment: Alignment, model: Model) -> None:
        self.alignment, self.model = alignment, model
        self._idle_screens: SimpleQueue[Screen] = SimpleQueue()

    def fit(self, topology: Topology, near: Floats | None = None) -> Point:
        posterior = self._posterior(topology)
        start = posterior.start if near is None else near
        mode = density_objective(posterior, jacobian_power=0.5).climb(start, _TOLERANCE)
        return Point(topology, mode.point, mode.value)

    def step(self, point: Point, move: Move) -> Point:
        return self.fit(*apply_move(point.topology, point.lengths, move))

    def log_marginal(self, point: Point) -> float:
        """By CL."""
        return fit_laplace(self._posterior(point.topology), point.lengths).log_marginal

    def neighbours(self, point: Point, floor: float, *, far: bool = False) -> list[Neighbour]:
        """Those rated above `floor`. With `far`, also those beyond a run of bad places."""
        try:
            screen = self._idle_screens.get_nowait()
        except Empty:
            screen = JC69Screen(self.alignment, LengthPrior(1 / (self.model.prior_mean or 0.1)))
        reach = float("inf") if far else _REACH
        found = screen.neighbours(point.topology, point.lengths, floor - point.height, reach)
        self._idle_screens.put(screen)
        return found

    def climb(self, start: Topology, is_done: Callable[[Point], bool]) -> Point:
        """Take the best move until none gains, or until `is_done`."""
        point = self.fit(start)
        while not is_done(point):
            higher = self._higher(point, far=False) or self._higher(point, far=True)
            if higher is None:
                break
            point = higher
        return point

    def _higher(self, point: Point, *, far: bool) -> Point | None:
        rated = sorted(self.neighbours(point, point.height - SCREEN_ERROR, far=far), reverse=True)
        moves: dict[int, Move] = {}
        for _, label, move in rated:
            moves.setdefault(label, move)
        tried = (self.step(point, move) for move in list(moves.values())[:_MOST_TRIES])
        return next((other for other in tried if other.height > point.height + TIE), None)

    def _posterior(self, topology: Topology) -> Posterior:
        return Posterior.of_tree(self.alignment, topology, self.model)
