"""Give better estimates to the trees that hold the mass, and put the others on the same scale.

The exploration scores trees by CL under JC69, and by their heights under any other model. There
CL, which refits the model's parameters, comes first. CLIS then replaces it on the best trees.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from treevidence.errors import EstimationError
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.runner import Row, estimate_rows
from treevidence.settings import Settings
from treevidence.threads import map_in_threads
from treevidence.trees.input_tree import Tree
from treevidence.trees.probabilities import posterior
from treevidence.treesearch.exploration import Scored
from treevidence.treesearch.landscape import Landscape, likelihood_size

# One name for all rows, since posteriors are normalised within a method.
MIXED_METHOD = "CL+CLIS"

_MASS = 0.99
_LEAST_TREES = 16  # enough to measure the error of the cheaper score
_MOST_SAMPLED = 200
# Beyond JC69, CLIS is given at most so many trees times the size of their likelihood.
_MOST_WORK = 3e6
_BATCH = 16


@dataclass
class Refinement:
    """It has a row for every tree at all times, so that it can be interrupted."""

    landscape: Landscape
    kept: list[Scored]  # most probable first
    threads: int
    errors: list[float] = field(default_factory=list)  # of each score, beside CL
    sampled: list[Row] = field(default_factory=list)

    def expand(self, is_late: Callable[[], bool]) -> None:
        """Replace heights by CL while there is time. The first tree always gets it."""
        if self.landscape.is_fast:
            return
        values: list[float] = []

        def laplace(scored: Scored, stop: Event) -> float:
            if values and is_late():
                return math.nan
            try:
                return self.landscape.log_marginal(scored.point)
            except EstimationError:
                if not values:
                    raise
                return math.nan  # its height will do

        wanted = self.kept[: _holding_the_mass(self.kept)]
        try:
            values += map_in_threads(laplace, wanted[:1], 1)
            while len(values) < len(wanted) and not is_late():
                batch = wanted[len(values) : len(values) + _BATCH]
                values += map_in_threads(laplace, batch, self.threads)
        finally:
            if values:
                self._rescore(values)

    def sample(self, settings: Settings, seed: int, is_late: Callable[[], bool]) -> None:
        for row in sampled_rows(self.landscape, self.kept, settings, seed, self.threads, is_late):
            self.sampled.append(row)

    def rows(self) -> list[Row]:
        """One for each of `kept`. CL is off by nearly the same amount on all trees of a dataset."""
        kept, sampled = self.kept, self.sampled
        shift, error = _gap([row.log_marginal - kept[row.tree - 1].log_marginal for row in sampled])
        errors = np.hypot(error, self.errors or np.zeros(len(kept))).tolist()
        method, nan = MIXED_METHOD if sampled else "CL", math.nan
        return [row._replace(method=method) for row in sampled] + [
            Row(i + 1, method, 1, kept[i].log_marginal + shift, errors[i], nan, nan, nan, "")
            for i in range(len(sampled), len(kept))
        ]

    def _rescore(self, values: Sequence[float]) -> None:
        heights = np.array([scored.log_marginal for scored in self.kept])
        known = np.append(values, np.full(len(heights) - len(values), np.nan))
        is_known = ~np.isnan(known)
        shift, error = _gap((known - heights)[is_known].tolist())
        scores = np.where(is_known, known, heights + shift)
        order = np.argsort(-scores, kind="stable")
        self.kept = [Scored(self.kept[i].point, float(scores[i])) for i in order]
        self.errors = np.where(is_known, 0, error)[order].tolist()


def sampled_rows(
    landscape: Landscape,
    kept: Sequence[Scored],
    settings: Settings,
    seed: int,
    threads: int,
    is_late: Callable[[], bool],
) -> Iterator[Row]:
    """CLIS on the first trees of `kept`, in order, for as long as there is time."""
    alignment, model = landscape.alignment, landscape.model
    most, step = _MOST_SAMPLED, 2 * threads
    if not landscape.is_fast:
        most = max(int(_MOST_WORK / likelihood_size(alignment, model)), _LEAST_TREES)
        step = threads
    count = min(_holding_the_mass(kept), most, _MOST_SAMPLED)
    trees = [Tree(rank, "", scored.point.topology) for rank, scored in enumerate(kept[:count], 1)]
    for first in range(0, len(trees), step):
        if is_late():
            return
        batch = trees[first : first + step]
        yield from estimate_rows(
            alignment, batch, [METHODS["CLIS"]], settings, seed=seed, threads=threads
        )


def _holding_the_mass(kept: Sequence[Scored]) -> int:
    held = np.cumsum(posterior([scored.log_marginal for scored in kept]))
    return max(int(held.searchsorted(_MASS)) + 1, _LEAST_TREES)


def _gap(gaps: Sequence[float]) -> tuple[float, float]:
    """The mean by which a cheap score falls short, and its error on one tree."""
    shift = float(np.mean(gaps)) if gaps else 0.0
    return shift, float(np.std(gaps, ddof=1)) if len(gaps) > 1 else math.nan
