"""The outgroup and the clades that the user names, as rows of the alignment."""

from collections.abc import Iterable, Mapping
from typing import Any

from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.messages import show
from treevidence.formats.nexus.taxon_sets import find_taxa
from treevidence.formats.text import read_text

_FORMS = "NAME=taxon,taxon, NAME=@FILE or the name of a TAXSET"


def find_outgroup(typed: Any, alignment: Alignment) -> tuple[int, ...]:
    if typed is None:
        return ()
    rows = find_taxa(typed, alignment, "outgroup")
    if len(rows) == len(alignment.taxa):
        raise InputError("outgroup must be some of the taxa, not all. Leave out the ingroup.")
    return rows


def named_clades(typed: Any) -> dict[str, Any]:
    """From a mapping of names to taxa, or one or more strings in the command's forms."""
    if typed is None:
        return {}
    if isinstance(typed, Mapping):
        pairs = [(str(name), members) for name, members in typed.items()]
    else:
        is_listed = isinstance(typed, Iterable) and not isinstance(typed, str)
        pairs = list(map(_name_and_members, typed if is_listed else [typed]))
    clades = {}
    for name, members in pairs:
        if not name.strip():
            raise InputError(f"A clade has no name. Write it as {_FORMS}.")
        if name in clades:
            raise InputError(f"Two clades are called {show(name)}. Give each its own name.")
        clades[name] = members
    return clades


def clade_files(clades: Mapping[str, Any]) -> list[str]:
    return list(filter(None, map(_file, clades.values())))


def find_clades(
    clades: Mapping[str, Any], alignment: Alignment, noun: str = "clade"
) -> dict[str, tuple[int, ...]]:
    found = {}
    for name, members in clades.items():
        place = f"{noun} {show(name)}"
        if path := _file(members):
            members = [line.strip() for line in read_text(path).split("\n") if line.strip()]
            if not members:
                raise InputError(f"{place}: {path} is empty. Write a taxon's name on each line.")
        found[name] = rows = find_taxa(members, alignment, place)
        if not 2 <= len(rows) <= len(alignment.taxa) - 2:
            raise InputError(
                f"{place} has {len(rows)} of the {len(alignment.taxa)} taxa, so it is in every "
                "unrooted tree. It needs at least two taxa inside and two outside."
            )
    return found


def _name_and_members(text: object) -> tuple[str, str]:
    if not isinstance(text, str):
        raise InputError(f"A clade is written as {_FORMS}, not {text!r}.")
    name, equals, members = text.partition("=")
    return name.strip(), (members if equals else name).strip()


def _file(members: Any) -> str | None:
    return members[1:] if isinstance(members, str) and members.startswith("@") else None
