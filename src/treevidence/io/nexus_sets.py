"""Which sites and taxa the commands of a NEXUS file leave in."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from treevidence.io.nexus import name_key
from treevidence.io.statements import QUOTED

_ITEM = re.compile(rf"{QUOTED}|[-\\]|[^\s,\\-]+")


class UnknownSetError(ValueError):
    """A list has a member, its argument, that means nothing here."""


class Selection:
    """Sites or taxa, numbered from 1, with the sets that the file has named."""

    def __init__(self, size: int, labels: Sequence[str] = ()) -> None:
        self.kept = np.ones(size, dtype=bool)
        self.numbers = {name_key(label): number for number, label in enumerate(labels, 1)}
        self.sets: dict[str, NDArray[np.intp]] = {"all": np.arange(size)}

    def define(self, name: str, members: str) -> None:
        self.sets[name_key(name)] = self.members(members)

    def members(self, text: str) -> NDArray[np.intp]:
        """Read a list such as `1 4-.\\3 stem`, as indices from 0."""
        items: list[str] = []
        for word in re.findall(rf"{QUOTED}|[^\s,]+", text):
            named = name_key(word) in self.sets or name_key(word) in self.numbers
            items += [word] if named else _ITEM.findall(word)
        items.reverse()
        chosen = np.zeros(len(self.kept), dtype=bool)
        while items:
            item = items.pop()
            if name_key(item) in self.sets:
                chosen[self.sets[name_key(item)]] = True
                continue
            first = last = self._number(item)
            step = 1
            if len(items) > 1 and items[-1] == "-":
                items.pop()
                last = self._number(items.pop())
            if len(items) > 1 and items[-1] == "\\":
                items.pop()
                step = self._number(items.pop())
            if last < first:
                raise UnknownSetError(f"{first}-{last}")
            chosen[first - 1 : last : step] = True
        return np.flatnonzero(chosen)

    def _number(self, item: str) -> int:
        if item == "." and len(self.kept):
            return len(self.kept)
        if name_key(item) in self.numbers:
            return self.numbers[name_key(item)]
        if re.fullmatch("[0-9]{1,18}", item) and 1 <= int(item) <= len(self.kept):
            return int(item)
        raise UnknownSetError(item)
