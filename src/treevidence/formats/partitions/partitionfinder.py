"""PartitionFinder's best_scheme.txt, a report that gives one scheme in several programs' forms."""

import re

from treevidence.data.declarations import WrittenSubset
from treevidence.errors import InputError
from treevidence.formats.messages import at, show, warn
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.partitions.listed_subset import listed_subset
from treevidence.formats.partitions.subset_models import are_models

_HEADINGS = re.compile(r"^[ \t]*Subset\s*\|\s*Best Model\s*\|.*", re.MULTILINE)
_ROW = re.compile(r"\s*[0-9]+\s*\|")
# Version 2 has the sites only in the forms for other programs, which number them as the table does.
_SITES = re.compile(
    r"^[ \t]*(?:charset\s|[^\s,=]+,)\s*(?:Subset|p)([0-9]+)\s*=([^;\n]*)", re.MULTILINE
)
_BLOCK = re.compile(r"\bbegin\s+sets\s*;.*?\bend\s*;", re.IGNORECASE | re.DOTALL)
_SCHEME = re.compile(r"charpartition\s+PartitionFinder\s*=([^;]*)")
_OTHER_FORM = re.compile(r"partition\s+PartitionFinder|Nexus formatted character sets")
_OWN_WORDS = {r"^MULTISTATE\b": "MULTI", r"^BINARY\b": "BIN", r"\+A$": "+ASC"}  # for morphology


def read_table(text: str, origin: str, sites: Selection) -> tuple[WrittenSubset, ...] | None:
    """The subsets and models of the report's table, if the text has one."""
    if not (found := _HEADINGS.search(text)):
        return None
    if re.search(r"^\s*branchlengths\s*:\s*unlinked", text, re.MULTILINE):
        warn(
            f"{origin}: the scheme was chosen with unlinked branch lengths, but here the subsets "
            "share them, and differ only by a rate."
        )
    headings, lists = _cells(found[0]), dict(_SITES.findall(text))
    subsets = []
    first = text.count("\n", 0, found.start()) + 1
    for line, row in enumerate(text[found.end() :].split("\n"), first):
        if not _ROW.match(row):
            continue
        cells, place = dict(zip(headings, _cells(row), strict=False)), at(origin, line)
        name, model = f"Subset{cells['Subset']}", cells["Best Model"]
        if not (members := cells.get("Subset Sites") or lists.get(cells["Subset"])):
            raise InputError(
                f"{place}: the file does not list the sites of {show(name)}. "
                "Give PartitionFinder's whole best_scheme.txt."
            )
        for pattern, meaning in _OWN_WORDS.items():
            model = re.sub(pattern, meaning, model)
        subsets.append(listed_subset(name, members, model, place, sites))
    return tuple(subsets)


def without_other_forms(text: str) -> str:
    """Of a report that has lost its table, only the SETS block that has the models.

    Its lines keep their numbers. Any other text comes back whole.
    """
    for block in _BLOCK.finditer(text):
        scheme = _SCHEME.search(block[0])
        if not scheme or not are_models(re.findall(r"([^\s,:]+)\s*:", scheme[1])):
            continue
        if _OTHER_FORM.search(text.replace(block[0], "")):
            return "\n" * text.count("\n", 0, block.start()) + block[0]
    return text


def _cells(row: str) -> list[str]:
    return [cell.strip() for cell in row.split("|")]
