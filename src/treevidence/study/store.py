"""The formats of a study's intermediates. None uses pickle, and each is written atomically."""

import json
import math
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.marginal.runner import Row, Summaries
from treevidence.models.partition import Partition, Subset
from treevidence.models.substitution import Substitution
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology

JobRecord = dict[str, Any]

_COLUMNS = Row._fields
_LAST_LINE = "# "  # holds the records of the jobs, so that a file cut short is noticed


def write_prepared(
    path: Path, alignment: Alignment, trees: list[Tree], partition: Partition | None = None
) -> None:
    """Store an alignment and its trees, which are in order of rank."""
    labels = [(tree.position, tree.name, tree.reference) for tree in trees]
    parents = np.array([tree.topology.parents for tree in trees])
    index = [alignment.taxa, labels, partition and asdict(partition)]
    _write_arrays(path, index, states=alignment.states, parents=parents)


def read_prepared(path: Path) -> tuple[Alignment, list[Tree]]:
    (taxa, labels, *_), arrays = _read_arrays(path)
    trees = [
        Tree(position, name, Topology(parents.astype(np.intc).tobytes()), reference)
        for (position, name, reference), parents in zip(labels, arrays["parents"], strict=True)
    ]
    return Alignment(tuple(taxa), arrays["states"]), trees


def read_partition(path: Path) -> Partition | None:
    """That of a prepared file. Those of the first release have no place for one."""
    (_, _, *stored), _ = _read_arrays(path)
    if not any(stored):
        return None
    subsets = (
        Subset(
            s["name"], tuple(s["sites"]), s["substitution"] and Substitution(**s["substitution"])
        )
        for s in stored[0]["subsets"]
    )
    return Partition(stored[0]["name"], tuple(subsets))


def write_summaries(path: Path, summaries: Summaries, job: JobRecord) -> None:
    # One flat array, since an archive is slow with thousands of members.
    shapes = [
        (key, {name: np.shape(array) for name, array in summary.items()})
        for key, summary in summaries.items()
    ]
    arrays = [np.ravel(array) for summary in summaries.values() for array in summary.values()]
    _write_arrays(path, [job, shapes], values=np.concatenate(arrays, dtype=np.float64))


def read_summaries(path: Path) -> tuple[Summaries, JobRecord]:
    (job, shapes), arrays = _read_arrays(path)
    summaries: Summaries = {}
    end = 0
    for key, named_shapes in shapes:
        summary = summaries[tuple(key)] = {}
        for name, shape in named_shapes.items():
            start, end = end, end + math.prod(shape)
            summary[name] = arrays["values"][start:end].reshape(shape)
    return summaries, job


def write_estimates(path: Path, rows: Iterable[Row], jobs: list[JobRecord]) -> None:
    lines = ["\t".join(_COLUMNS)]
    lines += ["\t".join(str(getattr(row, column)) for column in _COLUMNS) for row in rows]
    with atomic_path(path) as temporary:
        temporary.write_text("\n".join([*lines, _LAST_LINE + json.dumps(jobs), ""]), "utf-8")


def read_estimates(path: Path) -> tuple[list[Row], list[JobRecord]]:
    try:
        _, *lines, last = path.read_text("utf-8").splitlines()
        return [_row(line) for line in lines], json.loads(last.removeprefix(_LAST_LINE))
    except ValueError:
        raise _damaged(path) from None


def _row(line: str) -> Row:
    tree, method, replicate, *numbers, warning = line.split("\t")
    log_marginal, std_error, ess, pareto_k, seconds = map(float, numbers)
    return Row(
        int(tree), method, int(replicate), log_marginal, std_error, ess, pareto_k, seconds, warning
    )


def _write_arrays(path: Path, index: object, **arrays: Any) -> None:
    with atomic_path(path) as temporary:
        np.savez(temporary, index=np.frombuffer(json.dumps(index).encode(), np.uint8), **arrays)


def _read_arrays(path: Path) -> tuple[Any, dict[str, np.ndarray]]:
    try:
        with np.load(path) as archive:
            arrays = dict(archive)
        return json.loads(arrays.pop("index").tobytes()), arrays
    except (BadZipFile, EOFError, KeyError, ValueError):
        raise _damaged(path) from None


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged. Delete it and run the workflow again")
