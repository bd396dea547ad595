"""The analysis that MrBayes would run from a file: its data, its model and its outgroup."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.alignments.sequences import check_size
from treevidence.formats.alignments.sources import IN_MEMORY
from treevidence.formats.inputs import check_choices, sorted_alignment
from treevidence.formats.messages import at, show, warn
from treevidence.formats.mrbayes.block_model import model_of_block
from treevidence.formats.mrbayes.block_script import (
    NEED_A_MATRIX,
    RUNS,
    BlockScript,
    require_usable,
)
from treevidence.formats.mrbayes.executed_files import Execution
from treevidence.formats.mrbayes.options import rejected
from treevidence.formats.nexus.alignment_reader import no_matrix, numbered_taxa, select_cells
from treevidence.formats.nexus.blocks import Command, TaxaBlocks
from treevidence.formats.nexus.data_block import USABLE_TYPES, DataBlock, gather
from treevidence.formats.text import clean_string, describe, read_text
from treevidence.models.specification import Model
from treevidence.trees.splits import as_bits, tips_of

_Step = tuple[str, Command]  # with its file


class BlockAnalysis(NamedTuple):
    alignment: Alignment  # still with the characters that its codings rule out
    model: Model
    outgroup: tuple[int, ...]
    files: tuple[str, ...]  # that were executed
    topology_place: str  # of TOPOLOGYPR, for messages


def read_block(source: object, dots: str | None = None) -> BlockAnalysis:
    check_choices(dots)
    text, origin, folder = _text(source)
    execution = Execution(folder)
    steps = list(execution.commands(text, origin))
    matrix, steps = _matrix_and_its_commands(steps, origin)
    if not any(command.block == "mrbayes" for _, command in steps) and not execution.files:
        warn(f"{origin}: it has no MRBAYES block, so MrBayes's default model was used.")
    if not matrix.types("all") & {"", "dna", "protein", "standard", "restriction"}:
        raise InputError(f"{matrix.place()}: its DATATYPE cannot be used. {USABLE_TYPES}")
    sequences = matrix.read(dots, "all", None)
    check_size(sequences)
    require_usable(sequences.kinds, matrix.place())
    if any(map(str.isdecimal, sequences.symbols)) and "0" not in sequences.symbols:
        sequences.symbols += "0"
        warn(f"{matrix.origin}: as in MrBayes, a character's states count from 0, despite SYMBOLS.")
    names = numbered_taxa(matrix, sequences)
    script = BlockScript(matrix.origin, sequences.kinds, matrix.divisions(sequences.kinds), names)
    for step in steps:
        script.follow_from(*step)
    constraints = script.finish()
    sequences, cells = select_cells((sequences,), [""], names, [script])
    alignment = sorted_alignment(list(enumerate(sequences.names)), cells, sequences, None)
    row_of = {name: row for row, name in enumerate(alignment.taxa)}

    def on_rows(tips: int) -> int:
        return as_bits(row_of[names[tip]] for tip in tips_of(tips))

    alignment, model = model_of_block(script.settings, alignment)
    moved = (c._replace(inside=on_rows(c.inside), outside=on_rows(c.outside)) for c in constraints)
    topology = script.settings.subsets[0].written.get("topologypr")
    return BlockAnalysis(
        alignment,
        replace(model, constraints=tuple(moved)),
        _outgroup(script, names, row_of),
        tuple(execution.files),
        topology.place if topology else origin,
    )


def _text(source: object) -> tuple[str, str, str]:
    """With its name and its folder."""
    if isinstance(source, str) and "\n" in source:
        return clean_string(source), IN_MEMORY, ""
    if isinstance(source, str | os.PathLike):
        return read_text(source), describe(source), os.path.dirname(os.path.expanduser(source))
    raise InputError(
        f"With mrbayes=True, the alignment cannot be of type {type(source).__name__}. "
        "Give the path of the file that MrBayes would run."
    )


def _matrix_and_its_commands(steps: Sequence[_Step], origin: str) -> tuple[DataBlock, list[_Step]]:
    """MrBayes holds one matrix. A new one ends all that was set, but for the run's options."""
    matrices: list[DataBlock] = []
    taxa, start, early = TaxaBlocks(), 0, None
    for number, (own, command) in enumerate(steps):
        if command.block == "mrbayes" and command.keyword in NEED_A_MATRIX and not start:
            early = early or (own, command)
        if command.block == "mrbayes" and command.keyword in RUNS:
            break
        taxa.follow(command)
        gather(matrices, command, taxa.labels, own)
        if command.keyword == "matrix":
            start = number + 1
    filled = [each for each in matrices if "matrix" in each.commands]
    if early and any(command.keyword == "matrix" for _, command in steps):
        place, name = at(early[0], early[1].line), early[1].keyword
        raise rejected(place, name, "no matrix has been read yet", "Put the data first.")
    if not filled:
        raise no_matrix([command for _, command in steps], False, origin)
    for other in filled[:-1]:
        warn(f"{other.place()}: as in MrBayes, a later matrix took the place of this one.")
    before = [step for step in steps[:start] if step[1].keyword in {"mcmcp", "ssp", "eliminate"}]
    return filled[-1], [*before, *steps[start:]]


def _outgroup(script: BlockScript, names: list[str], row_of: dict[str, int]) -> tuple[int, ...]:
    if script.outgroup is None:
        return ()
    (tip,) = script.taxa.members(script.outgroup.value)
    if names[tip] not in row_of:
        warn(
            f"{script.outgroup.place}: the outgroup {show(names[tip])} is deleted, so none is used."
        )
        return ()
    return (row_of[names[tip]],)
