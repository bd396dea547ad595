"""The most probable topologies, with their probabilities among all."""

import numpy as np

from treevidence.model.topology import Topology
from treevidence.treespace.assessment import Assessment
from treevidence.treespace.chain import simd
from treevidence.treespace.ensemble import Ensemble
from treevidence.treespace.errors import squared_error
from treevidence.treespace.history import BATCHES
from treevidence.treespace.results import ProbableTree, Stop

_MOST_TREES = 1000


def probable_trees(ensemble: Ensemble, assessment: Assessment, stop: Stop) -> list[ProbableTree]:
    runs = [history.parents.after(assessment.burn_in, BATCHES) for history in ensemble.histories]
    keys = np.array([simd.tree_keys(run) for run in runs])
    _, first, which, counts = np.unique(keys, True, True, True)
    chosen = np.argsort(-counts, kind="stable")[:_MOST_TREES]
    batches = which.reshape(len(runs) * BATCHES, -1)
    means = [np.bincount(batch, minlength=len(counts))[chosen] / len(batch) for batch in batches]
    errors = np.sqrt(squared_error(np.reshape(means, (len(runs), BATCHES, -1))))
    places = (divmod(int(place), keys.shape[1]) for place in first[chosen])
    return [
        ProbableTree(Topology(runs[run][row].tobytes()), count / keys.size, error)
        for (run, row), count, error in zip(
            places, counts[chosen].tolist(), errors.tolist(), strict=True
        )
    ]
