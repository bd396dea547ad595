"""Which of a NEXUS file's matrices are read, and which commands are meant for each."""

import re
from collections.abc import Iterator
from dataclasses import replace

from treevidence.errors import InputError
from treevidence.formats.alignments.kinds import (
    GIVE_ALL,
    NUMBERS,
    in_words,
    no_such_data,
    serving_as,
)
from treevidence.formats.alignments.sequences import Sequences
from treevidence.formats.alignments.undeclared import lettering_of, likely_lettering
from treevidence.formats.messages import counted, listing, warn
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.data_block import USABLE_TYPES, DataBlock
from treevidence.formats.statements import split_words

_STRAIGHT = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")  # a word processor's quotes


def choose_matrices(matrices: list[DataBlock], data: str | None, origin: str) -> list[DataBlock]:
    """All that can be used, or else the first of the kind that is wanted."""
    types = [kind for each in matrices for kind in each.types(data)]
    usable = [each for each in matrices if each.types(data) & {"", *NUMBERS}]
    if not usable:
        raise InputError(
            f"{origin}: its FORMAT says that the data are {in_words(types) or 'of no type'}. "
            f"{USABLE_TYPES} If they are one of those, correct DATATYPE."
        )
    chosen = usable if data == "all" else [_first_of_kind(usable, data, origin)]
    for other in matrices:
        if not any(other is each for each in usable):
            warn(f"{other.place()}: this matrix was ignored, since its DATATYPE cannot be used.")
        elif not any(other is each for each in chosen):
            warn(f"{other.place()}: this matrix was ignored. Give {GIVE_ALL} to use it too.")
    return chosen


def _first_of_kind(matrices: list[DataBlock], data: str | None, origin: str) -> DataBlock:
    wanted = data or "dna"
    declared = [
        each for kind in serving_as(wanted) for each in matrices if kind in each.types(data)
    ]
    if declared:
        return declared[0]
    # A block that names no type is standard by the standard, though often DNA in practice.
    undeclared = [each for each in matrices if "" in each.types(data)]
    for each in undeclared if len(matrices) > 1 else ():
        if likely_lettering(each.commands["matrix"].body().text) is lettering_of(wanted):
            return each
    if data and not undeclared:
        raise no_such_data(origin, sorted({k for each in matrices for k in each.types(data)}), data)
    return (undeclared or matrices)[0]


def on_the_same_taxa(read: list[tuple[DataBlock, Sequences]]) -> list[tuple[DataBlock, Sequences]]:
    """Each with a row for every taxon, in one order. Those on other taxa are left out."""
    if len(read) == 1:
        return read
    names: list[str] = []
    related = []
    for matrix, sequences in read:
        own = spelt_as(names, sequences.names)
        if names and not set(own) & set(names):
            warn(f"{matrix.place()}: this matrix was ignored, since it is of other taxa.")
            continue
        related.append((matrix, replace(sequences, names=own)))
        names = list(dict.fromkeys(names + own))
    return [(matrix, _padded(sequences, names, matrix.place())) for matrix, sequences in related]


def _padded(sequences: Sequences, names: list[str], place: str) -> Sequences:
    rows = dict(zip(sequences.names, sequences.rows, strict=True))
    lines = dict(zip(sequences.names, sequences.lines, strict=True))
    if absent := [name for name in names if name not in rows]:
        warn(
            f"{place}: this matrix lacks {counted(len(absent), 'taxon', 'taxa')}, whose cells were "
            f"taken as missing: {listing(absent)}."
        )
    missing = "?" * len(sequences.kinds)
    return replace(
        sequences,
        names=names,
        rows=[rows.get(name, missing) for name in names],
        lines=[lines.get(name) for name in names],
    )


def spelt_as(names: list[str], labels: list[str]) -> list[str]:
    """The labels, each spelt as the name that it means, if there is one."""
    taken = set(names) & set(labels)
    spelling = {name_key(name): name for name in names if name not in taken}
    return [label if label in taken else spelling.pop(name_key(label), label) for label in labels]


def scope_of(
    commands: list[tuple[Command, int]], matrix: DataBlock, matrices: list[DataBlock]
) -> Iterator[bool]:
    """A command is for the matrix that it or its block names, or else for the latest."""
    title, linked = name_key(matrix.title().translate(_STRAIGHT)), None
    for command, before in commands:
        named = None
        if command.keyword.endswith(("set", "partition", "link")):
            words = split_words(re.sub("[()]", " ", command.body().text.translate(_STRAIGHT)))
            for word, sign, value in zip(words, words[1:], words[2:], strict=False):
                if word.lower() == "characters" and sign == "=":
                    named = name_key(value)
        if command.keyword in {"begin", "link"}:
            linked = named
        if title and (named or linked):
            yield (named or linked) == title
        else:
            yield command.keyword == "taxset" or matrices[before - 1] is matrix
