"""What the runs say so far, how precise it is, and whether that is enough."""

import math
from decimal import ROUND_DOWN, ROUND_UP, Context
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import JumpColumn, simd
from treevidence.mcmc.context import Sweeps
from treevidence.mcmc.diagnostics.evidence import UNKNOWN, Bridge, bridge
from treevidence.mcmc.diagnostics.standard_errors import squared_error
from treevidence.mcmc.history import BATCHES, RunHistory
from treevidence.mcmc.results import Doubts, Splits

# The first fifth of each run is dropped, or the first half if the runs then agree better.
BURN_INS = (0.2, 0.5)
JUDGED_ABOVE = 0.01
LISTED_ABOVE = 0.001

_WORST_SPLIT_FACTOR = 5
_LEAST_EFFECTIVE_DRAWS = 200
_LEAST_SWEEPS = 400  # that each run keeps
_LEAST_TRIPS = 20  # of each scout
_MOST_KEYS = 3_000_000  # branches of the trees in which splits are looked for


class SplitCounts(NamedTuple):
    """Enough to name the splits later, which takes longer than counting them."""

    keys: NDArray[np.uint64]
    trees: NDArray[np.intc]
    places: NDArray[np.intp]  # of each split among the trees' inner branches
    means: Floats  # runs by batches by splits
    total: int  # of trees counted

    @property
    def probabilities(self) -> Floats:
        return np.asarray(self.means.mean(axis=(0, 1)))

    @property
    def std_errors(self) -> Floats:
        """A split that every tree has is still in doubt by about one tree."""
        return np.sqrt(squared_error(self.means) + self.total**-2.0)

    @property
    def judged_errors(self) -> Floats:
        errors = self.std_errors[self.probabilities > JUDGED_ABOVE]
        return errors if errors.size else np.zeros(1)

    @property
    def error(self) -> float:
        return math.sqrt(np.square(self.judged_errors).mean())

    def named(self) -> Splits:
        probabilities = self.probabilities
        order = np.argsort(-probabilities, kind="stable")
        order = order[probabilities[order] >= LISTED_ABOVE]
        places, ranks = np.unique(self.places[order], return_inverse=True)
        members = simd.split_members(self.trees, places)[ranks]
        return Splits(
            [int.from_bytes(row.tobytes(), "little") for row in members],
            probabilities[order],
            self.std_errors[order],
            self.means.mean(axis=1)[:, order],
        )


