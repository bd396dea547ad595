"""From trees as written to distinct unrooted topologies with their reference weights."""

import re
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from treevidence.errors import InputError
from treevidence.io._scanner import ScanError, unrooted_edges
from treevidence.io.messages import counted, listing, warn
from treevidence.io.shared_taxa import tip_names
from treevidence.io.tree_sources import Run
from treevidence.model.topology import Topology
from treevidence.model.tree import Tree

# How MrBayes and BEAST name the states of a chain; dendropy turns "_" into a space.
_CHAIN_STATE = re.compile(r"(?:gen\.|rep\.|STATE[_ ])[0-9]+")


def drop_burnin(run: Run, burnin: float) -> Run:
    if not burnin:
        return run
    if len({tree.weight for tree in run.trees} - {None}) > 1:
        warn(f"{run.origin}: the burn-in was ignored, because weighted trees are not a chain.")
        return run
    # By way of the decimal, so that 0.29 of 100 trees is 29.
    count = int(Fraction(str(burnin)) * len(run.trees) if burnin < 1 else burnin)
    if count >= len(run.trees):
        raise InputError(
            f"{run.origin}: a burn-in of {count:,} leaves none of its "
            f"{counted(len(run.trees), 'tree')}. Give fewer trees, or a fraction such as 0.25."
        )
    return run._replace(burnin=count)


def distinct_trees(runs: Sequence[Run], rows: NDArray[np.intc], names: Sequence[str]) -> list[Tree]:
    """`rows` gives each taxon's row in the alignment, or -1 if it is pruned."""
    tips = int(rows.max()) + 1
    weighted = _are_weighted(runs)
    found: dict[Topology, tuple[int, str, float]] = {}
    offset = total = 0
    for run in runs:
        for index, tree in run.kept():
            try:
                topology = Topology.from_edges(unrooted_edges(tree.shape, rows, tips))
            except ScanError as error:
                raise _polytomy(run, index, error.args[1], names) from None
            position, name, weight = found.get(topology) or (offset + index + 1, tree.name, 0.0)
            found[topology] = position, name, weight + ((tree.weight or 0) if weighted else 1)
            total += 1
        offset += len(run.trees)
    if weighted:
        scale = 1
    elif _is_chain(runs) or (len(found) < total and (rows.min() >= 0 or _repeats_unpruned(runs))):
        scale = total
    else:
        scale = 0
    return [
        Tree(position, name or f"tree_{position}", topology, weight / scale if scale else None)
        for topology, (position, name, weight) in found.items()
    ]


def most_probable(trees: list[Tree], count: int) -> list[Tree]:
    best = sorted(trees, key=lambda tree: -(tree.reference or 0))[:count]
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
    return all(run.burnin or _CHAIN_STATE.fullmatch(run.trees[0].name) for run in runs)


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


def _polytomy(run: Run, index: int, node: int, names: Sequence[str]) -> InputError:
    codes = np.frombuffer(run.trees[index].shape, dtype=np.intc)
    start, wanted = node, -int(codes[node])
    while wanted:
        start -= 1
        wanted += max(-int(codes[start]), 0) - 1
    below = tip_names(codes[start:node].tobytes(), names)
    return InputError(
        f"{run.place(index)}: a polytomy joins {-codes[node]} branches above {listing(below, 5)}. "
        "Only fully resolved trees can be used: resolve it or, in place of a consensus, give the "
        "trees that it was made from."
    )
