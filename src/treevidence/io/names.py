"""Decide which name in the trees means which sequence."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence


def normalise(name: str) -> str:
    """The form in which names are compared and sorted."""
    return " ".join(unicodedata.normalize("NFC", name).replace("_", " ").split())


def short_names(headers: Sequence[str]) -> list[str]:
    """The first words of FASTA headers if those differ, else the whole headers."""
    words = [header.split()[0] for header in headers]
    return words if len(set(map(normalise, words))) == len(words) else list(headers)


def match_names(
    sequence_names: Sequence[str], tree_names: Sequence[str], *, headers: bool
) -> dict[int, tuple[int, str]]:
    """Map an index in `tree_names` to one in `sequence_names`, and the part that matched.

    The rules run from the strictest to the loosest, each on the names still unmatched. A name that
    could mean two sequences matches neither.
    """
    rules: list[tuple[Callable[[str], str], Callable[[str], Iterable[str]]]] = [
        (form, parts)
        for form in (normalise, _without_punctuation)
        for parts in ([_whole, _leading_words] if headers else [_whole])
    ]
    matches: dict[int, tuple[int, str]] = {}
    for form, parts in rules:
        if len(matches) == min(len(sequence_names), len(tree_names)):
            break
        taken = {row for row, _ in matches.values()}
        offered: defaultdict[str, dict[int, str]] = defaultdict(dict)
        for row, name in enumerate(sequence_names):
            if row not in taken:
                for part in parts(name):
                    offered[form(part)].setdefault(row, part)
        claims = defaultdict(list)
        for taxon, name in enumerate(tree_names):
            if taxon not in matches and len(found := offered.get(form(name), {})) == 1:
                [(row, part)] = found.items()
                claims[row].append((taxon, part))
        for row, [(taxon, part), *rivals] in claims.items():
            if not rivals:
                matches[taxon] = (row, part)
    return matches


def near_match(name: str, candidates: Sequence[str]) -> str | None:
    from difflib import get_close_matches

    by_form = {normalise(candidate).casefold(): candidate for candidate in candidates}
    form = normalise(name).casefold()
    close = get_close_matches(form, by_form, n=1, cutoff=0.7) or [
        other for other in by_form if other.startswith(form) or form.startswith(other)
    ]
    return by_form[close[0]] if close else None


def _whole(name: str) -> list[str]:
    return [name]


def _leading_words(header: str) -> list[str]:
    start = header[:300]
    return [start[: space.start()] for space in re.finditer(r"\s+", start)]


def _without_punctuation(name: str) -> str:
    """What is left after a program, such as IQ-TREE, has put "_" for the signs that it forbids."""
    return " ".join(re.findall("[A-Za-z0-9]+", normalise(name))) or name
