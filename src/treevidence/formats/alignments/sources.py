"""Sequences and their cells, from a file, a mapping or a dendropy matrix."""

import os
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from treevidence.data.alignment import ANY_STATE, Alignment
from treevidence.data.alphabets import DNA, STANDARD_SYMBOLS
from treevidence.data.declarations import Declarations
from treevidence.errors import InputError
from treevidence.formats.alignments.cells import Cells, encode
from treevidence.formats.alignments.clustal import read_clustal
from treevidence.formats.alignments.dots import settle_dots
from treevidence.formats.alignments.fasta import read_fasta
from treevidence.formats.alignments.kinds import (
    NUMBERS,
    UNUSABLE,
    NamedKinds,
    choose_kinds,
    no_such_data,
    of_one_kind,
)
from treevidence.formats.alignments.letterings import NUCLEOTIDES, Lettering, StandIns
from treevidence.formats.alignments.phylip import declared_cells, read_phylip
from treevidence.formats.alignments.sequences import (
    Sequences,
    check_lengths,
    check_names,
    check_size,
)
from treevidence.formats.alignments.undeclared import read_undeclared
from treevidence.formats.detection import detect_format
from treevidence.formats.messages import show
from treevidence.formats.mrbayes.executed_files import command_file_error, executed_by_batch_file
from treevidence.formats.nexus.alignment_reader import read_nexus_alignment
from treevidence.formats.nexus.data_block import USABLE_TYPES, kind_of_type
from treevidence.formats.text import clean_string, describe, read_text

IN_MEMORY = "the alignment"
_READERS = {"fasta": read_fasta, "phylip": read_phylip, "clustal": read_clustal}
_SWAPPED = "Are the two arguments swapped? The alignment comes first."


def read_sequences(
    source: object, dots: str | None, data: str | None, named: NamedKinds
) -> tuple[Sequences, Cells]:
    if isinstance(source, str) and ("\n" in source or source.rstrip().endswith(");")):
        return _parse(clean_string(source), IN_MEMORY, dots, data, named)
    if isinstance(source, str | os.PathLike):
        return _parse(read_text(source), describe(source), dots, data, named)
    if isinstance(source, Alignment):
        return _from_alignment(source, data)
    # dendropy's objects are known by their attributes, which saves importing it.
    if hasattr(source, "taxon_namespace") and hasattr(source, "data_type"):
        return _chosen(_from_dendropy(source), data)
    if isinstance(source, Mapping):
        return _chosen(_from_mapping(source, dots, data, named), data)
    raise InputError(
        f"The alignment cannot be of type {type(source).__name__}. Give a path, a mapping of names "
        f"to sequences or a dendropy matrix.{f' {_SWAPPED}' * hasattr(source, 'taxon_namespace')}"
    )


def _parse(
    text: str, origin: str, dots: str | None, data: str | None, named: NamedKinds
) -> tuple[Sequences, Cells]:
    if executed := executed_by_batch_file(text):
        raise command_file_error(origin, executed)
    form = detect_format(text, origin, "FASTA, PHYLIP, NEXUS or Clustal")
    if form == "newick":
        raise InputError(f"{origin}: this holds trees but no alignment. {_SWAPPED}")
    if form == "nexus":
        return read_nexus_alignment(text, origin, dots, data, named)
    usual, cells = ("match", declared_cells(text)) if form == "phylip" else ("gap", 0)

    def read(lettering: Lettering) -> Sequences:
        sequences = _READERS[form](text, origin, lettering)
        return settle_dots(sequences, dots, usual=usual, has_bases=lettering is NUCLEOTIDES)

    return _chosen(read_undeclared(read, text, data, named, cells), data)


def _chosen(sequences: Sequences, data: str | None) -> tuple[Sequences, Cells]:
    check_size(sequences)
    sequences.kinds = choose_kinds(sequences.kinds, data, sequences.origin)
    if not (used := sequences.kinds != UNUSABLE).all():
        sequences = sequences.of_sites(used)
        others = tuple(np.flatnonzero(~used).tolist())
        sequences.declarations = Declarations(
            sequences.origin, len(used), np.flatnonzero(used), other_sites=others
        )
    return sequences, encode(sequences)


