"""The way in: an alignment, alone or with trees on the same taxa."""

import math
from collections.abc import Sequence
from functools import partial
from numbers import Integral, Real

import numpy as np

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import KINDS
from treevidence.data.declarations import Declarations
from treevidence.errors import InputError
from treevidence.formats.alignments.cells import Cells
from treevidence.formats.alignments.kinds import kinds_among
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.alignments.sources import read_sequences
from treevidence.formats.names import normalise
from treevidence.formats.partitions.loading import named_kinds, ordered_sites
from treevidence.formats.shared_taxa import find_shared_taxa
from treevidence.formats.text import is_standard_input
from treevidence.formats.trees.distinct_trees import distinct_trees, drop_burnin, most_probable
from treevidence.formats.trees.sources import read_runs
from treevidence.formats.trees.written_trees import TreeTaxa
from treevidence.trees.input_tree import Tree


def load_alignment(
    source: object, *, dots: str | None = None, data: str | None = None, partition: object = None
) -> Alignment:
    """Read a path, "-", a dendropy matrix, a mapping of names to sequences, or an Alignment.

    `data` is a kind of data, or "all" for every kind and matrix of a file. `partition` is what
    `load_partition` will be given. It matters here only if it names kinds or orders characters.
    Taxa are sorted by normalised name, so that no number depends on the file's order or format.
    """
    check_choices(dots, data=data)
    sequences, cells = read_sequences(source, dots, data, partial(named_kinds, partition))
    return sorted_alignment(list(enumerate(sequences.own_names())), cells, sequences, partition)


def load_inputs(
    alignment: object,
    trees: object,
    *,
    top: int | None = None,
    burnin: float = 0,
    prune: bool = False,
    dots: str | None = None,
    polytomies: str | None = None,
    data: str | None = None,
    partition: object = None,
) -> tuple[Alignment, list[Tree]]:
    """Read an alignment and distinct topologies whose tips are numbered as its rows.

    `trees` is a path, a Newick string, a dendropy Tree or TreeList, or a list of these. `burnin`
    is dropped from each file: below 1 a fraction, else a count. `top` keeps the trees of highest
    reference. `prune` keeps the shared taxa where the inputs differ. `dots` is "gap" or
    "match", and `polytomies` is "resolve" or "skip". Trees are in input order. `data` and
    `partition` are as for `load_alignment`.
    """
    _check_options(top, burnin)
    check_choices(dots, polytomies, data=data)
    sources = [alignment, *(trees if isinstance(trees, list | tuple) else [trees])]
    if sum(map(is_standard_input, sources)) > 1:
        raise InputError(
            "Standard input (-) can be read only once. Give the other input as a file."
        )
    sequences, cells = read_sequences(alignment, dots, data, partial(named_kinds, partition))
    numbered = sequences.declarations.taxa if sequences.declarations else ()
    taxa = TreeTaxa(sequences.own_names(), numbered)
    runs = [drop_burnin(run, burnin) for run in read_runs(trees, taxa)]
    shared = find_shared_taxa(sequences, runs, taxa.names, prune=prune)
    matched = sorted_alignment(list(shared.values()), cells, sequences, partition)
    row_of = {name: row for row, name in enumerate(matched.taxa)}
    rows = np.full(len(taxa.names), -1, dtype=np.intc)
    rows[list(shared)] = [row_of[name] for _, name in shared.values()]
    distinct = distinct_trees(runs, rows, matched, polytomies)
    return matched, distinct if top is None else most_probable(distinct, top)


def sorted_alignment(
    named: Sequence[tuple[int, str]], cells: Cells, sequences: Sequences, partition: object
) -> Alignment:
    order, names = zip(*sorted(named, key=lambda pair: normalise(pair[1])), strict=True)
    rows, sites, source = list(order), len(cells.kinds), cells.source
    declared = sequences.declarations or Declarations(sequences.origin, sites, np.arange(sites))
    if kinds_among(cells.kinds) == ["dna"]:
        return Alignment(names, cells.sets[rows].astype(np.uint8, copy=False), declared)
    ordered = ordered_sites(partition, declared) if len(declared.sites) == sites else False
    # A character of an Alignment may have more states than its taxa show.
    if source and len(rows) == len(source.taxa) and not np.any(ordered & ~cells.is_ordered):
        return Alignment(names, source.states[rows], declared, source.characters)
    sets, kinds = cells.sets[rows].astype(np.uint32), [KINDS[each] for each in cells.kinds.tolist()]
    try:
        return Alignment.of_sets(
            names, sets, kinds, (cells.is_ordered | ordered).tolist(), declared
        )
    except InputError as error:
        raise InputError(f"{sequences.origin}: {error}") from None


def check_choices(dots: object, polytomies: object = None, *, data: object = None) -> None:
    _check_choice("dots", dots, ("gap", "match"))
    _check_choice("polytomies", polytomies, ("resolve", "skip"))
    _check_choice("data", data, (*KINDS, "all"))


def _check_choice(option: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        *others, last = choices
        raise InputError(f"{option} must be {', '.join(others)} or {last}, not {value!r}")


def _check_options(top: object, burnin: object) -> None:
    if top is not None and not (isinstance(top, Integral) and int(top) >= 1):
        raise InputError(f"top is {top!r}. Give a whole number of trees, at least 1.")
    value = float(burnin) if isinstance(burnin, Real) else math.nan
    if not (0 <= value < 1 or (value >= 1 and value.is_integer())):
        raise InputError(
            f"burnin is {burnin!r}. Give a fraction from 0 to below 1, or a whole number of trees."
        )
