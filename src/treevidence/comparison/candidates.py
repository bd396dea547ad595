"""The models to compare, and which of them contain which. It imports no numerical code."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from treevidence.data.alphabets import Kind
from treevidence.errors import InputError
from treevidence.models.prior_notation import Priors
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.specification import Model
from treevidence.models.substitution import (
    MATRICES,
    Substitution,
    matrix_file,
    parse_substitution,
)

DEFAULT_BRANCH_PRIOR = "gammadir"
DEFAULT_MATRICES = ("JC", "F81", "K80", "HKY", "SYM", "GTR")  # of DNA
DEFAULT_TARGET_SE = 0.01  # of the models near the best

# A tree is found under these, and each stands in until its kind's model has been chosen.
RICH_MODELS: dict[Kind, str] = {
    "dna": "GTR+G",
    "protein": "LG+G",
    "standard": "Mk+G+ASC",
    "restriction": "F81+G",
}

_RATES_ACROSS_SITES = ("", "+I", "+G", "+I+G")
_NESTING_PRIORS = ("rates", "frequencies", "pinvar")
_ALL_MATRICES = tuple(
    names[0] for matrix in MATRICES for names in (matrix.equal_names, matrix.free_names)
)
_PARTS_OF_NAMES: dict[Kind, tuple[Sequence[str], ...]] = {
    "dna": (DEFAULT_MATRICES, _RATES_ACROSS_SITES),
    "protein": (MATRIX_NAMES, ("", "+F"), _RATES_ACROSS_SITES),
    "standard": (("Mk+ASC",), ("", "+G")),
    "restriction": (("F81",), ("", "+G")),
}


class Default(str):
    """An option that was left out. It reads as its default, but can be told from that if typed."""


class Wanted(NamedTuple):
    """The models that the user named, before the kinds of data are known."""

    named: tuple[Substitution, ...] = ()
    is_all: bool = False


def parse_wanted(names: object = None) -> Wanted:
    """Read None for the defaults, or names and "all", in a list or separated by commas."""
    if names is None:
        return Wanted()
    is_listed = isinstance(names, Iterable) and not isinstance(names, str)
    items = [name for item in (names if is_listed else [names]) for name in _split(item)]  # type: ignore[attr-defined]
    if not items:
        raise InputError("model must be one or more names such as GTR+G, or all")
    named = [name for name in items if str(name).strip().lower() != "all"]
    return Wanted(tuple(map(parse_substitution, named)), len(named) < len(items))


def usual_substitutions(kind: Kind, *, is_all: bool = False) -> list[Substitution]:
    """Those that are compared if none is named. They all have the same coding."""
    matrices, *parts = _PARTS_OF_NAMES[kind]
    names = product(_ALL_MATRICES if is_all and kind == "dna" else matrices, *parts)
    return [parse_substitution("".join(name), kind) for name in names]


def rich_substitution(kind: Kind) -> Substitution:
    return parse_substitution(RICH_MODELS[kind], kind)


def nests(larger: Model, smaller: Model) -> bool:
    """Whether `smaller` is `larger` with some parameters set to values that a flat prior allows.

    Equal rates across sites do not count, since they need a shape that its prior all but excludes.
    """
    flat = all(getattr(larger.priors, p) == getattr(Priors, p) for p in _NESTING_PRIORS)
    if not flat or larger.substitutions == smaller.substitutions:
        return False
    pairs = zip(larger.substitutions, smaller.substitutions, strict=True)
    return larger.subset_sites == smaller.subset_sites and all(_contains(*pair) for pair in pairs)


def _contains(one: Substitution, other: Substitution) -> bool:
    same_rates = (one.matrix and one.matrix.rates) == (other.matrix and other.matrix.rates)
    return (
        (one.kind, one.coding, one.categories) == (other.kind, other.coding, other.categories)
        and len(set(zip(one.ties, other.ties, strict=True))) == len(set(one.ties))
        and (same_rates if one.free_frequencies else one.matrix == other.matrix)
        and one.free_frequencies >= other.free_frequencies
        and one.invariant >= other.invariant
    )


def _split(item: object) -> list[object]:
    """A path may have commas of its own. So has a name with values, which is refused whole."""
    if not isinstance(item, str) or set(item) & set("{[(") or "," in (matrix_file(item) or ""):
        return [item]
    return [name for name in item.split(",") if name.strip()]
