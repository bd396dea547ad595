"""The evidence by bridge sampling (Meng and Wong 1996) between the runs' trees and the proposal's.

With w the posterior's density over the proposal's, m draws of the proposal to each of a run, and
s(x) = 1 / (1 + exp(-x)), the evidence Z solves

    sum over the runs' trees of s(log(m Z / w)) = sum over the draws of s(log(w / (m Z))).

Trees that the proposal lacks have a huge w. They add nothing to the left side, which is how the
equation learns of their mass; importance sampling would never see them. It holds for any proposal,
so terms from different proposals may be added up.
"""

import math
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.mcmc.diagnostics.standard_errors import squared_error


class Bridge(NamedTuple):
    log_evidence: float
    std_error: float
    overlap: float

    @property
    def is_trusted(self) -> bool:
        """A larger error rests on a handful of trees, and the evidence is then often too low."""
        return self.std_error < 0.3


UNKNOWN = Bridge(math.nan, math.inf, 0.0)


def bridge(log_weights: Floats) -> Bridge:
    """From runs by batches by sweeps by (the run's tree, then each draw)."""
    own, drawn = log_weights[..., 0], log_weights[..., 1:]
    log_ratio = math.log(drawn.shape[-1])
    if not np.isfinite(drawn).any():
        return UNKNOWN
    level, best = float(np.median(own)), float(drawn.max())
    low, high = min(best, own.min()) - 50, max(best, level) + 50
    for _ in range(200):
        left, right = _logistic(level - own), _logistic(drawn - level)
        # Newton's method on the log of the two sides' ratio, which is nearly linear.
        sides = left.sum() + 1e-300, right.sum() + 1e-300
        slopes = (left * (1 - left)).sum(), (right * (1 - right)).sum()
        excess = math.log(sides[0]) - math.log(sides[1])
        low, high = (low, level) if excess > 0 else (level, high)
        step = excess / max(slopes[0] / sides[0] + slopes[1] / sides[1], 1e-9)
        if abs(step) < 1e-5 or high - low < 1e-5:
            break
        level = level - step if low < level - step < high else (low + high) / 2
    slope = sum(slopes) + 1e-300
    residuals = (right.sum(axis=-1) - left).mean(axis=-1)
    error = math.sqrt(squared_error(residuals)) * own.size / slope
    # Independent draws would give this, and with little overlap the residuals cannot show it.
    error = max(error, math.sqrt(max(1 / slope - 1 / own.size - 1 / drawn.size, 0)))
    if slope < 1:  # the two samples lie apart, and the evidence is somewhere between them
        error = max(1.0, abs(float(np.median(own)) - best) / 2)
    overlap = slope * (1 / own.size + 1 / drawn.size)
    return Bridge(float(level - log_ratio), float(error), min(float(overlap), 1.0))


def _logistic(x: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-x, 700)))
