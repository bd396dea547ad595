"""The taxa that a user names in an option, one by one or as a NEXUS TAXSET."""

import re
from collections.abc import Iterable

from treevidence.data.alignment import Alignment
from treevidence.data.declarations import Unreadable
from treevidence.errors import InputError
from treevidence.formats.messages import listing, show, warn
from treevidence.formats.names import match_names, near_match
from treevidence.formats.nexus.blocks import name_key
from treevidence.formats.partitions.loading import declarations_of
from treevidence.formats.statements import QUOTED, unquote

_NAME = re.compile(rf"\s*((?:{QUOTED})(?=\s*(?:,|$))|[^,]+)")


def find_taxa(typed: str | Iterable[str], alignment: Alignment, option: str) -> tuple[int, ...]:
    """The rows, in order, of taxa and taxsets. One string may list several, with commas.

    `option` is what messages call the place where they were typed.
    """
    if not isinstance(typed, Iterable):
        raise InputError(f"{option}: give names of taxa, or a TAXSET's name, not {typed!r}.")
    if not isinstance(typed, str):
        names = [str(name) for name in typed]
    elif _row(typed, alignment) is not None:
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
    sets = [each.name for each in declared.taxsets.values()]
    if len(words := name.split()) > 1 and all(_row(word, alignment) is not None for word in words):
        hint = "Put commas between the names."
    elif near := near_match(name, [*alignment.taxa, *sets]):
        hint = f"Did you mean {show(near)}?"
    else:
        hint = f"It has {listing([*sets, *alignment.taxa])}."
    raise InputError(f"{option}: {show(name)} is no taxon or TAXSET of {declared.origin}. {hint}")
