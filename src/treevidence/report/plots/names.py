"""Names of species as a journal sets them."""

import re
from collections.abc import Sequence

_BINOMIAL = re.compile(r"[A-Z][a-z]*\.? [a-z]{2,}\.?(?= |$)")
_GENUS = r"[A-Z](?:[a-z]+|\.?(?= [a-z]))"
_EPITHET = r" (?!(?:spp?|cf|aff|nr|var|subsp|strain|isolate|voucher|clone)\b)[a-z]{2,}"
_LATIN = re.compile(rf"{_GENUS}(?:{_EPITHET}){{0,2}}(?= |$)")


def latin_and_rest(taxa: Sequence[str]) -> list[tuple[str, str]]:
    """The start of each name that belongs in italics, and the rest, such as "sp. RB294".

    Unless most names begin as a species does, they are codes, and stay exactly as they are.
    """
    spaced = [name.replace("_", " ") for name in taxa]
    if 2 * sum(bool(_BINOMIAL.match(name)) for name in spaced) <= len(taxa):
        return [("", name) for name in taxa]
    return [
        (found[0], words[found.end() :]) if (found := _LATIN.match(words)) else ("", name)
        for name, words in zip(taxa, spaced, strict=True)
    ]
