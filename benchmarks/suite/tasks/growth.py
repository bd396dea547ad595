"""Time and peak memory at ten times the usual size, along one axis at a time."""

import json
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from suite.bench import ROOT, Bench, Outcome, Table, Target
from suite.datasets import write_inputs
from suite.timing import run
from treevidence.models.simulate import random_topology, simulate_alignment
from treevidence.trees.topology import Topology

_FACTOR = 10
_STILL_LINEAR = 15
_MEAN_LENGTH = 0.02
_MOVES = 5  # from the true tree to each of the others


class Size(NamedTuple):
    taxa: int
    sites: int
    trees: int
    draws: int


_USUAL = Size(taxa=50, sites=2500, trees=1, draws=10_000)
# Each tree is small here, so that 10,000 of them take seconds.
_MANY_TREES = Size(taxa=20, sites=250, trees=1000, draws=1000)


def growth(bench: Bench) -> Outcome:
    rows, targets, peaks, memory_with_draws = [], [], [], 0.0
    for axis in Size._fields:
        if axis == "trees":
            small = bench.size(_MANY_TREES, Size(20, 100, 5, 100))
        else:
            small = bench.size(_USUAL, Size(10, 100, 1, 100))
        count = getattr(small, axis)
        large = small._replace(**{axis: _FACTOR * count})
        ratios = []
        for work in ("likelihood", "GLIS") if axis == "draws" else ("likelihood", "GL", "GLIS"):
            (before, low), (after, high) = (_measure(bench, work, size) for size in (small, large))
            step = f"{count:,} to {_FACTOR * count:,} {axis}"
            rows.append((step, work, before, after, after / before, round(low), round(high)))
            ratios.append(after / before)
            peaks += [low, high]
            if axis == "draws":
                memory_with_draws = max(memory_with_draws, high / low)
        targets.append(Target(f"highest time ratio, {axis}", max(ratios), most=_STILL_LINEAR))
    targets.append(Target("memory ratio, draws", memory_with_draws, most=1.1))
    targets.append(Target("highest peak memory, MB", max(peaks), most=1000))
    header = ("axis", "work", "usual_seconds", "large_seconds", "ratio", "usual_MB", "large_MB")
    return Outcome(tables=[Table("growth", header, rows)], targets=targets)


@cache
def _measure(bench: Bench, work: str, size: Size) -> list[float]:
    worker = ROOT / "benchmarks" / "one_workload.py"
    least_seconds = bench.size(0.3, 0)
    command = [sys.executable, worker, work, *_simulate(bench, size), size.draws, least_seconds]
    return json.loads(run(command))


@cache
def _simulate(bench: Bench, size: Size) -> tuple[Path, Path]:
    rng = np.random.default_rng(1)
    truth = random_topology(size.taxa, rng)
    lengths = rng.exponential(_MEAN_LENGTH, truth.branch_count)
    alignment = simulate_alignment(truth, lengths, size.sites, rng)
    topologies = {truth: None}
    while len(topologies) < size.trees:
        topologies[_nearby(truth, rng)] = None
    return write_inputs(bench.scratch / "-".join(map(str, size)), alignment, topologies)


def _nearby(topology: Topology, rng: np.random.Generator) -> Topology:
    """A few nearest-neighbour interchanges away, as the trees of a posterior sample are."""
    parents = topology.parents.tolist()
    for node in rng.integers(topology.tip_count, topology.branch_count, _MOVES).tolist():
        children = [other for other, parent in enumerate(parents) if parent == node]
        sibling = next(i for i, up in enumerate(parents) if up == parents[node] and i != node)
        parents[children[rng.integers(2)]], parents[sibling] = parents[node], node
    return Topology.from_edges(list(enumerate(parents)))
