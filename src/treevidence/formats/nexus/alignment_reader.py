"""The nucleotides of a NEXUS file, less the sites and taxa that it excludes."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from treevidence.data.declarations import Declarations
from treevidence.errors import InputError
from treevidence.formats.alignments.dots import settle_dots
from treevidence.formats.alignments.sequences import NUCLEOTIDES_ONLY, Sequences
from treevidence.formats.messages import Notes, at, counted, listing, warn
from treevidence.formats.mrbayes.command_reader import OTHER_MATRIX, Script
from treevidence.formats.nexus.blocks import Command, TaxaBlocks, name_key, read_commands
from treevidence.formats.nexus.data_block import NUCLEOTIDE_TYPES, DataBlock, gather
from treevidence.formats.nexus.sets import ListError, Selection
from treevidence.formats.statements import split_statements, split_words

_KINDS = {"standard": "morphological (STANDARD)"}


def read_nexus_alignment(text: str, origin: str, dots: str | None = None) -> Sequences:
    matrices: list[DataBlock] = []
    taxa, notes = TaxaBlocks(), Notes(origin)
    commands: list[tuple[Command, int]] = []  # each with the number of blocks of data so far
    has_trees = False
    for command in read_commands(split_statements([text], origin, len(text)), notes):
        has_trees |= command.block == "trees"
        taxa.follow(command)
        gather(matrices, command, taxa.labels, origin)
        if command.keyword != "tree":
            commands.append((command, len(matrices)))
    filled = [each for each in matrices if "matrix" in each.commands]
    if not filled:
        raise _no_matrix([command for command, _ in commands], has_trees, origin)
    matrix = _choose(filled, origin)
    sequences = matrix.read()
    if not sequences.rows:
        return sequences
    settle_dots(sequences, dots, usual="match")
    same_taxa = sorted(map(name_key, matrix.taxa)) == sorted(map(name_key, sequences.names))
    numbered = _spelt_as(sequences.names, matrix.taxa) if same_taxa else sequences.names
    sites = Selection(len(sequences.rows[0]))
    script = Script(origin, sites, Selection(len(numbered), numbered), notes)
    nucleotide = _nucleotide_sites(matrix, sites)
    for command, applies in _with_scope(commands, matrix, matrices):
        script.follow(command, barred="" if applies or len(filled) == 1 else OTHER_MATRIX)
    notes.close()
    return _select(sequences, numbered, nucleotide, script)


def _no_matrix(commands: list[Command], has_trees: bool, origin: str) -> InputError:
    for command in commands:
        if command.keyword == "matrix":
            where = f"in a {command.block.upper()} block" if command.block else "outside any block"
            return InputError(
                f"{at(origin, command.line)}: the only MATRIX is {where}. Give aligned sequences "
                "in a block that starts with BEGIN DATA;"
            )
    if has_trees:
        return InputError(
            f"{origin}: this holds trees but no alignment. Are the two arguments swapped? "
            "The alignment comes first."
        )
    return InputError(
        f"{origin}: no DATA or CHARACTERS block with a MATRIX. Give the file that has the "
        "sequences or, if this one is truncated, copy it again."
    )


def _choose(matrices: list[DataBlock], origin: str) -> DataBlock:
    usable = [each for each in matrices if NUCLEOTIDE_TYPES & {kind for kind, _ in each.parts()}]
    if not usable:
        kinds = [_KINDS.get(kind, kind) for each in matrices for kind, _ in each.parts()]
        raise InputError(
            f"{origin}: its FORMAT says that the data are {' and '.join(kinds)}. "
            f"{NUCLEOTIDES_ONLY} If it is one, write DATATYPE=DNA."
        )
    # A block that names no type is morphological by the standard, though often DNA in practice.
    chosen = max(usable, key=lambda each: bool(each.option("format", "datatype")))
    for other in matrices:
        if other is not chosen:
            warn(
                f"{at(origin, other.commands['matrix'].body().line)}: this matrix was ignored. "
                "Only the file's first nucleotide matrix is read."
            )
    return chosen


def _spelt_as(names: list[str], labels: list[str]) -> list[str]:
    spelling, exact = {name_key(name): name for name in names}, set(names)
    return [label if label in exact else spelling[name_key(label)] for label in labels]


def _with_scope(
    commands: list[tuple[Command, int]], matrix: DataBlock, matrices: list[DataBlock]
) -> Iterable[tuple[Command, bool]]:
    """A command is for the matrix that it or its block names, or else for the latest."""
    title = name_key(" ".join(found.words())) if (found := matrix.commands.get("title")) else None
    linked = None
    for command, before in commands:
        named = None
        if command.keyword.endswith(("set", "partition", "link")):
            words = split_words(re.sub("[()]", " ", command.body().text))
            for word, sign, value in zip(words, words[1:], words[2:], strict=False):
                if word.lower() == "characters" and sign == "=":
                    named = name_key(value)
        if command.keyword in {"begin", "link"}:
            linked = named
        if title and (named or linked):
            yield command, (named or linked) == title
        else:
            yield command, command.keyword == "taxset" or matrices[before - 1] is matrix


def _select(
    sequences: Sequences, numbered: list[str], nucleotide: NDArray[np.bool_], script: Script
) -> Sequences:
    origin = sequences.origin
    if {"mrbayes", "paup"} <= script.choosers:
        warn(
            f"{origin}: both its MRBAYES and its PAUP block choose sites or taxa. "
            "Both were followed, though each program would follow only its own."
        )
    kept = nucleotide & script.sites.kept & ~script.eliminated
    if not kept.any() and nucleotide.any():
        raise InputError(f"{origin}: the file excludes every site. Remove the exclusion.")
    if excluded := int(nucleotide.sum() - kept.sum()):
        warn(f"{origin}: left out {counted(excluded, 'site')} that the file excludes.")
    deleted = [name for name, stays in zip(numbered, script.taxa.kept, strict=True) if not stays]
    if deleted:
        warn(f"{origin}: left out {listing(deleted)}, which the file deletes.")
    declarations = Declarations(
        origin,
        len(kept),
        np.flatnonzero(kept),
        tuple(numbered),
        script.sites.sets,
        script.taxa.sets,
        script.definitions.partitions,
        tuple(script.model_commands),
        other_sites=tuple(np.flatnonzero(~nucleotide).tolist()),
    )
    selected = Sequences(origin, declared_dna=sequences.declared_dna, declarations=declarations)
    gone = set(deleted)
    for name, row, line in zip(sequences.names, sequences.rows, sequences.lines, strict=True):
        if name not in gone:
            selected.add(name, row if kept.all() else _letters_at(row, kept), line)
    return selected


def _letters_at(row: str, kept: NDArray[np.bool_]) -> str:
    return np.frombuffer(row.encode("utf-32-le"), "<u4")[kept].tobytes().decode("utf-32-le")


def _nucleotide_sites(matrix: DataBlock, sites: Selection) -> NDArray[np.bool_]:
    nucleotide = np.zeros_like(sites.kept)
    for kind, members in matrix.parts():
        try:
            nucleotide[sites.members(members)] = kind in NUCLEOTIDE_TYPES
        except ListError as error:
            raise InputError(
                f"{matrix.origin}: in DATATYPE=MIXED, {error}. Correct the FORMAT command."
            ) from None
    if others := int((~nucleotide).sum()):
        warn(f"{matrix.origin}: ignored {counted(others, 'site')} of data other than DNA or RNA.")
    return nucleotide
