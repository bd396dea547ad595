"""Follow the commands of a NEXUS file as MrBayes or PAUP* would, up to its first analysis.

A command that may change the data is followed, or named in a warning.
"""

import re
from collections.abc import Container

import numpy as np
from numpy.typing import NDArray

from treevidence.formats.messages import Notes, show
from treevidence.formats.mrbayes.vocabulary import (
    ANALYSES,
    CHANGES,
    DEFINITIONS,
    SELECTIONS,
    SWITCHES,
    TYPINGS,
    WEIGHTINGS,
    full_name,
    resembles_a_change,
)
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.character_types import CharacterTypes
from treevidence.formats.nexus.definitions import Definitions, name_and_members
from treevidence.formats.nexus.lost_semicolons import single_commands
from treevidence.formats.nexus.sets import ListError, Selection

OTHER_MATRIX = "it belongs to another matrix"
_FOLLOWED_BLOCKS = {"data", "characters", "sets", "assumptions", "mrbayes", "paup"}
# These hold data or free text, in which any word may stand.
_NO_COMMANDS = {"begin", "matrix", "tree", "utree", "translate", "text", "title"}
_PAUP_OPTIONS = re.compile(r"/\s*(?=only|prune|clear)|\s/\s*(?=[a-z])", re.IGNORECASE)


