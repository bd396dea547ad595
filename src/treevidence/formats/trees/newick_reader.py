"""Newick trees, alone or after a name or a number, among remarks."""

import re
from collections.abc import Iterable, Iterator

from treevidence.errors import InputError
from treevidence.formats._scanner import find_outside
from treevidence.formats.messages import Notes, at, show, warn
from treevidence.formats.statements import Statement, blank_comments, holds_tree
from treevidence.formats.trees.weights import NUMBER, SEVERAL_COLUMNS, comment_weight, with_prefix
from treevidence.formats.trees.written_trees import Labels, TreeTaxa, WrittenTree, scan_tree

# A spreadsheet's #N/A in place of a weight is no remark.
REMARK = re.compile(r"^[ \t]*(#(?![A-Z/0]+[!?]?\t)|//|/\*)", re.MULTILINE)
_FLAT_BRACKETS = re.compile(r"""\(([^()\n'"[]*)\)([^\n]*)""")
_BROKEN_ROW = re.compile(r"\)\)|[,:]\S*\)|\)[,:]\S|^\S*\)\S*$|^[0-9]*[.,][0-9]")


def read_newick(
    statements: Iterable[Statement], taxa: TreeTaxa, origin: str
) -> Iterator[WrittenTree]:
    labels, notes = Labels(taxa, origin), Notes(origin)
    first, closer = True, ""  # what will end the remark that is open
    for statement in statements:
        # Without semicolons, one statement holds a tree a line.
        text, end, line, counted_to = statement.text, 0, statement.line, 0
        after_tree = False
        while end < len(text):
            line, counted_to = line + text.count("\n", counted_to, end), end
            if closer:
                remark, found, _ = text[end:].partition(closer)
                if holds_tree(remark):
                    notes.unread_tree(line, remark, "in a remark")
                end, closer = end + len(remark + found), "" if found else closer
                continue
            start = find_outside(text, "(", end)
            gap = blank_comments(text[end:start])
            if opening := REMARK.search(gap):
                check_between_trees(gap[: opening.start()], notes, line, is_title=first)
                end, closer = end + opening.end(), "*/" if opening[1] == "/*" else "\n"
                continue
            if start == len(text):
                if not (after_tree and statement.complete and gap.strip().isalnum()):  # its label
                    check_between_trees(gap, notes, line, is_title=first)
                break
            above, _, beside = gap.rpartition("\n")
            if (flat := _FLAT_BRACKETS.match(text, start)) and _is_prose(beside, *flat.groups()):
                check_between_trees(gap + flat[0], notes, line, is_title=first)
                end = flat.end()
                continue
            check_between_trees(above, notes, line, is_title=first)
            columns, own_line = _split_columns(beside), line + gap.count("\n")
            if first and len(columns) > 1:
                warn(f"{origin}: {SEVERAL_COLUMNS}")
            before = text[end:start]
            shape, end = scan_tree(statement, start, labels)
            weight = comment_weight(before + text[text.rfind(")", 0, end) : end], origin, own_line)
            first, after_tree = False, True
            yield with_prefix(WrittenTree(shape, "", weight, own_line), columns, origin)
    notes.close()


def _is_prose(before: str, inside: str, after: str) -> bool:
    """Whether brackets with none inside are those of a sentence."""
    if holds_tree(after) or (after.lstrip().startswith((",", ")")) and not before.strip()):
        return False
    has_words = bool(before.strip()) and (inside.count(",") < 2 or len(after.split()) > 1)
    return has_words or "," not in inside


def _split_columns(text: str) -> list[str]:
    """Split what stands before a tree. Where commas part the columns, none is a decimal comma."""
    text = text.strip().rstrip("=").strip()
    if "\t" in text:
        return [cell.strip() for cell in text.split("\t")]
    if text.endswith(","):
        return [cell.strip() for cell in text[:-1].split(",")]
    words = text.split()
    return words if len(words) > 1 and all(map(NUMBER.fullmatch, words)) else [text]


def check_between_trees(text: str, notes: Notes, first_line: int, *, is_title: bool) -> None:
    """Refuse what is left of a tree or its row, and warn of other text, unless it is a title."""
    for number, line in enumerate(text.split("\n"), first_line):
        if not (line := line.strip()).strip(',;"\t '):
            continue
        if NUMBER.fullmatch(line) and not (is_title and line.isdecimal()):
            raise InputError(
                f"{at(notes.origin, number)}: {show(line)} is not a whole tree. If it is a weight, "
                "put it before its tree, or give the columns headings. If the file is truncated, "
                "copy it again."
            )
        is_fragment = not is_title and re.fullmatch(r"\S+,\S+", line)
        if is_fragment or holds_tree(line) or _BROKEN_ROW.search(re.sub(r"\([^()]*\)", "", line)):
            raise InputError(
                f"{at(notes.origin, number)}: {show(line)} is not a whole tree. Correct or remove "
                "it or, if the file is truncated, copy it again."
            )
        if not is_title or re.match(r"[0-9]+\t(?![0-9]+$)", line):  # a row that has lost its tree
            notes.add(number, f"ignored {show(line)}, which is not a tree.")
