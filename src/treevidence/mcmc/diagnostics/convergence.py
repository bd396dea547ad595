"""What the runs say so far, how precise it is, and whether that is enough."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import Column, simd
from treevidence.mcmc.context import Sweeps
from treevidence.mcmc.diagnostics.evidence import Bridge, bridge
from treevidence.mcmc.diagnostics.standard_errors import squared_error
from treevidence.mcmc.history import BATCHES, RunHistory
from treevidence.mcmc.results import Doubts, Splits
from treevidence.trees.topology import Topology

# The first fifth of each run is dropped, or the first half if the runs then agree better.
BURN_INS = (0.2, 0.5)
JUDGED_ABOVE = 0.01
LISTED_ABOVE = 0.001

_WORST_SPLIT_FACTOR = 5
_LEAST_EFFECTIVE_DRAWS = 200
_LEAST_SWEEPS = 400  # that each run keeps
_LEAST_TRIPS = 20  # of each scout


class SplitCounts(NamedTuple):
    """Enough to name the splits later, which takes longer than counting them."""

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
        probabilities, inner = self.probabilities, (self.trees.shape[1] - 3) // 2
        order = np.argsort(-probabilities, kind="stable")
        order = order[probabilities[order] >= LISTED_ABOVE]
        places = [divmod(place, inner) for place in self.places[order].tolist()]
        of_tree = {row: Topology(self.trees[row].tobytes()).splits() for row in dict(places)}
        return Splits(
            [of_tree[row][branch] for row, branch in places],
            probabilities[order],
            self.std_errors[order],
            self.means.mean(axis=1)[:, order],
        )


def count_splits(histories: list[RunHistory], burn_in: float, candidates: int) -> SplitCounts:
    """Those that at least two of about `candidates` trees have, in all trees."""
    runs = [history.parents.after(burn_in, BATCHES) for history in histories]
    step = max(1, len(runs) * len(runs[0]) // candidates)
    trees = np.concatenate([run[::step] for run in runs])
    keys = simd.clade_keys(trees)[:, (trees.shape[1] + 3) // 2 :]
    keys, places, seen = np.unique(keys, return_index=True, return_counts=True)
    kept = seen > (len(trees) >= 500)
    keys, places = keys[kept], places[kept]
    counts = [[simd.count_splits(part, keys) for part in np.split(run, BATCHES)] for run in runs]
    size = len(runs[0])
    return SplitCounts(trees, places, np.array(counts) * BATCHES / size, len(runs) * size)


class Assessment(NamedTuple):
    burn_in: float
    splits: SplitCounts
    bridge: Bridge  # without the prior of the topology
    jump_rate: float
    draws: list[Sweeps]
    effective_draws: float

    def shortfall(self, precision: float, evidence_precision: float) -> float:
        """The larger of the errors, as a multiple of what is asked."""
        return max(self.splits.error / precision, self.bridge.std_error / evidence_precision)

    def doubts(self, precision: float, evidence_precision: float, trips: int) -> Doubts:
        error, worst = self.splits.error, self.splits.judged_errors.max()
        sweeps = self.splits.total // len(self.draws)
        tests = {
            f"The error of the splits is {error:.2g}, above the {precision:g} asked for.": (
                error <= precision
            ),
            f"The runs disagree on a split, whose error is {worst:.2g}.": (
                worst <= _WORST_SPLIT_FACTOR * precision
            ),
            f"The draws are worth only {self.effective_draws:.0f} independent ones.": (
                self.effective_draws >= _LEAST_EFFECTIVE_DRAWS
            ),
            "The runs are too short for their errors to be trusted.": sweeps >= _LEAST_SWEEPS,
            "The search for other peaks was too short.": trips >= _LEAST_TRIPS,
        }
        of_evidence = (
            f"The error of the log evidence is {self.bridge.std_error:.2g}, above the "
            f"{evidence_precision:g} asked for."
        )
        return Doubts(
            tuple(doubt for doubt, is_passed in tests.items() if not is_passed),
            () if self.bridge.std_error <= evidence_precision else (of_evidence,),
        )


def assess(histories: list[RunHistory], burn_in: float, candidates: int = 600) -> Assessment:
    splits = count_splits(histories, burn_in, candidates)
    values = np.array([history.values.after(burn_in, BATCHES) for history in histories])
    values = values.reshape(len(histories), BATCHES, -1, values.shape[-1])
    draws = [history.draws(burn_in) for history in histories]
    log_weights = values[..., Column.LOG_WEIGHT :]
    jump_rate = float(values[..., Column.JUMPS].mean() / (log_weights.shape[-1] - 1))
    effective = _effective_draws(draws, splits)
    return Assessment(burn_in, splits, bridge(log_weights), jump_rate, draws, effective)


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
