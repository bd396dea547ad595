"""Our methods against each other, and against the clock."""

import math
import multiprocessing
import time
from functools import partial
from itertools import groupby

import numpy as np
import yaml

from suite.bench import ROOT, Bench, Comparison, Outcome, Table, Target, require_agreement
from suite.datasets import NAMES, Dataset, load
from suite.tasks.likelihood import geometric_mean
from suite.timing import pinned, race, seconds_of
from treevidence.marginal.estimators.table import METHODS

_HOUR = 3600


def clis(bench: Bench) -> Outcome:
    """Variance times CPU time, as a geometric mean over each dataset's top trees."""
    trees, replicates = bench.size((5, 30), (1, 4))
    outcome = Outcome()
    for dataset in map(load, NAMES):
        costs = [_costs_of_glis_and_clis(dataset, tree, replicates) for tree in range(trees)]
        theirs, ours = map(geometric_mean, np.transpose(costs).tolist())
        outcome.comparisons.append(Comparison(dataset.name, "our GLIS", theirs, ours))
    ratio = geometric_mean([row.ratio for row in outcome.comparisons])
    outcome.targets = [Target("ratio, geometric mean", ratio, least=10)]
    return outcome


def _costs_of_glis_and_clis(dataset: Dataset, tree: int, replicates: int) -> list[float]:
    runs = [
        dataset.estimate("GLIS,CLIS", slice(tree, tree + 1), replicates=[replicate])
        for replicate in range(1, replicates + 1)
    ]
    estimates = np.array([[row.log_marginal for row in pair] for pair in runs])
    seconds = np.array([[row.seconds for row in pair] for pair in runs])
    difference = float(np.ptp(estimates.mean(axis=0)))
    require_agreement(f"GLIS and CLIS on tree {tree + 1} of {dataset.name}", difference, 0.1)
    return (estimates.var(axis=0, ddof=1) * np.median(seconds, axis=0)).tolist()


def cl(bench: Bench) -> Outcome:
    outcome = Outcome()
    for dataset in map(load, NAMES):
        sample = _spread_sample(dataset, bench.size(50, 3))
        rivals = {name: partial(dataset.estimate, name, sample) for name in ("GL", "CL")}
        count = len(rivals["CL"]())
        times = race(rivals, bench.size(7, 1))
        row = Comparison(dataset.name, "our GL", times["GL"] / count, times["CL"] / count)
        outcome.comparisons.append(row)
    most = max(1 / row.ratio for row in outcome.comparisons)
    outcome.targets = [Target("highest time of CL over GL's", most, most=3)]
    return outcome


def families(bench: Bench) -> Outcome:
    """One replicate of the paper's 19 methods on DS5's top tree."""
    dataset = load("DS5")
    of_paper = [method for method in METHODS.values() if method.in_paper]
    members = {name: list(group) for name, group in groupby(of_paper, lambda m: m.family)}
    rivals = {name: partial(dataset.estimate, group) for name, group in members.items()}
    times = race(rivals, bench.size(5, 1))
    rows = [
        (name, ", ".join(method.abbreviation for method in group), times[name])
        for name, group in members.items()
    ]
    return Outcome(
        tables=[Table("families", ("family", "methods", "seconds"), rows)],
        targets=[Target("CPU seconds of all 19", sum(times.values()), most=5)],
    )


def paper(bench: Bench) -> Outcome:
    """Project the preset's CPU time from one replicate of every method on a sample of trees."""
    preset = yaml.safe_load((ROOT / "config.yaml").read_bytes())["presets"]["paper"]
    once = [method for method in METHODS.values() if method.deterministic]
    repeated = [method for method in METHODS.values() if not method.deterministic]
    rows, total = [], 0.0
    for dataset in map(load, bench.size(preset["datasets"], ["DS1"])):
        sample = _spread_sample(dataset, bench.size(5, 1))
        dataset.estimate("all", slice(0))  # imports, which must not be multiplied
        seconds = seconds_of(partial(dataset.estimate, once, sample))
        seconds += preset["replicates"] * seconds_of(partial(dataset.estimate, repeated, sample))
        sampled, trees = len(dataset.trees[sample]), min(len(dataset.trees), preset["top"])
        rows.append((dataset.name, sampled, trees, seconds / sampled, trees * seconds / sampled))
        total += rows[-1][-1]
    header = ("dataset", "trees_timed", "trees", "tree_seconds", "projected_seconds")
    return Outcome(
        [],
        [Target("core-hours", total / _HOUR, most=8)],
        [Table("paper", header, rows)],
    )


def threads(bench: Bench) -> Outcome:
    if len(bench.cores) < 2:
        unmeasured = Target("lowest ratio", math.nan, least=1.8)
        return Outcome(targets=[unmeasured], notes=["This needs two cores."])
    dataset, trees = load("DS5"), slice(bench.size(200, 6))
    outcome, estimates = Outcome(), {}

    def estimate(method: str, count: int) -> None:
        rows = dataset.estimate(method, trees, threads=count)
        estimates[count] = np.array([row.log_marginal for row in rows])

    def in_two_processes(method: str) -> None:
        halves = (slice(first, trees.stop, 2) for first in (0, 1))
        fork = multiprocessing.get_context("fork").Process
        children = [fork(target=dataset.estimate, args=(method, half)) for half in halves]
        for child in children:
            child.start()
        for child in children:
            child.join()

    for method in ("CLIS", "GLIS"):
        rivals = {count: partial(estimate, method, count) for count in (1, 2)}
        rivals[0] = partial(in_two_processes, method)
        # All cores: two neighbouring numbers may be the two halves of one.
        with pinned(bench.cores):
            times = race(rivals, bench.size(3, 1), time.perf_counter)
        difference = np.abs(estimates[1] - estimates[2]).max()
        require_agreement(f"{method} on one thread and on two", difference, 0)
        outcome.comparisons.append(Comparison("DS5", f"our {method}, 1 thread", times[1], times[2]))
        outcome.notes.append(
            f"Two processes, which share no lock, run {method} {times[1] / times[0]:.2f} times as "
            "fast as one thread."
        )
    lowest = min(row.ratio for row in outcome.comparisons)
    outcome.targets = [Target("lowest ratio", lowest, least=1.8)]
    return outcome


def _spread_sample(dataset: Dataset, most: int) -> slice:
    """Evenly spaced ranks."""
    step = math.ceil(len(dataset.trees) / most)
    return slice(step // 2, None, step)
