"""The characters of a NEXUS file, less the sites and taxa that it excludes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from treevidence.data.declarations import Declarations, UnfollowedBlock, WrittenSet
from treevidence.errors import InputError
from treevidence.formats.alignments.cells import Cells, encode
from treevidence.formats.alignments.kinds import NUMBERS, UNUSABLE, NamedKinds, choose_kinds
from treevidence.formats.alignments.sequences import Sequences, check_size
from treevidence.formats.messages import Notes, at, counted, held_warnings, listing, warn
from treevidence.formats.mrbayes.block_script import BlockScript, require_usable
from treevidence.formats.mrbayes.command_reader import OTHER_MATRIX, Script
from treevidence.formats.mrbayes.executed_files import command_file_error
from treevidence.formats.mrbayes.notice import survey_block
from treevidence.formats.mrbayes.vocabulary import full_name
from treevidence.formats.nexus.blocks import Command, TaxaBlocks, name_key, read_commands
from treevidence.formats.nexus.data_block import DataBlock, gather
from treevidence.formats.nexus.matrix_choice import (
    choose_matrices,
    on_the_same_taxa,
    scope_of,
    spelt_as,
)
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.statements import split_statements, unquote


def read_nexus_alignment(
    text: str, origin: str, dots: str | None, data: str | None, named: NamedKinds
) -> tuple[Sequences, Cells]:
    matrices: list[DataBlock] = []
    taxa, notes = TaxaBlocks(), Notes(origin)
    commands: list[tuple[Command, int]] = []  # each with the number of blocks of data so far
    for_mrbayes: list[Command] = []
    has_trees = False
    for command in read_commands(split_statements([text], origin, len(text)), notes):
        has_trees |= command.block == "trees"
        taxa.follow(command)
        gather(matrices, command, taxa.labels, origin)
        if command.keyword != "tree":
            commands.append((command, len(matrices)))
        if command.block in {"mrbayes", "trees"}:
            for_mrbayes.append(command)
    filled = [each for each in matrices if "matrix" in each.commands]
    if not filled:
        raise no_matrix([command for command, _ in commands], has_trees, origin)
    wanted = choose_matrices(filled, data, origin)
    chosen, read = zip(
        *on_the_same_taxa(
            [(each, each.read(dots, data, named if len(wanted) == 1 else None)) for each in wanted]
        ),
        strict=True,
    )
    check_size(read[0])
    numbered, block = numbered_taxa(chosen[0], read[0]), None
    if any(command.block == "mrbayes" for command in for_mrbayes):
        block = _survey(filled[-1], read[-1] if chosen[-1] is filled[-1] else None, for_mrbayes)
    for sequences in read:
        sequences.kinds = choose_kinds(sequences.kinds, data, origin)
    selection = Selection(len(numbered), numbered)
    scripts = [Script(origin, Selection(len(each.kinds)), selection, notes) for each in read]
    scopes = zip(*(scope_of(commands, each, matrices) for each in chosen), strict=True)
    # A DNA file must give the numbers that it always gave, and such sets were ignored in it.
    follows_links = data is not None or not (read[0].kinds == NUMBERS["dna"]).any()
    has_standard = tuple(bool((each.kinds == NUMBERS["standard"]).any()) for each in read)
    for (command, _), applies in zip(commands, scopes, strict=True):
        if follows_links and command.keyword.endswith(("set", "partition")):
            command = command.without_link()
        if command.keyword == "ctype" and sum(has_standard) == 1 and any(applies):
            applies = has_standard  # it cannot name its matrix, and can mean no other
        script = scripts[applies.index(True) if any(applies) else 0]
        script.follow(command, barred="" if any(applies) or len(filled) == 1 else OTHER_MATRIX)
    return select_cells(read, [each.title() for each in chosen], numbered, scripts, block)


def numbered_taxa(matrix: DataBlock, sequences: Sequences) -> list[str]:
    """In the order of the TAXA block, if that lists the same ones."""
    labels, names = matrix.taxa, sequences.names
    same_taxa = sorted(map(name_key, labels)) == sorted(map(name_key, names))
    return spelt_as(names, labels) if same_taxa else names


def _survey(matrix: DataBlock, read: Sequences | None, commands: list[Command]) -> UnfollowedBlock:
    """MrBayes keeps only the last matrix, which need not be one that was read."""
    try:
        with held_warnings():
            sequences = read or matrix.read("gap", "all", None)
        require_usable(kinds := sequences.kinds, matrix.place())
    except InputError:
        return UnfollowedBlock(obstacle="its matrix has data that treevidence cannot use")
    taxa = numbered_taxa(matrix, sequences)
    return survey_block(BlockScript(matrix.origin, kinds, matrix.divisions(kinds), taxa), commands)


def no_matrix(commands: list[Command], has_trees: bool, origin: str) -> InputError:
    for command in commands:
        if command.block == "mrbayes" and full_name(command.keyword, "mrbayes") == "execute":
            return command_file_error(origin, unquote(command.body().text.strip()))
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


def select_cells(
    read: tuple[Sequences, ...],
    titles: list[str],
    numbered: list[str],
    scripts: list[Script],
    block: UnfollowedBlock | None = None,
) -> tuple[Sequences, Cells]:
    """Several matrices are put side by side."""
    origin, pairs = read[0].origin, list(zip(read, scripts, strict=True))
    kept = [(each.kinds != UNUSABLE) & own.sites.kept & ~own.eliminated for each, own in pairs]
    is_ordered = np.concatenate(
        [
            script.types.ordered(own & (each.kinds == NUMBERS["standard"]))[own]
            for (each, script), own in zip(pairs, kept, strict=True)
        ]
    )
    scripts[0].notes.close()
    if {"mrbayes", "paup"} <= {block for script in scripts for block in script.choosers}:
        warn(
            f"{origin}: both its MRBAYES and its PAUP block choose sites or taxa. "
            "Both were followed, though each program would follow only its own."
        )
    usable, used = np.concatenate([each.kinds != UNUSABLE for each in read]), np.concatenate(kept)
    if not used.any():
        raise InputError(f"{origin}: the file excludes every site. Remove the exclusion.")
    if excluded := int(usable.sum() - used.sum()):
        warn(f"{origin}: left out {counted(excluded, 'site')} that the file excludes.")
    taxa = scripts[0].taxa
    if deleted := [name for name, stays in zip(numbered, taxa.kept, strict=True) if not stays]:
        warn(f"{origin}: left out {listing(deleted)}, which the file deletes.")
    parts = [
        each.without_taxa(set(deleted)).of_sites(own)
        for each, own in zip(read, kept, strict=True)
        if own.any()
    ]
    cells = [encode(part) for part in parts]
    sets = cells[0].sets if len(cells) == 1 else np.hstack([each.sets for each in cells])
    joined = Cells(sets, np.concatenate([each.kinds for each in cells]), is_ordered)
    declared = replace(_declarations(scripts, titles, numbered, usable, used), block=block)
    return replace(parts[0], declarations=declared), joined


def _declarations(
    scripts: list[Script],
    titles: list[str],
    numbered: list[str],
    usable: NDArray[np.bool_],
    used: NDArray[np.bool_],
) -> Declarations:
    """The sites are counted through all the matrices, and each one's title names its own."""
    declared = Declarations(
        scripts[0].origin,
        len(used),
        np.flatnonzero(used),
        tuple(numbered),
        taxsets=scripts[0].taxa.sets,
        other_sites=tuple(np.flatnonzero(~usable).tolist()),
    )
    start = 0
    for script, title in zip(scripts, titles, strict=True):
        charsets, count = script.sites.sets, len(script.sites.kept)
        if title and len(scripts) > 1:
            charsets = {name_key(title): WrittenSet(unquote(title), np.arange(count))} | charsets
        declared.add_definitions(charsets, script.definitions.partitions, start)
        start += count
    return declared
