"""From trees as written to distinct unrooted topologies with their reference weights."""

import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, count
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats._scanner import ScanError, unrooted_edges
from treevidence.formats.messages import counted, warn
from treevidence.formats.trees.polytomy_rules import PolytomyRules
from treevidence.formats.trees.sources import Run
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology

Key = TypeVar("Key")

# How MrBayes and BEAST name the states of a chain; dendropy turns "_" into a space.
_CHAIN_STATE = re.compile(r"(?:gen\.|rep\.|STATE[_ ])[0-9]+")


def drop_burnin(run: Run, burnin: float) -> Run:
    if not burnin:
        return run
    if len({tree.weight for tree in run.trees} - {None}) > 1:
        warn(f"{run.origin}: the burn-in was ignored, because weighted trees are not a chain.")
        return run
    if run.restarts:
        warn(
            f"{run.origin}: its iterations start again, so it holds several runs, but the burn-in "
            "was dropped from the start of the file alone. Give each run as a file of its own."
        )
    # By way of the decimal, so that 0.29 of 100 trees is 29.
    dropped = int(Fraction(str(burnin)) * len(run.trees) if burnin < 1 else burnin)
    if dropped >= len(run.trees):
        raise InputError(
            f"{run.origin}: a burn-in of {dropped:,} leaves none of its "
            f"{counted(len(run.trees), 'tree')}. Give fewer trees, or a fraction such as 0.25."
        )
    return run._replace(burnin=dropped)


def distinct_trees(
    runs: Sequence[Run], rows: NDArray[np.intc], alignment: Alignment, polytomies: str | None
) -> list[Tree]:
    """`rows` gives each taxon's row in the alignment, or -1 if it is pruned."""
    weighted = _are_weighted(runs)
    rules = PolytomyRules(alignment, rows, polytomies)
    found: dict[Topology, tuple[int, str, float]] = {}
    shared: dict[tuple[Topology, ...], tuple[int, str, float]] = {}  # by a tree's resolutions
    offset = total = 0
    for run in runs:
        for index, tree in run.kept():
            try:
                edges = unrooted_edges(tree.shape, rows, len(alignment.taxa))
                topologies: tuple[Topology, ...] = (Topology.from_edges(edges),)
            except ScanError:
                topologies = rules.topologies(tree.shape, run.place(index))
            entry = offset + index + 1, tree.name, (tree.weight or 0) if weighted else 1
            if len(topologies) == 1:
                _add(found, topologies[0], *entry)
            elif topologies:
                _add(shared, topologies, *entry)
            total += bool(topologies)
        offset += len(run.trees)
    rules.report(total)
    repeats = len(found) + len(shared) < total and (rows.min() >= 0 or _repeats_unpruned(runs))
    scale = 1 if weighted else total if repeats or _is_chain(runs) else 0
    # A tree's first new resolution takes its position, and the others follow the last tree's.
    later = count(offset + 1)
    for topologies, (position, name, weight) in shared.items():
        positions = chain([position], later)
        for number, topology in enumerate(topologies, 1):
            own = 0 if topology in found else next(positions)
            label = f"{name or f'tree_{position}'}.{number}"
            _add(found, topology, own, label, weight / len(topologies))
    trees = [
        Tree(position, name or f"tree_{position}", topology, weight / scale if scale else None)
        for topology, (position, name, weight) in found.items()
    ]
    return sorted(trees, key=lambda tree: tree.position)


def _add(
    found: dict[Key, tuple[int, str, float]], key: Key, position: int, name: str, weight: float
) -> None:
    position, name, earlier = found.get(key) or (position, name, 0.0)
    found[key] = position, name, earlier + weight


def most_probable(trees: list[Tree], top: int) -> list[Tree]:
    best = sorted(trees, key=lambda tree: -(tree.reference or 0))[:top]
    return sorted(best, key=lambda tree: tree.position)


def _are_weighted(runs: Sequence[Run]) -> bool:
    weights = [tree.weight for run in runs for _, tree in run.kept()]
    if not any(weights):
        if 0 in weights:
            warn(f"{runs[0].origin}: the weights were ignored, because all are 0.")
        return False
    for run in runs:
        for index, tree in run.kept():
            if tree.weight is None:
                raise InputError(
                    f"{run.place(index)}: this tree has no weight, though others do. "
                    "Give weights to all trees or to none."
                )
    return True


def _is_chain(runs: Sequence[Run]) -> bool:
    return all(
        run.burnin or first.number == "iteration" or _CHAIN_STATE.fullmatch(first.name)
        for run in runs
        for first in run.trees[:1]
    )


def _repeats_unpruned(runs: Sequence[Run]) -> bool:
    """Trees that only pruning makes equal are no sign of a sample."""
    seen: set[object] = set()
    for run in runs:
        for _, tree in run.kept():
            codes = np.frombuffer(tree.shape, dtype=np.intc)
            taxa = np.sort(codes[codes >= 0])
            rows = np.full(taxa[-1] + 1, -1, dtype=np.intc)
            rows[taxa] = range(len(taxa))
            try:
                edges = unrooted_edges(tree.shape, rows, len(taxa))
                key: object = taxa.tobytes(), Topology.from_edges(edges)
            except ScanError:
                key = tree.shape
            if key in seen:
                return True
            seen.add(key)
    return False
