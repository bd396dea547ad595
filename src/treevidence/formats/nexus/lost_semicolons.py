"""Find where a command that has lost its semicolon runs on into the next."""

import re
from collections.abc import Callable, Iterator

from treevidence.formats._scanner import strip_comments
from treevidence.formats.mrbayes.vocabulary import (
    ANALYSES,
    CHANGES,
    DEFINITIONS,
    MODELS,
    SELECTIONS,
    full_name,
)
from treevidence.formats.nexus.blocks import Command
from treevidence.formats.statements import QUOTED, Statement

_WORD = re.compile(rf"{QUOTED}|[=,:]|[^\s=,:]+")
_LISTS = SELECTIONS | DEFINITIONS
_HEEDED = CHANGES | DEFINITIONS | MODELS | ANALYSES | {"ctype", "typeset"}


def single_commands(command: Command, is_name: Callable[[str], bool]) -> Iterator[Command]:
    """Yield each command in a statement, with its keyword in full, or "" if it has none.

    `is_name` tells the file's own taxa and sets, which may be called anything.
    """
    text = strip_comments(command.statement.text)
    words = list(_WORD.finditer(text))
    if not words:
        return
    start, keyword = 0, _keyword(words[0][0], command.block)
    line = command.statement.line
    for before, word, after in zip(words, words[1:], [*words[2:], None], strict=False):
        short = len(word[0]) < 3 and word[0].lower() not in ANALYSES
        if short or not word[0].isalpha() or before[0] in "=,:" or (after and after[0] in "=,:"):
            continue
        if not (name := full_name(word[0], command.block)) or is_name(word[0]):
            continue
        starts_line = "\n" in text[before.end() : word.start()]
        if (
            (keyword in _LISTS and (starts_line or before.start() > start + len(keyword)))
            or (starts_line and (name in _HEEDED or not keyword))
            or (keyword not in {"", "help", *_LISTS} and name in SELECTIONS and after)
        ):
            piece = Statement(text[start : word.start()], line, False)
            yield Command(command.block, keyword, piece)
            start, keyword, line = word.start(), name, piece.line_at(len(piece.text))
    yield Command(command.block, keyword, Statement(text[start:], line, True))


def _keyword(word: str, block: str) -> str:
    found = re.match(r"[A-Za-z]+(?![\w.])", word)
    return full_name(found[0], block) if found else ""
