"""The TREES blocks of a NEXUS file, as MrBayes, BEAST, PAUP* and FigTree write them."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from treevidence.errors import InputError
from treevidence.io._scanner import find_outside, strip_comments
from treevidence.io.messages import Notes, at, show
from treevidence.io.names import normalise
from treevidence.io.newick import Labels, TreeTaxa, WrittenTree, comment_weight, scan_tree
from treevidence.io.nexus import Command, TaxaBlocks, read_commands
from treevidence.io.statements import Statement, unquote

_BEFORE_NAME = re.compile(r"\s*u?tree\s*\*?", re.IGNORECASE)


def read_nexus_trees(
    statements: Iterable[Statement], taxa: TreeTaxa, origin: str
) -> Iterator[WrittenTree]:
    listed = TaxaBlocks()
    table: dict[str, str] = {}
    labels = Labels(taxa, origin)
    has_matrix = has_trees = False
    for command in read_commands(statements, Notes(origin)):
        has_matrix |= command.keyword == "matrix"
        listed.follow(command)
        if command.block != "trees":
            continue
        if command.keyword in {"begin", "link", "translate"}:
            if command.keyword != "link":
                table = _read_table(command, origin) if command.keyword == "translate" else {}
            labels = Labels(taxa, origin, _translator(table, listed.labels))
        elif command.keyword in {"tree", "utree"}:
            has_trees = True
            yield _read_tree(command.statement, labels)
    if has_matrix and not has_trees:
        raise InputError(
            f"{origin}: this holds an alignment but no trees. Give a tree file after the alignment."
        )


def _read_table(command: Command, origin: str) -> dict[str, str]:
    table: dict[str, str] = {}
    for is_comma, entry in groupby(command.words(), ",".__eq__):
        if is_comma:
            continue
        label, *words = map(unquote, entry)
        if not words or label in table:
            raise InputError(
                f"{at(origin, command.body().line)}: the TRANSLATE table gives {show(label)} "
                f"{'two names' if words else 'no name'}. Give each label one name."
            )
        table[label] = " ".join(words).replace(" = ", "=")
    return table


def _translator(table: dict[str, str], listed: list[str]) -> Callable[[str], str]:
    """A label is an entry of the table, else a taxon's name, else its number in the TAXA block."""
    meanings = {str(number): name for number, name in enumerate(listed, 1)}
    meanings |= {normalise(name): name for name in listed}
    meanings |= {normalise(label): name for label, name in table.items()}
    caseless = {normalise(name).casefold(): name for name in listed}
    return lambda label: (
        meanings.get(normalise(label)) or caseless.get(normalise(label).casefold()) or label
    )


def _read_tree(statement: Statement, labels: Labels) -> WrittenTree:
    text, origin = statement.text, labels.origin
    equals = find_outside(text, "=")
    start = find_outside(text, "(", equals)
    line = statement.line_at(start)
    if start == len(text) or strip_comments(text[equals + 1 : start]).strip():
        raise InputError(f"{at(origin, line)}: not a tree. Write it as TREE name = (...);")
    name = _BEFORE_NAME.sub("", strip_comments(text[:equals]), count=1).strip()
    shape, end = scan_tree(statement, start, labels)
    if re.search("[(),]", strip_comments(text[end:])):
        raise InputError(
            f"{at(origin, statement.line_at(end))}: the tree goes on after its outer bracket has "
            "closed. Check its brackets and its semicolon."
        )
    return WrittenTree(shape, unquote(name), comment_weight(text[:start], origin, line), line)
