"""Trees in a column of a table: RevBayes's traces, and what R or a spreadsheet saves."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.formats import limits
from treevidence.formats._scanner import find_outside
from treevidence.formats.messages import Notes, at, listing, show, warn
from treevidence.formats.statements import QUOTED, Statement, blank_comments, holds_tree
from treevidence.formats.trees.newick_reader import REMARK, check_between_trees
from treevidence.formats.trees.table_headings import Columns, kind_of, read_headings
from treevidence.formats.trees.weights import (
    NUMBER,
    SEVERAL_COLUMNS,
    comment_weight,
    read_weight,
    with_prefix,
)
from treevidence.formats.trees.written_trees import Labels, TreeTaxa, WrittenTree, scan_tree

_TREE_START = re.compile(r"(?:\[[^\]]*\]\s*)*+\((?=.*,)")
_MARK = re.compile(rf"(?<![^\s(),;])(?:{QUOTED})|\[[^\]]*\]|[(),;]|\s+")
_BEFORE_TREE = re.compile(r"""([\s,;]?) *"?(?:\[[^\]]*\]\s*)*\(""")
_RIVALS = {"weight", "iteration"}


class Table(NamedTuple):
    first_line: int  # that has a tree
    separator: str
    title_lines: int
    heading: str | None
    columns: Columns | None


def find_table(head: str) -> Table | None:
    """None for plain Newick, which may still have a name or a number before each tree."""
    lines, bare = head.split("\n", 100)[:100], blank_comments(head).split("\n", 100)[:100]
    rows = (n for n, line in enumerate(bare) if holds_tree(line) and not REMARK.match(line))
    if (first := next(rows, None)) is None:
        return None
    line, separator = lines[first], _separator(lines[first])
    row = _cells(line, separator)
    trees = _tree_cells(row)
    if not trees or bare[first].count("(") != bare[first].count(")"):
        return None
    above, columns = first, None
    for index in reversed(range(first if len(row) > 1 else 0)):
        marks = [m for m in (separator, "\t", ",", ";") if m != " " and m in lines[index]]
        headings = _cells(lines[index], marks[0] if marks else " ")
        if headings and (columns := read_headings(headings, row, trees[0])):
            above = index
            break
    table = Table(first + 1, separator, above, lines[above] if columns else None, columns)
    is_quoted = re.search(r'(?:^|[\s,;])"(?:\[[^\]]*\]\s*)*\(', line[: line.index("(") + 1])
    is_inside = separator == "\t" and 0 < trees[0] < len(row) - 1 and len(trees) == 1
    return table if columns or is_quoted or is_inside else None


def read_tree_table(
    chunks: Iterable[str], table: Table, taxa: TreeTaxa, origin: str
) -> Iterator[WrittenTree]:
    labels, notes, columns = Labels(taxa, origin), Notes(origin), table.columns
    for number, (line, is_whole) in enumerate(_lines(chunks, origin), 1):
        if line == table.heading:  # again, in files that were joined
            continue
        if REMARK.match(line):
            if holds_tree(line):
                notes.unread_tree(number, line, "in a remark")
            continue
        row = _cells(line, table.separator)
        if table.separator in " \t" and (not columns or len(row) != len(columns.headings)):
            row = _cells(line, "\t" if "\t" in line.strip() else " ")
        if not (trees := _tree_cells(row)):
            check_between_trees(line, notes, number, is_title=number <= table.title_lines)
            continue
        if number == table.first_line:
            _describe(columns, row, trees, origin)
        elif len(trees) > 1 and not (columns and len(row) == len(columns.headings)):
            notes.unread_tree(number, row[trees[1]], "the second on its line")
        text = row[trees[0]]
        stop = find_outside(text, ";")
        if holds_tree(text[stop:]):
            notes.unread_tree(number, text[stop + 1 :], "the second on its line")
        statement = Statement(text[:stop], number, is_whole)
        shape, _ = scan_tree(statement, find_outside(text, "("), labels)
        tree = WrittenTree(shape, "", comment_weight(line, origin, number), number)
        if columns:
            yield _with_columns(tree, row, trees[0], columns, origin)
        else:
            yield with_prefix(tree, row[: trees[0]], origin)
    notes.close()


