"""Gather estimate files, and refuse rows that are missing, repeated or not finite."""

import math
from collections import Counter
from collections.abc import Sequence

from treevidence.errors import InputError
from treevidence.marginal.runner import Row
from treevidence.study import store
from treevidence.study.costs import Size
from treevidence.study.layout import Study
from treevidence.trees.input_tree import Tree
from treevidence.wording import first_few

_MOST_NAMED = 10


def collect(
    study: Study, dataset: str, method: str, trees: Sequence[Tree], size: Size
) -> tuple[list[Row], list[store.JobRecord]]:
    """The method's rows for `trees`, which are in order of rank, and the jobs that made them."""
    wanted = study.wanted(method, size.trees)
    rows, jobs = [], []
    for block in study.blocks(dataset, method, size):
        path = study.estimates_file(dataset, method, block)
        stored, made_by = store.read_estimates(path) if path.exists() else ([], [])
        cells = {(trees[rank - 1].position, r) for rank, r in block.cells() & wanted.cells()}
        kept = [
            row for row in stored if row.method == method and (row.tree, row.replicate) in cells
        ]
        if faults := _faults(kept, cells):
            raise InputError(
                f"dataset {dataset}, method {method}: {faults}. Delete {path} and run the "
                f"workflow again"
            )
        rows += kept
        jobs += made_by
    return rows, jobs


def _faults(rows: list[Row], expected: set[tuple[int, int]]) -> str:
    counts = Counter((row.tree, row.replicate) for row in rows)
    kinds = {
        "missing": expected - set(counts),
        "repeated": {cell for cell, count in counts.items() if count > 1},
        "not finite": {(r.tree, r.replicate) for r in rows if not math.isfinite(r.log_marginal)},
    }
    return "; ".join(f"{kind}: {_name(cells)}" for kind, cells in kinds.items() if cells)


def _name(cells: set[tuple[int, int]]) -> str:
    named = [f"tree {tree} replicate {replicate}" for tree, replicate in sorted(cells)]
    return first_few(named, _MOST_NAMED)
