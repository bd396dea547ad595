"""How each method looks, the same in every figure.

No palette keeps 21 colours apart, so a colour and a marker stand for a kind of method, and
every mark stands beside its method's name.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from treevidence.marginal.estimators.table import METHODS

if TYPE_CHECKING:
    import pandas as pd


class Look(NamedTuple):
    label: str
    colour: str
    marker: str


ADDED = Look("† not among the paper's 19", "#000000", "*")
CUSTOM = Look("† your own method", "#777777", "p")
_POWER_POSTERIORS = Look("power posteriors", "#332288", "D")
FAMILY_LOOKS = {
    "point": Look("point estimate", "#E69F00", "s"),
    "laplace": Look("Laplus", "#882255", "^"),
    "variational": Look("variational", "#56B4E9", "v"),
    "importance": Look("importance sampling", "#117733", "o"),
    "chain": Look("one chain", "#785EF0", "P"),
    "ladder": _POWER_POSTERIORS,
    "reference ladder": _POWER_POSTERIORS,
    "nested": Look("nested sampling", "#AA4499", "X"),
}
LOOKS = (*dict.fromkeys(FAMILY_LOOKS.values()), ADDED, CUSTOM)
SHADE = "#EDEDED"  # behind a method that is not the paper's


def in_paper(method: str) -> bool:
    return method in METHODS and METHODS[method].in_paper


def look_of(method: str) -> Look:
    if in_paper(method):
        return FAMILY_LOOKS[METHODS[method].family]
    return ADDED if method in METHODS else CUSTOM


def looks_of(methods: Iterable[str]) -> list[Look]:
    used = set(map(look_of, methods))
    return [look for look in LOOKS if look in used]


def display_name(method: str) -> str:
    return method if in_paper(method) else f"†{method}"


def ranked(scores: "pd.Series[float]") -> list[str]:
    """Methods by rising score: the paper's first, then the others."""
    methods = scores.sort_index().sort_values(kind="stable").index
    return sorted(methods, key=lambda method: not in_paper(method))
