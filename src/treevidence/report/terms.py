"""The words that suit each kind of data."""

from collections.abc import Collection, Iterable

from treevidence.data.alphabets import Kind

COLUMNS_OF: dict[Kind, str] = {
    "dna": "nucleotide sites",
    "protein": "amino acid sites",
    "standard": "standard characters",
    "restriction": "binary characters",
}


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def are_sequences(kinds: Collection[Kind]) -> bool:
    return {*kinds} <= {"dna", "protein"}


def columns(kinds: Collection[Kind]) -> str:
    return "sites" if are_sequences(kinds) else "characters"


def length_unit(kinds: Collection[Kind]) -> str:
    return "substitutions per site" if are_sequences(kinds) else "changes per character"