def count_splits(histories: list[RunHistory], burn_in: float, candidates: int) -> SplitCounts:
    """Those that at least two of about `candidates` trees have, in all trees."""
    runs = [history.parents.after(burn_in, BATCHES) for history in histories]
    candidates = min(candidates, max(_MOST_KEYS // runs[0].shape[1], 500))
    step = max(1, len(runs) * len(runs[0]) // candidates)
    trees = np.concatenate([run[::step] for run in runs])
    keys = simd.clade_keys(trees)[:, (trees.shape[1] + 3) // 2 :]
    keys, places, seen = np.unique(keys, return_index=True, return_counts=True)
    kept = seen > (len(trees) >= 500)
    keys, places = keys[kept], places[kept]
    counts = [[simd.count_splits(part, keys) for part in np.split(run, BATCHES)] for run in runs]
    size = len(runs[0])
    return SplitCounts(keys, trees, places, np.array(counts) * BATCHES / size, len(runs) * size)


class Goals(NamedTuple):
    splits: float
    evidence: float
    length: float = 1.0  # the share of the least sweeps and trips that is required


class Assessment(NamedTuple):
    burn_in: float
    splits: SplitCounts
    bridge: Bridge  # without the prior of the topology
    jump_rate: float
    draws: list[Sweeps]
    effective_draws: float

    def tree_tests(self, goal: float, trips: int, length: float = 1.0) -> dict[str, float]:
        """What to say if a test fails, and how many times the runs' length it takes to pass."""
        error, worst = self.splits.error, float(self.splits.judged_errors.max())
        sweeps, most = self.splits.total // len(self.draws), _WORST_SPLIT_FACTOR * goal
        worth = f"{math.floor(self.effective_draws)}, below the {_LEAST_EFFECTIVE_DRAWS} needed"
        return {
            f"The error of the splits is {_above(error, goal)} asked for.": (error / goal) ** 2,
            f"The runs disagree on a split, whose error is {_above(worst, most)} allowed.": (
                (worst / most) ** 2
            ),
            f"The effective sample size is {worth}.": _LEAST_EFFECTIVE_DRAWS / self.effective_draws,
            "The runs are too short for their errors to be trusted.": (
                length * _LEAST_SWEEPS / sweeps
            ),
            "The search for other peaks was too short.": length * _LEAST_TRIPS / max(trips, 0.5),
        }

    def tree_shortfall(self, goal: float, trips: int = _LEAST_TRIPS) -> float:
        return max(self.tree_tests(goal, trips).values())

    def doubts(self, goals: Goals, trips: int) -> Doubts:
        tests, error = self.tree_tests(goals.splits, trips, goals.length), self.bridge.std_error
        of_evidence = f"The error of the log evidence is {_above(error, goals.evidence)} asked for."
        if not self.bridge.is_trusted:
            of_evidence = "The proposal fits the posterior too loosely to give the evidence."
        return Doubts(
            tuple(doubt for doubt, factor in tests.items() if factor > 1),
            () if error <= goals.evidence and self.bridge.is_trusted else (of_evidence,),
        )


def assess(histories: list[RunHistory], burn_in: float, candidates: int = 600) -> Assessment:
    splits = count_splits(histories, burn_in, candidates)
    draws = [history.draws(burn_in) for history in histories]
    jumps = np.array([history.jumps.after(burn_in, BATCHES) for history in histories])
    evidence, jump_rate = UNKNOWN, 0.0
    if jumps.size:
        jumps = jumps.reshape(len(histories), BATCHES, -1, jumps.shape[-1])
        log_weights = jumps[..., JumpColumn.LOG_WEIGHT :]
        jump_rate = float(jumps[..., JumpColumn.ACCEPTED].mean() / (log_weights.shape[-1] - 1))
        evidence = bridge(log_weights)
    return Assessment(burn_in, splits, evidence, jump_rate, draws, _effective_draws(draws, splits))


def best_of(choices: list[Assessment], goal: float) -> Assessment:
    """The tree and the evidence each take the burn-in that suits them.

    The evidence often gains from a longer one, since the proposal goes on improving.
    """
    for_tree = min(choices, key=lambda each: (each.tree_shortfall(goal) > 1, each.splits.error))
    for_evidence = min(choices, key=lambda each: each.bridge.std_error)
    return for_tree._replace(bridge=for_evidence.bridge)


def rounded_error(error: float, goal: float) -> float:
    """To two digits, but never onto the other side of the goal."""
    nearest = float(f"{error:.2g}")
    if not math.isfinite(error) or (nearest > goal) == (error > goal):
        return nearest
    return float(Context(2, ROUND_UP if error > goal else ROUND_DOWN).create_decimal(error))


def _above(error: float, goal: float) -> str:
    return f"{rounded_error(error, goal):g}, above the {goal:g}"


def _effective_draws(draws: list[Sweeps], splits: SplitCounts) -> float:
    """The fewest among the likelihood, the tree's length, each coordinate, and the splits."""
    branches, count = draws[0].parents.shape[1], len(draws) * len(draws[0].values)
    tables = [
        np.column_stack([each.log_likelihoods, np.log(each.points[:, :branches].sum(axis=1))])
        for each in draws
    ]
    table = np.dstack([tables, np.log([each.points[:, branches:] for each in draws])])
    means = table.reshape(len(draws), BATCHES, -1, table.shape[-1]).mean(axis=2)
    # Without data the likelihood is constant but for rounding.
    sizes = (table.var(axis=(0, 1)) + 1e-4) / (squared_error(means) + 1e-4 / count)
    p = splits.probabilities
    doubtful = (p > JUDGED_ABOVE) & (p < 1 - JUDGED_ABOVE)
    if doubtful.any():
        of_splits = (p * (1 - p))[doubtful].sum() / np.square(splits.std_errors[doubtful]).sum()
        sizes = np.append(sizes, of_splits)
    return float(min(sizes.min(), count))
