"""The nucleotides of a NEXUS file, less the sites and taxa that it excludes."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from treevidence.errors import InputError
from treevidence.io.messages import at, counted, listing, show, warn
from treevidence.io.nexus import Command, TaxaBlocks, read_commands
from treevidence.io.nexus_matrix import NUCLEOTIDE_TYPES, Matrix
from treevidence.io.nexus_sets import Selection, UnknownSetError
from treevidence.io.sequences import NUCLEOTIDES_ONLY, Sequences
from treevidence.io.statements import split_statements, split_words, unquote

_SET_BLOCKS = {"sets", "assumptions", "mrbayes", "paup"}
_SWITCHES = {"exclude": False, "include": True, "delete": False, "restore": True, "undelete": True}
_PAUP_OPTIONS = re.compile(r"/\s*(?=only|prune|clear)", re.IGNORECASE)
_KINDS = {"standard": "morphological (STANDARD)"}


def read_nexus_alignment(text: str, origin: str) -> Sequences:
    matrices: list[Matrix] = []
    taxa = TaxaBlocks()
    set_commands: list[tuple[Command, int]] = []  # each with the number of matrices before it
    has_trees = False
    for command in read_commands(split_statements([text], origin, len(text)), origin):
        has_trees |= command.block == "trees"
        taxa.follow(command)
        if command.block in {"data", "characters"}:
            if command.keyword == "begin":
                matrices.append(Matrix(origin, taxa.labels))
            matrices[-1].taxa = taxa.labels
            matrices[-1].commands[command.keyword] = command
        elif command.block in _SET_BLOCKS:
            set_commands.append((command, len(matrices)))
    matrix = _choose([each for each in matrices if "matrix" in each.commands], has_trees, origin)
    sequences = matrix.read()
    commands = list(matrix.commands.values())
    commands += [
        command
        for command, before in set_commands
        if len(matrices) == 1 or _applies(command, matrix, matrices[before - 1])
    ]
    return _select(sequences, matrix, commands) if sequences.rows else sequences


def _choose(matrices: list[Matrix], has_trees: bool, origin: str) -> Matrix:
    if not matrices and has_trees:
        raise InputError(
            f"{origin}: this holds trees but no alignment. Are the two arguments swapped? "
            "The alignment comes first."
        )
    if not matrices:
        raise InputError(
            f"{origin}: no DATA or CHARACTERS block with a MATRIX. Give the file that has the "
            "sequences or, if this one is truncated, copy it again."
        )
    usable = [each for each in matrices if NUCLEOTIDE_TYPES & {kind for kind, _ in each.parts()}]
    if not usable:
        kinds = [_KINDS.get(kind, kind) for each in matrices for kind, _ in each.parts()]
        raise InputError(f"{origin}: the data are {' and '.join(kinds)}. {NUCLEOTIDES_ONLY}")
    # A block that names no type is morphological by the standard, though often DNA in practice.
    chosen = max(usable, key=lambda each: bool(each.option("format", "datatype")))
    for other in matrices:
        if other is not chosen:
            warn(
                f"{at(origin, other.commands['matrix'].body().line)}: this matrix was ignored. "
                "Only the file's first nucleotide matrix is read."
            )
    return chosen


def _applies(command: Command, matrix: Matrix, latest: Matrix) -> bool:
    """Among several matrices, a set belongs to the one that it names, or else to the latest."""
    qualifiers = split_words(re.sub("[()]", " ", command.body().text))
    for word, sign, title in zip(qualifiers, qualifiers[1:], qualifiers[2:], strict=False):
        if word.lower() == "characters" and sign == "=" and "title" in matrix.commands:
            return [unquote(title)] == [unquote(own) for own in matrix.commands["title"].words()]
    return latest is matrix


def _select(sequences: Sequences, matrix: Matrix, commands: Iterable[Command]) -> Sequences:
    origin = sequences.origin
    sites = Selection(len(sequences.rows[0]))
    same_taxa = sorted(matrix.taxa) == sorted(sequences.names)
    numbered_taxa = matrix.taxa if same_taxa else sequences.names
    taxa = Selection(len(numbered_taxa), numbered_taxa)
    nucleotide = _nucleotide_sites(matrix, sites)
    for command in commands:
        if _weights_sites(command):
            warn(
                f"{at(origin, command.body().line)}: {command.keyword.upper()} was ignored. "
                "Every site counts once."
            )
        try:
            _obey(command, sites, taxa)
        except UnknownSetError as error:
            warn(
                f"{at(origin, command.body().line)}: {command.keyword.upper()} was ignored, "
                f"because {show(error.args[0])} is no site, taxon or set of this file."
            )
    if excluded := int((nucleotide & ~sites.kept).sum()):
        warn(f"{origin}: left out {counted(excluded, 'site')} that the file excludes.")
    deleted = [name for name, kept in zip(numbered_taxa, taxa.kept, strict=True) if not kept]
    if deleted:
        warn(f"{origin}: left out {listing(deleted)}, which the file deletes.")
    kept_sites, gone = nucleotide & sites.kept, set(deleted)
    selected = Sequences(origin, declared_dna=sequences.declared_dna)
    for name, row, line in zip(sequences.names, sequences.rows, sequences.lines, strict=True):
        if name not in gone:
            selected.add(name, row if kept_sites.all() else _letters_at(row, kept_sites), line)
    return selected


def _weights_sites(command: Command) -> bool:
    """Mesquite writes a default set in which every weight is 1, and that changes nothing."""
    if command.keyword == "weights":
        text = command.body().text
    elif command.keyword == "wtset" and command.sides()[0].lstrip().startswith("*"):
        text = command.sides()[1]
    else:
        return False
    weights = re.findall(r"([^\s,:]+)\s*:", text) or text.split()
    return any(not re.fullmatch(r"1(?:\.0*)?", weight) for weight in weights)


def _letters_at(row: str, kept: NDArray[np.bool_]) -> str:
    return np.frombuffer(row.encode("utf-32-le"), "<u4")[kept].tobytes().decode("utf-32-le")


def _nucleotide_sites(matrix: Matrix, sites: Selection) -> NDArray[np.bool_]:
    nucleotide = np.zeros_like(sites.kept)
    for kind, members in matrix.parts():
        try:
            nucleotide[sites.members(members)] = kind in NUCLEOTIDE_TYPES
        except UnknownSetError as error:
            raise InputError(
                f"{matrix.origin}: DATATYPE=MIXED lists {show(error.args[0])}, which is no site of "
                "the matrix. Correct the FORMAT command."
            ) from None
    if others := int((~nucleotide).sum()):
        warn(f"{matrix.origin}: ignored {counted(others, 'site')} of data other than DNA or RNA.")
    return nucleotide


def _obey(command: Command, sites: Selection, taxa: Selection) -> None:
    keyword = command.keyword
    if keyword in {"charset", "taxset", "exset"}:
        left, members = command.sides()
        words = split_words(re.sub(r"[*()]", " ", left))
        if "vector" in map(str.lower, words[1:]):
            flags = "".join(members.split())
            members = " ".join(str(number) for number, flag in enumerate(flags, 1) if flag == "1")
        if keyword == "exset" and left.lstrip().startswith("*"):
            excluded = sites.members(members)
            sites.kept[excluded] = False
        # A set that cannot be read matters only if a command uses it, and is reported there.
        with suppress(UnknownSetError):
            (taxa if keyword == "taxset" else sites).define(words[0] if words else "", members)
    elif keyword == "eliminate":
        sites.kept[sites.members(command.body().text)] = False
    elif keyword in _SWITCHES:
        selection = sites if keyword.endswith("clude") else taxa
        members, *options = _PAUP_OPTIONS.split(command.body().text, maxsplit=1)
        chosen = selection.members(members)
        if "only" in "".join(options).lower():
            selection.kept[:] = not _SWITCHES[keyword]
        selection.kept[chosen] = _SWITCHES[keyword]
