"""The models to compare, and which of them contain which. It imports no numerical code."""

from collections.abc import Iterable, Sequence

from treevidence.errors import InputError
from treevidence.models.partition import Partition
from treevidence.models.prior_notation import Priors
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES, Substitution, parse_substitution

DEFAULT_BRANCH_PRIOR = "gammadir"
DEFAULT_MATRICES = ("JC", "F81", "K80", "HKY", "SYM", "GTR")
DEFAULT_TARGET_SE = 0.01  # of the models near the best

_RATES_ACROSS_SITES = ("", "+I", "+G", "+I+G")
_NESTING_PRIORS = ("rates", "frequencies", "pinvar")
_ALL_MATRICES = tuple(
    names[0] for matrix in MATRICES for names in (matrix.equal_names, matrix.free_names)
)


def parse_substitutions(names: object = None) -> list[Substitution]:
    """Read None for the default 24, or names and "all", in a list or separated by commas."""
    if names is None:
        return _with_each_rates(DEFAULT_MATRICES)
    is_listed = isinstance(names, Iterable) and not isinstance(names, str)
    found: list[Substitution] = []
    for item in names if is_listed else [names]:  # type: ignore[attr-defined]
        # A name with values in brackets has commas of its own, and is refused whole.
        is_plain = isinstance(item, str) and not set(item) & set("{[(")
        for name in filter(str.strip, item.split(",")) if is_plain else [item]:
            is_all = isinstance(name, str) and name.strip().lower() == "all"
            found += _with_each_rates(_ALL_MATRICES) if is_all else [parse_substitution(name)]
    if not found:
        raise InputError("model must be one or more names such as GTR+G, or all")
    return found


def candidates(
    priors: Priors,
    substitutions: Sequence[Substitution] | None = None,
    partitions: Sequence[Partition | None] = (None,),
) -> list[Model]:
    """Each model under each partition, once: a repeat would count twice in the posterior."""
    models: dict[object, Model] = {}
    for partition in partitions:
        sites = [subset.sites for subset in partition.subsets] if partition else []
        for substitution in substitutions or parse_substitutions():
            model = Model(substitution, priors, partition)
            is_divided = len(sites) > 1
            key = frozenset(zip(sites, model.substitutions, strict=True)) if is_divided else None
            models.setdefault(key or model.substitutions, model)
    return list(models.values())


def nests(larger: Model, smaller: Model) -> bool:
    """Whether `smaller` is `larger` with some parameters set to values that a flat prior allows.

    Equal rates across sites do not count, since they need a shape that its prior all but excludes.
    """
    flat = all(getattr(larger.priors, p) == getattr(Priors, p) for p in _NESTING_PRIORS)
    if not flat or larger == smaller or larger.partition is not smaller.partition:
        return False
    return all(
        len(set(zip(one.ties, other.ties, strict=True))) == len(set(one.ties))
        and one.free_frequencies >= other.free_frequencies
        and one.invariant >= other.invariant
        and one.categories == other.categories
        for one, other in zip(larger.substitutions, smaller.substitutions, strict=True)
    )


def _with_each_rates(matrices: Sequence[str]) -> list[Substitution]:
    return [parse_substitution(name + rates) for name in matrices for rates in _RATES_ACROSS_SITES]
