"""The formats of a study's intermediates. None uses pickle, and each is written atomically."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from treevidence.data.alignment import Alignment, Characters
from treevidence.data.alphabets import Alphabet
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.marginal.runner import Row, Summaries
from treevidence.models.partition import Partition, Subset
from treevidence.models.protein_matrices import ProteinMatrix
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
from treevidence.trees.input_tree import Tree
from treevidence.trees.topology import Topology

JobRecord = dict[str, Any]

_COLUMNS = Row._fields
_LAST_LINE = "# "  # holds the records of the jobs, so that a file cut short is noticed


class _Prepared(NamedTuple):
    """The index of a prepared file. Those of earlier releases end sooner."""

    taxa: Sequence[str]
    labels: list[Any]
    partition: dict[str, Any] | None = None
    characters: Sequence[Any] = ()
    substitution: dict[str, Any] | None = None


def write_prepared(
    path: Path, alignment: Alignment, trees: list[Tree], model: Model | None = None
) -> None:
    """Store an alignment, its trees in order of rank, and the model without its priors."""
    labels = [(tree.position, tree.name, tree.reference) for tree in trees]
    parents = np.array([tree.topology.parents for tree in trees])
    model = model or Model()
    characters = [(asdict(alphabet), list(sites)) for alphabet, sites in alignment.characters]
    index = _Prepared(
        alignment.taxa,
        labels,
        asdict(model.partition) if model.partition else None,
        characters if alignment.kinds != ("dna",) else (),
        asdict(model.substitution),
    )
    _write_arrays(path, index, states=alignment.states, parents=parents)


def read_prepared(path: Path) -> tuple[Alignment, list[Tree]]:
    index, arrays = _read_arrays(path)
    stored = _Prepared(*index)
    trees = [
        Tree(position, name, Topology(parents.astype(np.intc).tobytes()), reference)
        for (position, name, reference), parents in zip(
            stored.labels, arrays["parents"], strict=True
        )
    ]
    characters = tuple(
        Characters(Alphabet(**_frozen(alphabet)), tuple(sites))
        for alphabet, sites in stored.characters
    )
    return Alignment(tuple(stored.taxa), arrays["states"], characters=characters), trees


def read_model(path: Path) -> Model:
    """That of a prepared file, with the default priors."""
    stored, partition = _Prepared(*_read_arrays(path)[0]), None
    if stored.partition:
        subsets = (
            Subset(each["name"], tuple(each["sites"]), _substitution(each["substitution"]))
            for each in stored.partition["subsets"]
        )
        partition = Partition(stored.partition["name"], tuple(subsets))
    return Model(_substitution(stored.substitution) or Substitution(), partition=partition)


def _substitution(stored: dict[str, Any] | None) -> Substitution | None:
    if stored is None:
        return None
    fields = _frozen(stored)
    matrix = fields.pop("matrix", None)
    return Substitution(**fields, matrix=matrix and ProteinMatrix(*matrix))


def _frozen(value: Any) -> Any:
    """With tuples again for JSON's lists."""
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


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
