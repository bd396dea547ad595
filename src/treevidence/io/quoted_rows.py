"""A table of trees as R or a spreadsheet saves it, with each tree in double quotes."""

import re
from collections.abc import Iterable, Iterator

from treevidence.io import limits

_ROW = re.compile(r'((?:[^(]*[\s,;])?)"(\(.*)"[\s,;]*')


def has_quoted_trees(head: str) -> bool:
    return any(map(_ROW.fullmatch, head.lstrip().split("\n", 3)[:3]))


def unquote_rows(chunks: Iterable[str], origin: str) -> Iterator[str]:
    """Rewrite the rows, line for line, with tabs and without quotes."""
    rest = ""
    for chunk in chunks:
        *lines, rest = (rest + chunk).split("\n")
        limits.enforce(len(rest), limits.TREE_CHARACTERS, "characters on a line", origin)
        yield "".join(_plain(line) + "\n" for line in lines)
    yield _plain(rest)


def _plain(line: str) -> str:
    if not (row := _ROW.fullmatch(line)):
        return re.sub('[",;]', " ", line) if "(" not in line else line  # headings, an empty row
    before, tree = row.groups()
    separator = before[-1:] or "\t"
    cells = [cell.strip('"') for cell in re.findall(rf'"[^"]*"|[^{separator}]+', before)]
    return "\t".join([*cells, tree.replace('""', '"')])