def _with_columns(
    tree: WrittenTree, row: list[str], tree_cell: int, columns: Columns, origin: str
) -> WrittenTree:
    place, fits = at(origin, tree.line), tree_cell == columns.tree
    if fits and columns.name is not None and columns.name < len(row):
        tree = tree._replace(name=row[columns.name])
    if columns.weight is not None:
        heading = columns.headings[columns.weight]
        if not fits or columns.weight >= len(row):
            raise InputError(
                f"{place}: the row does not fit the headings, so its {show(heading)} cannot be "
                "told. Give it every column or, if the file is truncated, copy it again."
            )
        cell = row[columns.weight]
        if re.search("%|percent", heading.lower()) and NUMBER.fullmatch(cell):
            cell += "%"
        return tree._replace(weight=read_weight(cell, place), number="weight")
    if columns.iteration is not None:
        cell = row[columns.iteration] if columns.iteration < len(row) else ""
        return tree._replace(weight=float(cell) if cell.isdecimal() else None, number="iteration")
    return tree


def _describe(columns: Columns | None, row: list[str], trees: list[int], origin: str) -> None:
    """Say what the headings leave open."""
    if columns is None:
        if trees[0] > 1:
            warn(f"{origin}: {SEVERAL_COLUMNS}")
        if trees[0] < len(row) - 1:
            warn(f"{origin}: the columns after the trees have no headings, and were ignored.")
        return
    names = columns.headings
    if len(trees) > 1:
        others = listing([names[index] for index in trees[1:]])
        warn(f"{origin}: read the trees under {show(names[trees[0]])}, not those under {others}.")
    if columns.iteration is not None and columns.weight is None:
        return
    numeric = [name for name, cell in zip(names, row, strict=True) if NUMBER.fullmatch(cell)]
    if columns.weight is None and (
        unknown := [name for name in numeric if name and not kind_of(name)]
    ):
        warn(
            f"{origin}: the numbers under {listing(unknown)} were not taken as weights. "
            "If they are, change the heading to 'weight'."
        )
    elif columns.weight is not None and sum(kind_of(n) in _RIVALS for n in numeric) > 1:
        warn(f"{origin}: the weights were taken from the column {show(names[columns.weight])}.")


def _lines(chunks: Iterable[str], origin: str) -> Iterator[tuple[str, bool]]:
    """Each with whether a line end follows it."""
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split("\n")
        limits.enforce(len(rest), limits.TREE_CHARACTERS, "characters on a line", origin)
        yield from ((line, True) for line in lines)
    yield rest, False


def _separator(line: str) -> str:
    if "\t" in line.strip():
        return "\t"
    before = _BEFORE_TREE.search(line)
    if before and line[: before.end(1)].strip():
        return before[1] if before[1] in {",", ";"} else " "
    after = re.search(r'\)[^(),;"]*+(?:;?"|;)?+([,;])[^)]*$', line)
    return after[1] if after else " "


def _cells(line: str, separator: str) -> list[str]:
    """Separators inside brackets or quotes are part of the cell."""
    if separator == "\t":
        cells = line.rstrip().split("\t")
    else:
        cells, start, depth = [], 0, 0
        for mark in _MARK.finditer(line):
            depth += (mark[0] == "(") - (mark[0] == ")")
            if depth <= 0 and (mark[0].isspace() if separator == " " else mark[0] == separator):
                cells.append(line[start : mark.start()])
                start = mark.end()
        cells.append(line[start:])
        if separator == " ":
            cells = [cell for cell in cells if not re.fullmatch(r"[=;]?|\[&.*\]", cell)]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return [c[1:-1].replace('""', '"') if c[:1] == c[-1:] == '"' else c for c in cells]


def _tree_cells(row: list[str]) -> list[int]:
    return [index for index, cell in enumerate(row) if _TREE_START.match(cell)]
