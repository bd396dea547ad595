"""Make the draws that are handed over give the same consensus as the whole run.

Split probabilities come from every sweep, and the draws are a sample of the sweeps. So a split
near one half may fall on the other side of it in the draws. Leaving out a few draws corrects that
error of sampling, and `sumt` then finds our tree.
"""

import numpy as np

from treevidence.summary.splits import majority_splits
from treevidence.treespace.results import Draws, Splits

_NEAR_HALF = 0.1
_MOST_LEFT_OUT = 0.05  # of the draws


def balanced(draws: Draws, splits: Splits) -> Draws:
    """All the draws if they agree already, or if too many would have to go."""
    pairs = zip(splits.splits, splits.probabilities.tolist(), strict=True)
    contested = {split: p for split, p in pairs if abs(p - 0.5) < _NEAR_HALF}
    if not contested:
        return draws
    wanted = majority_splits(contested)
    held = (set(topology.splits()) for topology in draws.topologies)
    agrees = np.array([[(s in each) == (s in wanted) for s in contested] for each in held])
    votes = np.where(agrees, 1.0, -1.0)
    margins, kept = votes.sum(axis=0), np.ones(len(votes), dtype=bool)
    # Equally good draws go in a random order, so that no one run loses them all.
    order = np.random.default_rng(0).random(len(votes)) / 2
    for _ in range(int(_MOST_LEFT_OUT * len(votes)) + 1):
        if margins.min() > 0:
            rows = np.flatnonzero(kept)
            return draws._replace(
                topologies=[draws.topologies[row] for row in rows],
                points=draws.points[rows],
                log_likelihoods=draws.log_likelihoods[rows],
                log_priors=draws.log_priors[rows],
                runs=draws.runs[rows],
                effective=draws.effective * float(kept.mean()),
            )
        against = np.where(kept, votes[:, margins <= 1].sum(axis=1) + order, np.inf).argmin()
        kept[against] = False
        margins -= votes[against]
    return draws
