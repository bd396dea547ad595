"""Replace CL by CLIS on the trees that hold the mass, and put the others on the same scale."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from treevidence.estimators.table import METHODS
from treevidence.model.alignment import Alignment
from treevidence.model.tree import Tree
from treevidence.runner import Row, estimate_rows
from treevidence.settings import Settings
from treevidence.summary.probabilities import posterior
from treevidence.treesearch.exploration import Scored

# One name for all rows, since posteriors are normalised within a method.
MIXED_METHOD = "CL+CLIS"

_MASS = 0.99
_LEAST_TREES = 16  # enough to measure the error of CL
_MOST_TREES = 200


def sampled_rows(
    alignment: Alignment,
    kept: Sequence[Scored],
    settings: Settings,
    seed: int,
    threads: int,
    is_late: Callable[[], bool],
) -> Iterator[Row]:
    """CLIS on the first trees of `kept`, in order, for as long as there is time."""
    held = np.cumsum(posterior([scored.log_marginal for scored in kept]))
    count = min(max(int(held.searchsorted(_MASS)) + 1, _LEAST_TREES), _MOST_TREES)
    trees = [Tree(rank, "", scored.point.topology) for rank, scored in enumerate(kept[:count], 1)]
    for first in range(0, len(trees), 2 * threads):
        if is_late():
            return
        batch = trees[first : first + 2 * threads]
        yield from estimate_rows(
            alignment, batch, [METHODS["CLIS"]], settings, seed=seed, threads=threads
        )


def combined_rows(kept: Sequence[Scored], sampled: Sequence[Row]) -> list[Row]:
    """A row for each of `kept`. CL is off by nearly the same amount on all trees of a dataset."""
    gaps = [row.log_marginal - kept[row.tree - 1].log_marginal for row in sampled]
    shift = float(np.mean(gaps)) if gaps else 0.0
    error = float(np.std(gaps, ddof=1)) if len(gaps) > 1 else math.nan
    method = MIXED_METHOD if sampled else "CL"
    return [row._replace(method=method) for row in sampled] + [
        Row(rank, method, 1, scored.log_marginal + shift, error, math.nan, math.nan, math.nan, "")
        for rank, scored in enumerate(kept[len(sampled) :], len(sampled) + 1)
    ]
