"""What a method returns."""

import math
from enum import StrEnum
from typing import NamedTuple

from treevidence.arrays import Floats

Summary = dict[str, Floats]  # of the chains that a family shares


class Doubt(StrEnum):
    """The values are what the column `warning` holds."""

    WEIGHTS = "unreliable weights"
    CAP = "target not reached"
    MODES = "several modes"
    NO_MODE = "no mode"
    RIDGE = "curved ridge"
    ROUGH = "rough approximation"
    DIAGONAL = "correlations ignored"
    MIXING = "poor mixing"
    ITERATION = "not converged"
    LADDER = "coarse ladder"

    def when(self, holds: object) -> tuple["Doubt", ...]:
        return (self,) if holds else ()


class Estimate(NamedTuple):
    log_marginal: float
    std_error: float = math.nan
    ess: float = math.nan
    pareto_k: float = math.nan
    doubts: tuple[Doubt, ...] = ()

    def doubting(self, doubts: tuple[Doubt, ...]) -> "Estimate":
        """Add these doubts, so that each stands once."""
        return self._replace(doubts=tuple(dict.fromkeys((*self.doubts, *doubts))))