def _from_alignment(alignment: Alignment, data: str | None) -> tuple[Sequences, Cells]:
    if data in NUMBERS and alignment.kinds != (data,):
        if data not in alignment.kinds:
            raise no_such_data(IN_MEMORY, alignment.kinds, data)
        alignment = alignment.of_sites(alignment.sites_of(data))
    taxa, sites = alignment.states.shape
    sequences = Sequences(IN_MEMORY, list(alignment.taxa), ["?" * sites] * taxa, [None] * taxa)
    sequences.declarations = alignment.declarations
    check_names(sequences)
    check_size(sequences)
    kinds, is_ordered = of_one_kind("dna", sites), np.zeros(sites, bool)
    if alignment.kinds == ("dna",):
        codes = np.where(alignment.states, alignment.states, DNA.missing).astype(np.uint8)
        return sequences, Cells(codes, kinds, is_ordered)
    for alphabet, own in alignment.characters:
        kinds[list(own)], is_ordered[list(own)] = NUMBERS[alphabet.kind], alphabet.is_ordered
    sets = np.where(alignment.is_known(), alignment.state_sets(), np.uint32(ANY_STATE))
    return sequences, Cells(sets, kinds, is_ordered, alignment)


def _from_mapping(
    mapping: Mapping[Any, Any], dots: str | None, data: str | None, named: NamedKinds
) -> Sequences:
    rows = [(str(name), _letters(name, sequence)) for name, sequence in mapping.items()]

    def read(lettering: Lettering) -> Sequences:
        sequences, stand_ins = Sequences(IN_MEMORY), StandIns(IN_MEMORY)
        for name, row in rows:
            sequences.add(name, stand_ins.letters(row) if lettering.has_sets else row)
        sequences.sets = stand_ins.members()
        return settle_dots(sequences, dots, usual="gap", has_bases=lettering is NUCLEOTIDES)

    return read_undeclared(read, "\n".join(row[:500] for _, row in rows[:8]), data, named)


def _letters(name: object, sequence: Any) -> str:
    try:
        letters = sequence.decode("latin-1") if isinstance(sequence, bytes) else sequence
        return "".join((letters if isinstance(letters, str) else _joined(letters)).split())
    except TypeError:
        raise InputError(
            f"{IN_MEMORY}: the sequence of {show(str(name))} is of type "
            f"{type(sequence).__name__}. Give a string of letters or digits."
        ) from None


def _joined(cells: Any) -> str:
    """A standard character's state may be given as a number."""
    try:
        return "".join(cells := list(cells))
    except TypeError:
        symbols: dict[Any, str] = dict(enumerate(STANDARD_SYMBOLS))
        return "".join(symbols.get(c, c) if isinstance(c, Integral) else c for c in cells)


def _from_dendropy(matrix: Any) -> Sequences:
    if (kind := kind_of_type(str(matrix.data_type))) not in NUMBERS:
        raise InputError(f"{IN_MEMORY}: the data type is {matrix.data_type}. {USABLE_TYPES}")
    # dendropy keeps a whole FASTA header as the label.
    sequences, stand_ins = Sequences(IN_MEMORY, headers=True, is_declared=True), StandIns(IN_MEMORY)
    for taxon, states in matrix.items():
        letters = (
            state.symbol
            if state.symbol and (kind == "dna" or state.is_single_state)
            else stand_ins.letter("".join(state.fundamental_symbols))
            for state in states
        )
        sequences.add(taxon.label or "", "".join(letters))
    check_names(sequences)
    check_size(sequences)
    check_lengths(sequences)
    sequences.sets, sequences.kinds = stand_ins.members(), of_one_kind(kind, len(sequences.rows[0]))
    if kind == "standard":
        alphabets = matrix.state_alphabets
        own = (state.symbol for each in alphabets for state in each.fundamental_state_iter())
        sequences.symbols = "".join(own)
    return sequences
