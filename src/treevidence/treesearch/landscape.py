"""The heights of topologies, and the way uphill.

A topology's *height* is the peak of its log posterior density in the square roots of the branch
lengths. There every branch has nearly the same curvature, so heights differ as log marginal
likelihoods do, and they need no Hessian. The model's other parameters are held fixed.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.data.patterns import subset_patterns
from treevidence.likelihood.by_point.any_states import StatesLikelihood
from treevidence.likelihood.kernels import kernel_for
from treevidence.marginal.fits.cube_root import fit_laplace
from treevidence.marginal.fits.mode import Objective
from treevidence.marginal.posterior import STARTING_LENGTH, Posterior
from treevidence.models.ascertainment import is_conditioned
from treevidence.models.specification import Model
from treevidence.trees.starting_trees import random_parsimony
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import never
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import Move, apply_move, independent
from treevidence.treesearch.screen import GeneralScreen, JC69Screen, Screen, Sites

TIE = 0.02  # heights closer than this count as equal
SCREEN_ERROR = 1.5  # by how much the screen may underrate a tree
RADIUS = 12  # branches between a subtree's old place and its new one

_TOLERANCE = 0.005
_REACH = 15.0
_MOST_TRIES = 8
_LARGEST_AT_ONCE = 1_500_000  # a likelihood's size, beyond which a fit is made in stages
_MOST_STAGES = 100

Neighbour = tuple[float, int, Move]  # the gain that the screen expects, and the fingerprint


class Point(NamedTuple):
    topology: Topology
    lengths: Floats
    height: float


class Landscape:
    """Threads may share it."""

    def __init__(
        self,
        alignment: Alignment,
        model: Model,
        held: Floats | None = None,
        *,
        leaps: bool = False,
        radius: int = RADIUS,
        is_late: Callable[[], bool] = never,
    ) -> None:
        """`held` is a point of a good tree's posterior, at which the other parameters are held.

        JC69 with exponential lengths needs none. With `leaps`, a climb makes many moves at once.
        Once `is_late()`, a screen stops short, and so does the fit of a large tree.
        """
        self.alignment, self.model = alignment, model
        self.leaps, self.radius, self._is_late = leaps, radius, is_late
        self.is_fast = kernel_for(model).is_fast
        branches = 2 * len(alignment.taxa) - 3
        if held is None:
            held = np.full(branches, min(model.prior_mean or math.inf, STARTING_LENGTH))
        self.coordinates = held[branches:]
        self.prior = LengthPrior.near(model, held[:branches])
        self._start = np.full(branches, min(held[:branches].mean(), STARTING_LENGTH))
        self._sites = None if self.is_fast else _sites_near(alignment, model, held)
        self._is_large = likelihood_size(alignment, model) > _LARGEST_AT_ONCE
        self._idle_screens: SimpleQueue[Screen] = SimpleQueue()

    def fit(self, topology: Topology, near: Floats | None = None) -> Point:
        """The best branch lengths of a topology. `near` has a length for each to start from."""
        start = self._start if near is None else near
        if self.is_fast:
            powers = self.prior.powers(topology.tip_count)
            rates = np.full(len(powers), self.prior.rate)
            mode = Objective(self._posterior(topology), powers, rates).climb(start, _TOLERANCE)
            return Point(topology, mode.point, mode.value)
        with self._screen() as screen:
            assert isinstance(screen, GeneralScreen)
            if not self._is_large:
                return Point(topology, *screen.fit_lengths(topology, start, _TOLERANCE))
            point = Point(topology, start, -math.inf)
            for _ in range(_MOST_STAGES):  # of one sweep each
                before = point.height
                point = Point(topology, *screen.fit_lengths(topology, point.lengths, math.inf))
                if point.height < before + _TOLERANCE or self._is_late():
                    break
            return point

    def step(self, point: Point, *moves: Move) -> Point:
        return self.fit(*apply_move(point.topology, point.lengths, *moves))

    def log_marginal(self, point: Point) -> float:
        """By CL, in all the parameters."""
        near = np.append(point.lengths, self.coordinates)
        return fit_laplace(self._posterior(point.topology), near).log_marginal

    def neighbours(self, point: Point, floor: float, *, far: bool = False) -> list[Neighbour]:
        """Those rated above `floor`. With `far`, also those beyond a run of bad places."""
        least, reach = floor - point.height, math.inf if far else _REACH
        with self._screen() as screen:
            return screen.neighbours(
                point.topology, point.lengths, least, reach, self.radius, self._is_late
            )

    def climb(self, point: Point, is_done: Callable[[Point], bool]) -> Point:
        """Take the best move until none gains, or until `is_done`."""
        while not is_done(point):
            higher = self._higher(point, far=False) or self._higher(point, far=True)
            if higher is None:
                break
            point = higher
        return point

    def _higher(self, point: Point, *, far: bool) -> Point | None:
        if self._is_late():
            return None
        rated = sorted(self.neighbours(point, point.height - SCREEN_ERROR, far=far), reverse=True)
        if self.leaps:
            sure = independent(point.topology, (move for gain, _, move in rated if gain > TIE))
            while len(sure) > 1 and not self._is_late():
                if (other := self.step(point, *sure)).height > point.height + rated[0][0]:
                    return other
                del sure[(len(sure) + 1) // 2 :]
        moves: dict[int, Move] = {}
        for _, label, move in rated:
            moves.setdefault(label, move)
        best = list(moves.values())[:_MOST_TRIES]
        tried = (self.step(point, move) for move in best if not self._is_late())
        return next((other for other in tried if other.height > point.height + TIE), None)

    @contextmanager
    def _screen(self) -> Iterator[Screen]:
        try:
            screen = self._idle_screens.get_nowait()
        except Empty:
            if self._sites is None:
                screen = JC69Screen(self.alignment, self.prior)
            else:
                screen = GeneralScreen(self._sites, self.coordinates, self.prior)
        yield screen
        self._idle_screens.put(screen)

    def _posterior(self, topology: Topology) -> Posterior:
        return Posterior.of_tree(self.alignment, topology, self.model)


def _sites_near(alignment: Alignment, model: Model, held: Floats) -> Sites:
    """The screen cannot correct for unobservable characters, so it gets their expected numbers.

    That gives the same slopes at `held`. The numbers follow from the lengths, on almost any tree.
    """
    if not is_conditioned(model):
        return Sites(alignment, model)
    topology = random_parsimony(alignment, np.random.default_rng(0))
    unobserved = StatesLikelihood(alignment, topology, model).unobserved(held)
    return Sites(alignment, model, unobservable=unobserved)


def likelihood_size(alignment: Alignment, model: Model) -> int:
    """Taxa times patterns times rate categories: roughly what one likelihood costs.

    Other data count as so many patterns of DNA.
    """
    is_dna = kernel_for(model).likelihood is not StatesLikelihood
    return sum(
        part.states.size
        * model.substitutions[part.subset].categories
        * (1 if is_dna else 3 + len(part.alphabet.states) ** 2 // 10)
        for part in subset_patterns(alignment, model.subset_sites)
    )