class Script:
    """The sites and taxa that the commands so far leave in, and what they have defined."""

    def __init__(self, origin: str, sites: Selection, taxa: Selection, notes: Notes) -> None:
        self.origin, self.sites, self.taxa, self.notes = origin, sites, taxa, notes
        self.definitions = Definitions(origin, sites, taxa)
        self.types = CharacterTypes(sites, notes)
        self.eliminated = np.zeros_like(sites.kept)
        self.chosen_partition = ""
        self.choosers: set[str] = set()  # the blocks that have switched sites or taxa
        # Each program skips the other's block, so each has a first analysis of its own.
        self._analyses: dict[bool, Command] = {}
        self._exsets: dict[str, str] = {}
        self._by_exset: NDArray[np.intp] = np.empty(0, dtype=np.intp)

    def follow(self, statement: Command, *, barred: str = "") -> None:
        """`barred` is a reason, if there is one, why it may not change the data."""
        if statement.keyword in _NO_COMMANDS or statement.keyword.endswith("labels"):
            return
        if statement.keyword == "codonposset" and barred != OTHER_MATRIX:
            self.definitions.add_codon_positions(statement)
        for command in single_commands(statement, self._is_name):
            if command.keyword and not command.statement.complete:
                self.notes.missing_semicolon(command.line, command.summary())
            if command.keyword in TYPINGS:
                self.types.add(command, self._obstacle(command) or barred)
            if not command.keyword:
                self._report_unknown(command)
            elif command.keyword == "set":
                self.chosen_partition = command.options().get("partition", self.chosen_partition)
            elif reason := self._obstacle(command) or barred:
                if _changes_data(command):
                    self._ignore(command, f", because {reason}")
                elif command.keyword in DEFINITIONS and barred != OTHER_MATRIX:
                    self._define_if_new(command)
            else:
                try:
                    self._obey(command)
                except ListError as error:
                    self._ignore(command, f", because {error}")

    def _is_name(self, word: str) -> bool:
        return self.sites.knows(word) or self.taxa.knows(word)

    def _obstacle(self, command: Command) -> str:
        if not command.block:
            return "it is outside any block"
        if command.block not in _FOLLOWED_BLOCKS:
            return f"it is in a {command.block.upper()} block, not one for MrBayes or PAUP*"
        if first := self._analyses.get(command.block == "mrbayes"):
            return f"it comes after the {first.keyword.upper()} on line {first.line}"
        return ""

    def _ignore(self, command: Command, explanation: str) -> None:
        name = command.keyword.upper() or show(command.summary())
        self.notes.add(command.line, f"{name} was ignored{explanation}.")

    def _report_unknown(self, command: Command) -> None:
        text = command.summary()
        first, *others = re.findall("[A-Za-z]+", text) or ["-"]
        holds_one = any(len(word) > 2 and full_name(word, "paup") in SELECTIONS for word in others)
        if command.block == "mrbayes":
            self._ignore(command, ", because it is no command of MrBayes, or fits several")
        elif command.block in _FOLLOWED_BLOCKS and (resembles_a_change(first) or holds_one):
            self._ignore(command, ", because it is no command of PAUP*, or fits several")
        elif len(first) > 2 and full_name(first, "paup") in SELECTIONS:
            self._ignore(command, ", because it is no command")

    def _define_if_new(self, command: Command) -> None:
        """A name that the first analysis knew keeps its meaning."""
        if self._is_defined(command):
            self._ignore_repetition(command)
        else:
            self.definitions.add(command)

    def _ignore_repetition(self, command: Command) -> None:
        name, _ = name_and_members(command)
        self._ignore(command, f", because {show(name)} is defined already")

    def _is_defined(self, command: Command) -> bool:
        known: dict[str, Container[str]] = {
            "charset": self.definitions.places,
            "taxset": self.taxa.sets,
        }
        name, _ = name_and_members(command)
        return name_key(name) in known.get(command.keyword, self.definitions.partitions)

    def _obey(self, command: Command) -> None:
        keyword = command.keyword
        if keyword in DEFINITIONS:
            self.definitions.add(command)
        elif keyword in SWITCHES:
            self._switch(command)
        elif keyword in ANALYSES:
            self._analyses[command.block == "mrbayes"] = command
        elif keyword == "eliminate":
            self.eliminated[self.sites.members(command.body().text)] = True
        elif keyword == "exset":
            name, members = name_and_members(command)
            self._exsets[name_key(name)] = members
            if command.is_default():
                self._use_exset(name)
        elif keyword == "assume":
            self._assume(command)
        elif keyword == "execute":
            file = show(command.body().text.strip())
            self._ignore(command, f", so nothing in {file} was read, such as exclusions")
        elif _changes_data(command):
            self._ignore(command, ". Every site counts once")

    def _switch(self, command: Command) -> None:
        selection = self.sites if command.keyword.endswith("clude") else self.taxa
        members, *options = _PAUP_OPTIONS.split(command.body().text, maxsplit=1)
        chosen = selection.members(members)
        if re.search(r"\bo(?:n|nl|nly)?\b(?!\s*=\s*n)", "".join(options), re.IGNORECASE):
            selection.kept[:] = not SWITCHES[command.keyword]
        selection.kept[chosen] = SWITCHES[command.keyword]
        self.choosers.add(command.block)

    def _assume(self, command: Command) -> None:
        for option, name in command.options().items():
            if "exset".startswith(option):
                self._use_exset(name)
            elif "wtset".startswith(option):
                self._ignore(command._replace(keyword="wtset"), ". Every site counts once")

    def _use_exset(self, name: str) -> None:
        """One exclusion set is in force at a time."""
        if name_key(name) not in self._exsets:
            raise ListError(f"{show(name)} is no EXSET of this file")
        excluded = self.sites.members(self._exsets[name_key(name)])
        self.sites.kept[self._by_exset] = True
        self.sites.kept[excluded] = False
        self._by_exset = excluded


def _changes_data(command: Command) -> bool:
    if command.keyword in {"exset", "wtset"} and not command.is_default():
        return False
    text = command.sides()[1] if command.keyword.endswith("set") else command.body().text
    if command.keyword in WEIGHTINGS - {"reweight"}:
        # Mesquite writes a default set in which every weight is 1, and that changes nothing.
        weights = re.findall(r"([^\s,:]+)\s*:", text) or text.split()
        return any(not re.fullmatch(r"1(?:\.0*)?", weight) for weight in weights)
    return command.keyword in CHANGES and (command.keyword != "exset" or bool(text.strip()))
