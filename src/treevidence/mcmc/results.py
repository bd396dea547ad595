"""What sampling over trees gives back. A split is a set of tips, as bits, without tip 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.trees.topology import Topology

Stop = Literal["converged", "time", "interrupted"]


class Progress(NamedTuple):
    """The errors are infinite until they can be measured, and the evidence is NaN."""

    stage: Literal["settling", "sampling"]
    seconds: float
    sweeps: int
    split_error: float
    log_evidence: float
    log_evidence_se: float
    splits: "Callable[[], Splits] | None" = None  # lists the commoner ones, which takes a moment
    log_likelihood: float = math.nan  # the highest at which a run now is
    settled_runs: int = 0


class Splits(NamedTuple):
    """Inner splits with a probability of at least 0.001, the most probable first."""

    splits: list[int]
    probabilities: Floats
    std_errors: Floats
    by_run: Floats  # runs by splits


class ProbableTree(NamedTuple):
    topology: Topology
    probability: float  # among all topologies
    std_error: float


class Draws(NamedTuple):
    """Equally weighted, run after run, and in the order in which each run made them."""

    topologies: list[Topology]
    points: Floats  # a row is the topology's branch lengths and then the model's parameters
    log_likelihoods: Floats
    runs: NDArray[np.intp]  # from 0
    effective: float  # how many independent draws they are worth, in the slowest quantity


class Doubts(NamedTuple):
    """A sentence for each test of convergence that fails."""

    tree: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()

    @property
    def all(self) -> tuple[str, ...]:
        return self.tree + self.evidence


class Diagnostics(NamedTuple):
    runs: int
    sweeps: int  # of all runs; a sweep visits each branch from both ends
    discarded_sweeps: int
    split_error: float  # root mean square of the errors of the splits above 0.01
    largest_split_error: float
    split_deviation: float  # the runs' average standard deviation, over splits above 0.1
    overlap: float  # of proposal and posterior, from 0 to 1; the evidence rests on it
    jump_rate: float  # the share of the proposal's trees that the runs accepted
    seconds: float
    cpu_seconds: float


@dataclass(frozen=True, eq=False)
class PosteriorSample:
    """A run that was cut very short still has a draw, but infinite errors and NaN as evidence."""

    splits: Splits
    log_evidence: (
        float  # under a uniform prior on the allowed topologies; NaN if its error cannot be trusted
    )
    log_evidence_se: float
    trees: list[ProbableTree]  # the most probable first
    draws: Draws
    stop: Stop
    doubts: Doubts
    diagnostics: Diagnostics
    more_seconds: float = math.nan  # about how much longer the tree needs, if that can be told
    # The log evidence without the topologies' prior, and its error, even if that is too large to
    # trust. Odds can be far larger.
    rough_evidence: tuple[float, float] = (math.nan, math.inf)
    has_normaliser: bool = True  # else the allowed topologies could not be counted
    rounding: float = 0.0  # the largest error found in the log likelihoods of a few draws

    @property
    def converged(self) -> bool:
        return self.stop == "converged"

    @property
    def tree_converged(self) -> bool:
        return not self.doubts.tree


class CladeOdds(NamedTuple):
    probability: float
    log_posterior_odds: float
    log_prior_odds: float
    log_bayes_factor: float
    std_error: float  # of the log posterior odds, and so of the log Bayes factor
    stop: Stop
