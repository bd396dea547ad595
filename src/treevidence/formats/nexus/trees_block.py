"""The TREES blocks of a NEXUS file, as MrBayes, BEAST, PAUP* and FigTree write them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby

from treevidence.errors import InputError
from treevidence.formats._scanner import find_outside, strip_comments
from treevidence.formats.messages import Notes, at, show
from treevidence.formats.names import normalise
from treevidence.formats.nexus.blocks import Command, TaxaBlocks, read_commands
from treevidence.formats.nexus.data_block import DataBlock, gather
from treevidence.formats.statements import Statement, holds_tree, unquote
from treevidence.formats.trees.weights import comment_weight
from treevidence.formats.trees.written_trees import Labels, TreeTaxa, WrittenTree, scan_tree

_BEFORE_NAME = re.compile(r"\s*(?:#nexus)?\s*u?tree\s*\*?", re.IGNORECASE)
_FLAT_VALUE = re.compile(r"=\s*\([^()]*\)")  # as in MrBayes's applyto=(1,2,3)
_TREE_BLOCKS = {"trees", "tree", ""}


def read_nexus_trees(
    statements: Iterable[Statement], taxa: TreeTaxa, origin: str
) -> Iterator[WrittenTree]:
    """A tree is read, or named in a warning, wherever it stands."""
    listed, notes = TaxaBlocks(), Notes(origin)
    matrices: list[DataBlock] = []
    table: dict[str, str] = {}
    labels = None
    has_trees = False
    for command in read_commands(statements, notes):
        keyword, is_ours = command.keyword, command.block in _TREE_BLOCKS
        if is_ours and keyword in {"tree", "utree"} and (command.block or "=" in command.summary()):
            if labels is None:
                names = _Names(table, listed.labels, matrices, taxa, origin)
                labels = Labels(taxa, origin, names.translate)
            if not command.block:
                message = "trees from here on are outside any block, and were read all the same."
                taxa.warn_once("outside", origin, command.line, message)
            has_trees = True
            tree = _read_tree(command.statement, labels)
            if "(" in tree.name and holds_tree(tree.name):
                notes.unread_tree(command.line, tree.name, "inside the quotes of a name")
            yield tree
            continue
        listed.follow(command)
        gather(matrices, command, listed.labels, origin)
        if is_ours and keyword in {"begin", "link", "translate"}:
            labels = None
            if keyword != "link":
                table = _read_table(command, origin) if keyword == "translate" else {}
        # Mesquite's setTree only records which tree its window showed.
        elif keyword not in {"matrix", "settree"} and holds_tree(text := command.summary()):
            if not is_ours and "tree" not in keyword and not holds_tree(_FLAT_VALUE.sub("", text)):
                continue
            where = "no TREE command" if is_ours else f"in a {command.block.upper()} block"
            notes.unread_tree(command.line, text, where)
    notes.close()
    if not has_trees and any("matrix" in matrix.commands for matrix in matrices):
        raise InputError(
            f"{origin}: this holds an alignment but no trees. Give a tree file after the alignment."
        )


def _read_table(command: Command, origin: str) -> dict[str, str]:
    table: dict[str, str] = {}
    for is_comma, group in groupby(command.words(), ",".__eq__):
        entry = list(map(unquote, group))
        # Where commas are lost, the labels still count upwards.
        labels = [int(word) for word in entry[::2] if re.fullmatch("[0-9]{1,9}", word)]
        has_pairs = len(entry) == 2 * len(labels) and labels == [*range(labels[0], labels[-1] + 1)]
        pairs = zip(entry[::2], entry[1::2], strict=True) if has_pairs else [entry]
        for label, *words in [] if is_comma else pairs:
            if not words or label in table:
                raise InputError(
                    f"{at(origin, command.body().line)}: the TRANSLATE table gives {show(label)} "
                    f"{'two names' if words else 'no name'}. Give each label one name."
                )
            table[label] = " ".join(words).replace(" = ", "=")
    return table


class _Names:
    """A label is an entry of the table, else a taxon's name, else its number, in any case."""

    def __init__(
        self,
        table: dict[str, str],
        listed: list[str],
        matrices: list[DataBlock],
        taxa: TreeTaxa,
        origin: str,
    ) -> None:
        self.listed, self.matrices, self.taxa, self.origin = listed, matrices, taxa, origin
        self.meanings = {normalise(name): name for name in listed}
        self.meanings |= {normalise(label): name for label, name in table.items()}
        self.caseless = {label.casefold(): name for label, name in self.meanings.items()}
        self.has_table = bool(table)

    def translate(self, label: str) -> str:
        form = normalise(label)
        name = self.meanings.get(form) or self.caseless.get(form.casefold())
        if name is None and re.fullmatch("[1-9][0-9]{0,8}", label):
            name = self._by_number(label)
        return self.taxa.recased(name or label)

    def _by_number(self, label: str) -> str | None:
        order = self._own_order
        if not order and not self.has_table and label not in self.taxa.aligned:
            order = list(self.taxa.numbered)
            # Some taxa are called by numbers, so the others' numbers have no one reading.
            if any(map(str.isdecimal, order)):
                return None
            if int(label) <= len(order):
                message = "the tips are numbers, and were taken in the order of the alignment."
                self.taxa.warn_once("numbers", self.origin, None, message)
        return order[int(label) - 1] if int(label) <= len(order) and label not in order else None

    @cached_property
    def _own_order(self) -> list[str]:
        if not self.listed and self.matrices and "matrix" in self.matrices[-1].commands:
            with suppress(InputError):  # the matrix is reported where it is used
                return self.matrices[-1].names()
        return self.listed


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
    weight = comment_weight(text[:start] + text[text.rfind(")") :], origin, line)
    return WrittenTree(shape, unquote(name), weight, line)
