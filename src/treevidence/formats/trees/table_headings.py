"""What the headings of a table of trees say about its columns."""

import re
from typing import NamedTuple

# The first kind that has one of a heading's words is its kind, so "log posterior" is a score.
_KINDS = {
    kind: set(words.split())
    for kind, words in {
        "score": "log ln lnl logl loglik lh ll lnp lik likelihood prior score length tl height age "
        "time aic bic delta distance error cum cumul cumulative total running marginal "
        "au kh sh wkh wsh pvalue",
        "iteration": "iteration iterations iter it generation generations gen ngen state sample "
        "step cycle draw",
        "weight": "weight weights w wt probability probabilities prob p pp pr post posterior "
        "frequency frequencies freq count counts occurrences proportion percent percentage % "
        "share support",
        "name": "name label id index number no nr num # rank row replicate rep run gene locus tree "
        "trees topology newick psi phylogeny",
    }.items()
}


class Columns(NamedTuple):
    headings: list[str]
    tree: int
    name: int | None
    weight: int | None
    iteration: int | None


def kind_of(heading: str) -> str:
    spaced = re.sub("(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading.lstrip("# ") or heading)
    words = set(re.findall("[a-z]+|[%#]", re.sub(r"\bp\W?value", "pvalue", spaced.lower())))
    return next((kind for kind, known in _KINDS.items() if words & known), "")


def read_headings(headings: list[str], row: list[str], tree: int) -> Columns | None:
    """None if they are no headings for this row, or say nothing that is understood."""
    if len(headings) == len(row) + 1 and headings[0] == "#":
        headings = headings[1:]
    elif len(headings) == len(row) - 1 == tree and kind_of(headings[-1]) != "name":
        headings = [*headings, ""]
    elif len(headings) == len(row) - 1:  # R gives its row names no heading
        headings = ["", *headings]
    if len(headings) != len(row) or (len(row) == 2 and kind_of(headings[tree]) == "weight"):
        return None
    kinds = [_kind_given(each, cell, len(row)) for each, cell in zip(headings, row, strict=True)]
    kinds[tree] = ""
    if not any(kinds):
        return None
    iteration = kinds.index("iteration") if "iteration" in kinds else None
    weights = [index for index, kind in enumerate(kinds) if kind == "weight"]
    # In a trace every row counts once: its other columns are densities and parameters.
    if iteration is not None and any(
        re.search("posterior|lik|ln|prior", h.lower()) for h in headings
    ):
        weights = []
    weight = weights[0] if weights else None
    named = [index for index, each in enumerate(headings) if each.lower() in {"name", "label"}]
    has_name = tree > 1 or (tree == 1 and not re.fullmatch("[-+0-9.,eE%]+", row[0]))
    name = named[0] if named else 0 if has_name and weight != 0 else None
    return Columns(headings, tree, name, weight, iteration)


def _kind_given(heading: str, cell: str, columns: int) -> str:
    """A title, such as "Sample trees" above probabilities, shows by not suiting the first value."""
    kind = kind_of(heading)
    if kind in {"iteration", "name"} and re.fullmatch(r"0?[.,][0-9]*[1-9][0-9]*|[0-9.,]+%", cell):
        return ""
    if kind == "weight" and cell.startswith("-"):
        return "score"
    if heading.lower() == "posterior" and columns == 2 and cell.isdecimal():
        return ""
    return kind
