"""Which characters CTYPE, TYPESET and DEFTYPE say are ordered."""

import re

import numpy as np
from numpy.typing import NDArray

from treevidence.formats.messages import Notes, counted, show
from treevidence.formats.nexus.blocks import Command, name_key
from treevidence.formats.nexus.sets import ListError, Selection
from treevidence.formats.statements import QUOTED, unquote

_TYPE = re.compile(rf"({QUOTED}|[^\s,:]+)\s*:")
_UNORDERED, _ORDERED = 1, 2  # 0 is the default type, and higher numbers are types that we lack


class CharacterTypes:
    """Types matter to standard characters alone, so the commands wait until there are some."""

    def __init__(self, sites: Selection, notes: Notes) -> None:
        self.sites, self.notes = sites, notes
        self._commands: list[tuple[Command, str, Selection]] = []
        self._lacking: list[tuple[str, int]] = []  # each type's name and line
        self._typesets: dict[str, tuple[Command, Selection]] = {}
        self._default = _UNORDERED

    def add(self, command: Command, obstacle: str) -> None:
        """`obstacle` is a reason, if there is one, why it may not be followed."""
        self._commands.append((command, obstacle, self.sites.with_present_sets()))

    def ordered(self, is_standard: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """For each site. `is_standard` marks the standard characters that are used."""
        types = np.zeros(len(is_standard), np.intc)
        if not is_standard.any():
            return types > 0
        for command, obstacle, sites in self._commands:
            try:
                if not obstacle:
                    types = self._follow(command, sites, types)
                elif _orders(command) and (command.keyword != "typeset" or command.is_default()):
                    raise ListError(obstacle)
            except ListError as error:
                self.notes.add(
                    command.line, f"{command.keyword.upper()} was ignored, because {error}."
                )
        if not types.any():
            self._report_idle()
        types[types == 0] = self._default
        for number, (name, line) in enumerate(self._lacking, _ORDERED + 1):
            if count := int(np.count_nonzero(is_standard & (types == number))):
                self.notes.add(
                    line,
                    f"took {counted(count, 'character')} of the type {show(name)} as unordered. "
                    "Only ordered and unordered characters have a model.",
                )
        return is_standard & (types == _ORDERED)

    def _follow(
        self, command: Command, sites: Selection, types: NDArray[np.intc]
    ) -> NDArray[np.intc]:
        if command.keyword == "ctype":
            return self._assigned(command.body().text, command.line, sites, types.copy())
        if command.keyword == "typeset":
            self._typesets[name_key(command.name())] = command, sites
            return self._of_typeset(command.name()) if command.is_default() else types
        for option, value in command.options().items():
            if command.keyword == "assume" and "typeset".startswith(option):
                types = self._of_typeset(value)
            elif len(option) > 3 and "deftype".startswith(option):
                self._default = self._number(value, command.line)
        return types

    def _of_typeset(self, name: str) -> NDArray[np.intc]:
        """One is in force at a time, and the characters that it leaves out have the default."""
        if name_key(name) not in self._typesets:
            raise ListError(f"{show(name)} is no TYPESET of this file")
        command, sites = self._typesets[name_key(name)]
        left, text = command.sides()
        if re.search(r"\bvector\b", left, re.IGNORECASE):
            text = ", ".join(f"{word}: {site}" for site, word in enumerate(text.split(), 1))
        return self._assigned(text, command.line, sites, np.zeros(len(sites.kept), np.intc))

    def _assigned(
        self, text: str, line: int, sites: Selection, types: NDArray[np.intc]
    ) -> NDArray[np.intc]:
        before, *rest = _TYPE.split(text)
        if before.strip():
            raise ListError(f"{show(before.strip())} does not start with a type and a colon")
        for name, members in zip(rest[::2], rest[1::2], strict=True):
            types[sites.members(members)] = self._number(unquote(name), line)
        return types

    def _number(self, name: str, line: int) -> int:
        for number, full in [(_UNORDERED, "unordered"), (_ORDERED, "ordered")]:
            if name and full.startswith(name.lower()):
                return number
        if (name, line) not in self._lacking:
            self._lacking.append((name, line))
        return _ORDERED + 1 + self._lacking.index((name, line))

    def _report_idle(self) -> None:
        for command, _ in self._typesets.values():
            if not command.is_default() and _orders(command):
                self.notes.add(
                    command.line,
                    f"the TYPESET {show(unquote(command.name()))} orders no character, since it "
                    "is not the default. To use it, put * before its name.",
                )


def _orders(command: Command) -> bool:
    return bool(re.search(r"\bord(?:ered)?\b", command.body().text, re.IGNORECASE))
