"""Lists of sites or taxa, and the sets that a NEXUS file names."""

import re
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray

from treevidence.data.declarations import Unreadable, WrittenSet
from treevidence.formats.messages import show, warn
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.statements import QUOTED, unquote

_ITEM = re.compile(rf"{QUOTED}|[-\\/]|[^\s,\\/-]+")
_NUMBER = re.compile("[0-9]{1,18}")
# Word processors turn the hyphen of a range into a dash.
_DASH = re.compile(r"(?<=[0-9 ])[\u2010-\u2015\u2212](?=[0-9 .])")


class ListError(ValueError):
    """A list cannot be read. Its argument is the cause, as a clause."""


class Selection:
    """Sites or taxa, numbered from 1, with the sets that the file has named."""

    def __init__(self, size: int, labels: Sequence[str] = ()) -> None:
        self.kept = np.ones(size, dtype=bool)
        self.noun = "taxon" if labels else "site"
        self.numbers = {name_key(label): number for number, label in enumerate(labels, 1)}
        self.sets: dict[str, WrittenSet | Unreadable] = {}

    def knows(self, word: str) -> bool:
        return name_key(word) in self.sets or name_key(word) in self.numbers

    def with_present_sets(self) -> Self:
        """For a list that is read later, when a name may have another meaning."""
        frozen = copy(self)
        frozen.sets = dict(self.sets)
        return frozen

    def define(self, name: str, members: str, place: str) -> None:
        """A set that cannot be read matters only if it is used, and is reported then."""
        try:
            self.sets[name_key(name)] = WrittenSet(unquote(name), self.members(members))
        except ListError as error:
            cause = f"in the set {show(unquote(name))} ({place}), {error}"
            self.sets[name_key(name)] = Unreadable(unquote(name), cause)

    def members(self, text: str) -> NDArray[np.intp]:
        """Read a list such as `1 4-.\\3 stem`, as indices from 0."""
        items: list[str] = []
        for word in re.findall(rf"{QUOTED}|[^\s,]+", text):
            items += [word] if self.knows(word) else _ITEM.findall(_DASH.sub("-", f" {word} "))
        items.reverse()
        # A set may be called 1. In a list that has ranges or other numbers, 1 is a number too.
        has_numbers = "-" in items or any(
            _NUMBER.fullmatch(item) and item not in self.sets for item in items
        )
        chosen = np.zeros(len(self.kept), dtype=bool)
        while items:
            item = items.pop()
            named = self.sets.get(name_key(item))
            if named and has_numbers and self._is_number(item, items, text):
                named = None
            if named is not None:
                if isinstance(named, Unreadable):
                    raise ListError(named.message)
                chosen[named.members] = True
            elif item.lower() in {"all", "*"}:
                chosen[:] = True
            else:
                chosen[self._range(item, items)] = True
        return np.flatnonzero(chosen)

    def _is_number(self, name: str, following: list[str], text: str) -> bool:
        """Of a set's name among numbers. Only at the start of a range is there no doubt."""
        if not _NUMBER.fullmatch(name):
            return False
        if following[-1:] == ["-"]:
            return True
        if is_number := 0 < int(name) <= len(self.kept):
            warn(
                f"In the list {show(text.strip())}, {name} was read as {self.noun} {name}. "
                "If the set of that name is meant, put the name in quotes."
            )
        return is_number

    def _range(self, item: str, following: list[str]) -> slice:
        first = last = self._number(item)
        step = "1"
        if len(following) > 1 and following[-1] == "-":
            following.pop()
            last = self._number(following.pop())
        if len(following) > 1 and following[-1] in {"\\", "/"}:
            following.pop()
            step = following.pop()
        if last < first:
            raise ListError(f"the range {first}-{last} runs backwards")
        if not _NUMBER.fullmatch(step) or not int(step):
            raise ListError(f"{show(step)} is no step for a range")
        return slice(first - 1, last, int(step))

    def _number(self, item: str) -> int:
        size = len(self.kept)
        if item == "." and size:
            return size
        if name_key(item) in self.numbers:
            return self.numbers[name_key(item)]
        if not _NUMBER.fullmatch(item):
            raise ListError(f"{show(item)} is no {self.noun} or set of this file")
        if int(item) > size:
            raise ListError(f"{self.noun} {item} is past the end (the last is {size})")
        if int(item) == 0:
            raise ListError(f"there is no {self.noun} 0 (the first is 1)")
        return int(item)
