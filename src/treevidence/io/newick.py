"""Newick trees, alone or after a weight as in a credible-set file."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.io import limits
from treevidence.io._scanner import ScanError, find_outside, scan_newick, strip_comments
from treevidence.io.messages import at, show, warn
from treevidence.io.names import normalise
from treevidence.io.statements import Statement, unquote

_WEIGHT_COMMENT = re.compile(r"\[&W\s+([^\]]*)\]", re.IGNORECASE)
_BROKEN_ROW = re.compile(r"\)|^\s*[0-9]*[.,][0-9]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")


class WrittenTree(NamedTuple):
    """A tree as its file has it: perhaps rooted, unresolved, or on other taxa."""

    shape: bytes  # see scan_newick
    name: str  # empty if it has none
    weight: float | None
    line: int | None


class TreeTaxa:
    """Numbers the taxa of all tree files in order of appearance."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._numbers: dict[str, int] = {}

    def number(self, name: str, origin: str) -> int:
        number = self._numbers.setdefault(normalise(name), len(self.names))
        if number == len(self.names):
            self.names.append(name)
            limits.enforce(len(self.names), limits.TAXA, "taxa", origin)
        return number


class Labels(dict[str, int]):
    """The taxon's number for each label as written, worked out on first sight."""

    def __init__(self, taxa: TreeTaxa, origin: str, translate: Callable[[str], str] = str) -> None:
        self.taxa, self.origin, self.translate = taxa, origin, translate

    def __missing__(self, label: str) -> int:
        self[label] = self.taxa.number(self.translate(unquote(label)), self.origin)
        return self[label]


def read_newick(
    statements: Iterable[Statement], taxa: TreeTaxa, origin: str
) -> Iterator[WrittenTree]:
    labels = Labels(taxa, origin)
    first = True
    for statement in statements:
        # Without semicolons, one statement holds a tree a line.
        text, end, line, counted_to = statement.text, 0, statement.line, 0
        while (start := find_outside(text, "(", end)) < len(text):
            line, counted_to = line + text.count("\n", counted_to, start), start
            *above, beside = strip_comments(text[end:start]).split("\n")
            if beside.lstrip().startswith("#") and "\t" not in beside:  # a remark
                end = len(text) if (line_end := text.find("\n", start)) < 0 else line_end
                continue
            columns = _split_columns(beside)
            if first and len(columns) > 1:
                warn(
                    f"{origin}: several columns come before the trees. The first is taken as "
                    "names and the rest are ignored. For weights, keep their column alone."
                )
            if not first or any(map(_BROKEN_ROW.search, above)):  # else a title or headings
                _check_between_trees("\n".join(above), origin, line - len(above))
            name, weight = _read_prefix(columns, at(origin, line))
            if weight is None:
                weight = comment_weight(text[end:start], origin, line)
            shape, end = scan_tree(statement, start, labels)
            first = False
            yield WrittenTree(shape, name, weight, line)
        rest = strip_comments(text[end:])
        if not (end and statement.complete and rest.strip().isalnum()):  # else the root's label
            _check_between_trees(rest, origin, statement.line_at(end))


def scan_tree(statement: Statement, start: int, labels: Labels) -> tuple[bytes, int]:
    """Return the shape of the tree that opens at `start`, and the offset at which it ends."""
    text = statement.text
    try:
        shape, end = scan_newick(text, start, labels)
        if text[end : end + 1] not in {"", "\n"}:
            raise ScanError("the tree goes on after its outer bracket has closed", end)
    except ScanError as error:
        cause, offset = error.args
        if offset < len(text):
            near = show(text[max(start, offset - 25) : offset + 15])
            advice = f", near {near}. Check brackets and commas, and quote names that hold them."
        elif statement.complete:
            advice = ". Check its brackets."
        else:
            advice = ", so the file is truncated. Copy it again, or remove the unfinished tree."
        line = statement.line_at(min(offset, len(text.rstrip())))
        raise InputError(f"{at(labels.origin, line)}: {cause}{advice}") from None
    return shape, end


def comment_weight(text: str, origin: str, line: int) -> float | None:
    found = _WEIGHT_COMMENT.search(text)
    return read_weight(found[1], at(origin, line)) if found else None


def read_weight(text: str, place: str) -> float:
    numerator, _, denominator = text.replace(",", ".").partition("/")
    try:
        weight = float(numerator) / float(denominator or 1)
    except (ValueError, ZeroDivisionError):
        weight = math.nan
    if not 0 <= weight < 1e100:
        raise InputError(
            f"{place}: the tree's weight is {show(text)}. Give a number from 0 up, or remove it."
        )
    return weight


def _split_columns(text: str) -> list[str]:
    """Split what stands before a tree. Where commas part the columns, none is a decimal comma."""
    text = text.strip().rstrip("=").strip()
    if "\t" in text:
        return [cell.strip() for cell in text.split("\t")]
    if text.endswith(","):
        return [cell.strip() for cell in text[:-1].split(",")]
    words = text.split()
    return words if len(words) > 1 and all(map(_NUMBER.fullmatch, words)) else [text]


def _read_prefix(columns: list[str], place: str) -> tuple[str, float | None]:
    """What stands before a tree on its line is a weight if it is one number, else a name."""
    text, *others = columns
    if not others and _NUMBER.fullmatch(text.removesuffix("%").strip()):
        return "", read_weight(text.removesuffix("%"), place) / (100 if "%" in text else 1)
    return unquote(text), None


def _check_between_trees(text: str, origin: str, first_line: int) -> None:
    for number, line in enumerate(text.split("\n"), first_line):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        if _NUMBER.fullmatch(line):
            raise InputError(
                f"{at(origin, number)}: {show(line)} is not a whole tree. If it is a weight, put "
                "it before its tree. If the file is truncated, copy it again."
            )
        if _BROKEN_ROW.search(line) or "," in line:
            raise InputError(
                f"{at(origin, number)}: {show(line)} is not a whole tree. Correct or remove it "
                "or, if the file is truncated, copy it again."
            )
        warn(f"{at(origin, number)}: ignored {show(line)}, which is not a tree.")
