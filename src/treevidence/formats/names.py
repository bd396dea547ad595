"""Decide which name in the trees means which sequence."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product


def normalise(name: str) -> str:
    """The form in which names are compared and sorted."""
    return unicodedata.normalize("NFC", name).replace("_", " ").replace("\t", " ")


def leading_words(header: str) -> list[str]:
    """Each start of a header that could be the name: its first word, its first two, and so on."""
    return [header[: space.start()] for space in re.finditer(r"\s+", header[:300])]


def match_names(
    sequence_names: Sequence[str], tree_names: Sequence[str], *, headers: bool
) -> dict[int, tuple[int, str]]:
    """Map an index in `tree_names` to one in `sequence_names`, and the part that matched.

    The rules run from the strictest to the loosest, each on the names still unmatched. A name that
    could mean two sequences matches neither.
    """
    matches: dict[int, tuple[int, str]] = {}
    for (sequence_form, tree_form), shorten in product(_RULES, [False, True][: 1 + headers]):
        taken_rows = {row for row, _ in matches.values()}
        taken_names = {normalise(part) for _, part in matches.values()}
        offered: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for row, name in enumerate(sequence_names):
            if row not in taken_rows:
                for part in leading_words(name) if shorten else [name]:
                    if normalise(part) not in taken_names:
                        offered[sequence_form(part)].setdefault(row, part)
        claims = defaultdict(list)
        for taxon, name in enumerate(tree_names):
            if taxon not in matches and len(found := offered.get(tree_form(name), {})) == 1:
                [(row, part)] = found.items()
                claims[row].append((taxon, part))
        for row, [(taxon, part), *rivals] in claims.items():
            if not rivals:
                matches[taxon] = (row, part)
        if len(matches) == min(len(sequence_names), len(tree_names)):
            break
    return matches


def near_match(name: str, candidates: Sequence[str]) -> str | None:
    from difflib import get_close_matches

    by_form = {normalise(candidate).casefold(): candidate for candidate in candidates}
    form = normalise(name).casefold()
    close = get_close_matches(form, by_form, n=1, cutoff=0.7) or [
        other for other in by_form if _is_cut_from(form, other) or _is_cut_from(other, form)
    ]
    return by_form[close[0]] if close else None


def _is_cut_from(short: str, long: str) -> bool:
    return len(short) > 2 and (long.startswith(short) or long.endswith(short))


def _trimmed(name: str) -> str:
    return normalise(" ".join(name.split()))


def _sanitised(forbidden: bytes, name: str) -> str:
    """The name once a program has put "_" for each byte that it forbids."""
    return re.sub(forbidden, b" ", name.encode(errors="replace")).decode()


# Only the sequence's name is sanitised, so that "A-1" never matches "A+1".
_RULES: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (normalise, normalise),
    (_trimmed, _trimmed),
    (partial(_sanitised, rb"[^A-Za-z0-9.|/-]"), normalise),  # as IQ-TREE does
    (partial(_sanitised, rb"[^A-Za-z0-9]"), normalise),
]
