"""Sequences from a file, a mapping or a dendropy matrix."""

import os
from collections.abc import Mapping
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.errors import InputError
from treevidence.formats.alignments.clustal import read_clustal
from treevidence.formats.alignments.dots import settle_dots
from treevidence.formats.alignments.fasta import read_fasta
from treevidence.formats.alignments.phylip import read_phylip
from treevidence.formats.alignments.sequences import NUCLEOTIDES_ONLY, Sequences, code_of_set
from treevidence.formats.detection import detect_format
from treevidence.formats.messages import show
from treevidence.formats.nexus.alignment_reader import read_nexus_alignment
from treevidence.formats.nexus.data_block import NUCLEOTIDE_TYPES
from treevidence.formats.text import clean_string, describe, read_text

IN_MEMORY = "the alignment"
_READERS = {"fasta": read_fasta, "phylip": read_phylip, "clustal": read_clustal}
_SWAPPED = "Are the two arguments swapped? The alignment comes first."


def read_sequences(source: object, dots: str | None = None) -> Sequences:
    if isinstance(source, str) and ("\n" in source or source.rstrip().endswith(");")):
        return _parse(clean_string(source), IN_MEMORY, dots)
    if isinstance(source, str | os.PathLike):
        return _parse(read_text(source), describe(source), dots)
    if isinstance(source, Alignment):
        letters = bytes.maketrans(bytes(range(len(DNA.letters))), DNA.letters.encode())
        rows = [row.tobytes().translate(letters).decode() for row in source.states]
        known = Sequences(IN_MEMORY, list(source.taxa), rows, [None] * len(rows), declared_dna=True)
        known.declarations = source.declarations
        return known
    # dendropy's objects are known by their attributes, which saves importing it.
    if hasattr(source, "taxon_namespace") and hasattr(source, "data_type"):
        return _from_dendropy(source)
    if isinstance(source, Mapping):
        return settle_dots(_from_mapping(source), dots, usual="gap")
    raise InputError(
        f"The alignment cannot be of type {type(source).__name__}. Give a path, a mapping of names "
        f"to sequences or a dendropy matrix.{f' {_SWAPPED}' * hasattr(source, 'taxon_namespace')}"
    )


def _parse(text: str, origin: str, dots: str | None) -> Sequences:
    kind = detect_format(text, origin, "FASTA, PHYLIP, NEXUS or Clustal")
    if kind == "newick":
        raise InputError(f"{origin}: this holds trees but no alignment. {_SWAPPED}")
    if kind == "nexus":
        return read_nexus_alignment(text, origin, dots)
    usual = "match" if kind == "phylip" else "gap"
    return settle_dots(_READERS[kind](text, origin), dots, usual=usual)


def _from_mapping(mapping: Mapping[Any, Any]) -> Sequences:
    sequences = Sequences(IN_MEMORY)
    for name, sequence in mapping.items():
        try:
            letters = sequence.decode("latin-1") if isinstance(sequence, bytes) else sequence
            row = "".join("".join(letters).split())
        except TypeError:
            raise InputError(
                f"{IN_MEMORY}: the sequence of {show(str(name))} is of type "
                f"{type(sequence).__name__}. Give a string of bases."
            ) from None
        sequences.add(str(name), row)
    return sequences


def _from_dendropy(matrix: Any) -> Sequences:
    if matrix.data_type not in NUCLEOTIDE_TYPES:
        raise InputError(f"{IN_MEMORY}: the data type is {matrix.data_type}. {NUCLEOTIDES_ONLY}")
    # dendropy keeps a whole FASTA header as the label.
    sequences = Sequences(IN_MEMORY, headers=True, declared_dna=True)
    for taxon, states in matrix.items():
        letters = (state.symbol or code_of_set(state.fundamental_symbols) for state in states)
        sequences.add(taxon.label or "", "".join(letters))
    return sequences
