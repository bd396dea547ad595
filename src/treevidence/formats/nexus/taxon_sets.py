"""The taxa that a user names in an option, one by one or as a NEXUS TAXSET."""

import re
from collections import Counter
from collections.abc import Iterable

from treevidence.data.alignment import Alignment
from treevidence.data.declarations import Unreadable
from treevidence.errors import InputError
from treevidence.formats.messages import listing, show, warn
from treevidence.formats.names import leading_words, match_names, near_match, normalise
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.partitions.loading import declarations_of
from treevidence.formats.statements import QUOTED, unquote

_NAME = re.compile(rf"\s*((?:{QUOTED})(?=\s*(?:,|$))|[^,]+)")
_LONG_NAME = 60


def find_taxa(typed: str | Iterable[str], alignment: Alignment, option: str) -> tuple[int, ...]:
    """The rows, in order, of taxa and taxsets. One string may list several, with commas.

    `option` is what messages call the place where they were typed.
    """
    if not isinstance(typed, Iterable):
        raise InputError(f"{option}: give names of taxa, or a TAXSET's name, not {typed!r}.")
    if not isinstance(typed, str):
        names = [str(name) for name in typed]
    elif _row(typed, alignment) is not None or _headers(typed, alignment):
        names = [typed]
    else:
        names = [unquote(name.strip()) for name in _NAME.findall(typed) if name.strip()]
    rows = {row for name in names for row in _rows(name, alignment, option)}
    if not rows:
        raise InputError(f"{option}: {typed!r} names no taxon of the alignment. Give at least one.")
    return tuple(sorted(rows))


def _row(name: str, alignment: Alignment) -> int | None:
    if found := match_names(alignment.taxa, [name], headers=False):
        return found[0][0]
    caseless = [row for row, own in enumerate(alignment.taxa) if name_key(own) == name_key(name)]
    return caseless[0] if len(caseless) == 1 else None


def _headers(name: str, alignment: Alignment) -> list[int]:
    """The rows whose name starts with these words, as a FASTA header does with its accession."""
    if declarations_of(alignment).taxa:  # a NEXUS file's names are whole
        return []
    if found := match_names(alignment.taxa, [name], headers=True):
        return [found[0][0]]
    starts = (map(normalise, leading_words(own)) for own in alignment.taxa)
    return [row for row, own in enumerate(starts) if normalise(name) in own]


def _shortest(name: str, alignment: Alignment) -> str:
    """The least that need be typed for it, in full, so that it can be copied."""
    starts = leading_words(name) if len(name) > _LONG_NAME else []
    return repr(next((each for each in starts if len(_headers(each, alignment)) == 1), name))


def _rows(name: str, alignment: Alignment, option: str) -> list[int]:
    declared = declarations_of(alignment)
    taxset, row = declared.taxsets.get(name_key(name)), _row(name, alignment)
    if row is not None and (taxset is None or taxset.name != name or alignment.taxa[row] == name):
        return [row]
    if isinstance(taxset, Unreadable):
        raise InputError(f"{option}: {taxset.message}. Correct the set.")
    if taxset is not None:
        row_of = {own: row for row, own in enumerate(alignment.taxa)}
        members = [declared.taxa[number] for number in taxset.members]
        if gone := [member for member in members if member not in row_of]:
            warn(f"{option}: {show(taxset.name)} is taken without {listing(gone)}, left out above.")
        return [row_of[member] for member in members if member in row_of]
    if name_key(name) in map(name_key, declared.taxa):
        raise InputError(f"{option}: {show(name)} is deleted by {declared.origin}, or was pruned.")
    if len(rows := _headers(name, alignment)) > 1:
        raise InputError(
            f"{option}: {show(name)} could mean {listing([alignment.taxa[row] for row in rows])}. "
            "Give more of the name."
        )
    if rows:
        return rows
    first, *others = name.split() or [""]
    # A header's description is not kept. Two names that lack their comma are no header.
    is_header = not declared.taxa and all(_row(word, alignment) is None for word in others)
    if is_header and (row := _row(first, alignment)) is not None:
        warn(f"{option}: {show(name)} was taken for {show(alignment.taxa[row])}, its first word.")
        return [row]
    sets = [each.name for each in declared.taxsets.values()]
    starts = [start for own in alignment.taxa for start in leading_words(own)[:1]]
    starts = [start for start, count in Counter(starts).items() if count == 1 and not declared.taxa]
    if len(words := name.split()) > 1 and all(_row(word, alignment) is not None for word in words):
        hint = "Put commas between the names."
    elif near := near_match(name, [*alignment.taxa, *sets, *starts]):
        hint = f"Did you mean {_shortest(near, alignment)}?"
    else:
        hint = f"It has {listing([*sets, *alignment.taxa])}."
    raise InputError(f"{option}: {show(name)} is no taxon or TAXSET of {declared.origin}. {hint}")
