"""Run one workload of the growth task in this fresh process; print its seconds and peak MB."""

import json
import re
import resource
import statistics
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from suite.timing import seconds_of

from treevidence.arrays import batches
from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_inputs
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.marginal.estimators.table import METHODS
from treevidence.marginal.runner import estimate_rows
from treevidence.settings import Settings
from treevidence.trees.input_tree import Tree


def evaluate(alignment: Alignment, trees: Sequence[Tree], draws: int) -> None:
    """Plan each tree, and evaluate so many vectors in the batches that a sampler would use."""
    size = trees[0].topology.branch_count
    counts = [len(rows) for rows in batches(draws, size)]
    points = np.random.default_rng(1).exponential(0.02, (size, counts[0] + 8)).T
    for tree in trees:
        likelihood = JC69Likelihood(alignment, tree.topology)
        for count in counts:
            likelihood.values(points[:count])


def peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the size of the parent process.
    if (status := Path("/proc/self/status")).exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main(work: str, fasta: str, newick: str, draws: str, least_seconds: str) -> None:
    alignment, trees = load_inputs(fasta, newick)
    once: Callable[[Sequence[Tree]], object]
    if work == "likelihood":
        once = partial(evaluate, alignment, draws=int(draws))
    else:
        settings = Settings(draws=int(draws))
        once = partial(estimate_rows, alignment, methods=[METHODS[work]], settings=settings)
    once(trees[:1])  # imports, and the merging of columns
    times: list[float] = []
    while sum(times) <= float(least_seconds):
        times.append(seconds_of(partial(once, trees)))
    print(json.dumps([statistics.median(times), peak_megabytes()]))


if __name__ == "__main__":
    main(*sys.argv[1:])
