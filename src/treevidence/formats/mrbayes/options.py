"""The `option=value` pairs of MrBayes's commands, and the errors of a block."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from treevidence.errors import InputError
from treevidence.formats.messages import at, show
from treevidence.formats.mrbayes.vocabulary import OPTIONS
from treevidence.formats.names import near_match
from treevidence.formats.nexus.blocks import Command
from treevidence.formats.statements import QUOTED

_PIECE = rf"(?:(?:{QUOTED}|[^\s()=:|]+)(?:\s*\([^()]*\))?|\([^()]*\))"
_OPTION = re.compile(rf"\s*(\w+)\s*=\s*({_PIECE}(?:\s*[:|]\s*{_PIECE})*)")
_REST_OF_WORD = re.compile(r"\S*")
_CALL = re.compile(r"([^()]*)(?:\((.*)\))?")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?", re.IGNORECASE)
_RANGE = re.compile("([0-9]{1,9})(?:-([0-9]{1,9}))?")


class BlockError(InputError):
    """Why a block cannot be followed. `cause` is a clause."""

    def __init__(self, place: str, cause: str, advice: str) -> None:
        super().__init__(f"{place}: {cause}. {advice}")
        self.place, self.cause = place, cause


def rejected(place: str, text: str, reason: str, advice: str = "Correct it.") -> BlockError:
    return BlockError(place, f"MrBayes would reject {show(text)}, since {reason}", advice)


def lacking(place: str, text: str, feature: str, advice: str = "") -> BlockError:
    advice = advice or "Remove the setting, or run this analysis in MrBayes."
    return BlockError(place, f"treevidence does not have {feature} ({show(text)})", advice)


class Option(NamedTuple):
    name: str  # in full
    value: str  # as written, but without spaces
    place: str

    def __str__(self) -> str:
        return f"{self.name}={self.value}"

    def rejected(self, reason: str) -> BlockError:
        return rejected(self.place, str(self), reason)

    def lacking(self, feature: str, advice: str = "") -> BlockError:
        return lacking(self.place, str(self), feature, advice)

    def word(self, choices: Collection[str], text: str | None = None) -> str:
        """The choice that the value, or this part of it, begins or runs on from."""
        text = (self.value if text is None else text).lower()
        is_word = text.isalpha()
        fitting = [c for c in choices if c.startswith(text) or (is_word and text.startswith(c))]
        if text in choices or len(fitting) == 1:
            return text if text in choices else fitting[0]
        raise self.rejected(f"{show(text)} is not just one of {', '.join(choices)}")

    def call(self, choices: Collection[str], text: str | None = None) -> tuple[str, list[str]]:
        """Read `word(a,b)`, or a word alone."""
        if not (found := _CALL.fullmatch(self.value if text is None else text)):
            raise self.rejected("something follows its bracket")
        return self.word(choices, found[1]), found[2].split(",") if found[2] else []

    def numbers(self, words: list[str], counts: Collection[int]) -> tuple[float, ...]:
        if odd := [word for word in words if not _NUMBER.fullmatch(word)]:
            raise self.rejected(f"{show(odd[0])} is not a number from 0 up")
        if len(words) not in counts:
            needed = " or ".join(map(str, sorted(counts)))
            raise self.rejected(f"the count of its numbers is {len(words)}, and must be {needed}")
        return tuple(map(float, words))

    def indices(self, words: list[str], count: int, noun: str) -> list[int]:
        """From 0, of numbers and ranges that count from 1."""
        chosen: set[int] = set()
        for word in words or [""]:
            if not (found := _RANGE.fullmatch(word)):
                raise self.rejected(f"{show(word)} is no {noun}")
            first, last = int(found[1]), int(found[2] or found[1])
            if not 1 <= first <= last <= count:
                raise self.rejected(f"there is no {noun} {word}: at this point the last is {count}")
            chosen.update(range(first - 1, last))
        return sorted(chosen)

    def subsets(self, count: int) -> list[int]:
        """Of a list such as `(1,3-5)` or `(all)`."""
        if not (found := re.fullmatch(r"\((.+)\)", self.value)):
            raise self.rejected("the subsets must be listed in brackets")
        if "all".startswith(found[1].lower()):
            return list(range(count))
        return self.indices(found[1].split(","), count, "subset")


def options_of(command: Command, origin: str) -> Iterator[Option]:
    body, end, known = command.body(), 0, OPTIONS[command.keyword]
    while found := _OPTION.match(body.text, end):
        place, word, end = at(origin, body.line_at(found.start(1))), found[1].lower(), found.end()
        fitting = [word] if word in known else sorted(n for n in known if n.startswith(word))
        if len(fitting) != 1:
            near = near_match(word, sorted(known))
            reason = f"it fits {' and '.join(fitting)}" if fitting else "there is no such option"
            advice = f"Did you mean {near}?" if near and not fitting else "Correct it."
            raise rejected(place, f"{command.keyword} {found[1]}", reason, advice)
        if fitting == ["filename"] and (more := _REST_OF_WORD.match(body.text, end)):
            end = more.end()  # a file's name may hold an equals sign
        # A space between two numbers stays, so that they are not read as one.
        yield Option(fitting[0], re.sub(r"\s*([-(),:|])\s*", r"\1", found[2]), place)
    if rest := body.text[end:].lstrip():
        place = at(origin, body.line_at(len(body.text) - len(rest)))
        reason = f"{command.keyword.upper()} takes option=value, with spaces between"
        raise rejected(place, " ".join(rest.split()), reason)
