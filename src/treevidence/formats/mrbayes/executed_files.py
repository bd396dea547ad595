"""The commands of a NEXUS or batch file, and in their place those of the files that it executes."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress

from treevidence.errors import InputError
from treevidence.formats._scanner import strip_comments
from treevidence.formats.detection import HEAD_CHARACTERS, detect_format
from treevidence.formats.messages import Notes, at, show, warn
from treevidence.formats.mrbayes.block_script import RUNS
from treevidence.formats.mrbayes.options import options_of
from treevidence.formats.mrbayes.vocabulary import MRBAYES, full_name
from treevidence.formats.nexus.blocks import Command, read_commands
from treevidence.formats.nexus.hidden_commands import KEYWORD
from treevidence.formats.statements import blank_comments, split_statements, unquote
from treevidence.formats.text import read_text

_EXECUTE = re.compile(r"(?:^|;)\s*exe(?:c|cu|cut|cute)?\s+([^;\n]+)", re.IGNORECASE | re.MULTILINE)
_MOST_FILES = 100


def executed_by_batch_file(text: str) -> str | None:
    """The first file that it executes, if it is bare commands, as `mb < FILE` takes them."""
    head = text[:HEAD_CHARACTERS]
    if head.lstrip()[:1] in {">", "#"} or _first_command(bare := strip_comments(head)) is None:
        return None
    return unquote(found[1].strip()) if (found := _EXECUTE.search(bare)) else None


def command_file_error(origin: str, executed: str) -> InputError:
    return InputError(
        f"{origin}: this holds commands for MrBayes, and its data are in {show(executed)}. "
        "To follow the commands, give this file to infer with --mrbayes. Or else give the data."
    )


def _first_command(text: str) -> str | None:
    found = re.match(r"\s*([A-Za-z]{2,})(?![\w.])", text)
    name = full_name(found[1], "mrbayes") if found else ""
    return name if name in MRBAYES - {"begin"} else None


class Execution:
    """Paths start from the first file's folder, as if MrBayes were run there."""

    def __init__(self, folder: str) -> None:
        self.files: list[str] = []
        self.has_run = False  # whether the first analysis has been reached
        self._home = self._folder = folder

    def commands(self, text: str, origin: str) -> Iterator[tuple[str, Command]]:
        """Each with its file. In a MRBAYES block, the keywords are spelt out."""
        notes = Notes(origin)
        for command in _commands(text, origin, notes):
            if command.block == "mrbayes":
                command = command._replace(keyword=full_name(command.keyword, command.block))
            is_live = command.block == "mrbayes" and not self.has_run
            if is_live and command.keyword == "execute":
                path = self._find(unquote(command.body().text.strip()), at(origin, command.line))
                yield from self.commands(read_text(path), path)
                continue
            if is_live and command.keyword == "set":
                for option in options_of(command, origin):
                    if option.name == "dir":
                        self._folder = os.path.join(self._home, unquote(option.value))
            self.has_run |= is_live and command.keyword in RUNS
            yield origin, command
        notes.close()

    def _find(self, written: str, place: str) -> str:
        path = os.path.join(self._folder, written)
        if not os.path.isfile(path):
            # The path may be that of the machine on which the analysis was first run.
            beside = os.path.join(self._home, re.split(r"[/\\]", written)[-1])
            if not os.path.isfile(beside):
                raise InputError(
                    f"{place}: EXECUTE names {show(written)}, but there is no such file. "
                    "Put it beside this one."
                )
            warn(f"{place}: there is no {show(path)}, so {show(beside)} was executed.")
            path = beside
        self.files.append(path := os.path.join(".", path) if path == "-" else path)
        if len(self.files) > _MOST_FILES:
            raise InputError(f"{place}: the files execute each other without end. Remove this.")
        return path


def _commands(text: str, origin: str, notes: Notes) -> Iterator[Command]:
    if _first_command(strip_comments(text[:HEAD_CHARACTERS])):
        return _batch_commands(text, origin)
    with suppress(InputError):
        if detect_format(text, origin, "NEXUS") == "nexus":
            return read_commands(split_statements([text], origin, len(text)), notes)
    raise InputError(
        f"{origin}: this is neither a NEXUS file nor a batch of MrBayes's commands, so --mrbayes "
        "has nothing to follow. Give the file that MrBayes would run."
    )


def _batch_commands(text: str, origin: str) -> Iterator[Command]:
    """As at MrBayes's prompt, a command needs no semicolon if the next has a line of its own."""
    lines = blank_comments(text).split("\n")
    starts = (_first_command(line) and not re.match(r"\s*\w+\s*=", line) for line in lines)
    ended = "\n".join(";" * bool(new) + line for new, line in zip(starts, lines, strict=True)) + ";"
    for statement in split_statements([ended], origin, len(ended)):
        if statement.text.strip() and (found := KEYWORD.match(statement.text)):
            yield Command("mrbayes", found[1].lower(), statement)
