"""Monte Carlo errors from the runs, each cut into batches."""

import numpy as np

from treevidence.arrays import Floats


def squared_error(means: Floats) -> Floats:
    """Of the grand mean of `means`, whose first axes are runs and batches.

    The spread of the runs sees what a batch is too short for, but rests on few numbers and is often
    too small by chance. So the larger of the two is taken.
    """
    runs, batches = means.shape[:2]
    of_runs = means.mean(axis=1).var(axis=0, ddof=1) / runs
    of_batches = means.var(axis=(0, 1), ddof=1) / (runs * batches)
    return np.asarray(np.maximum(of_runs, of_batches))
