"""A division of an alignment's sites into subsets that each have their own parameters."""

from dataclasses import dataclass, field

from treevidence.models.prior_notation import Priors
from treevidence.models.substitution import Substitution


@dataclass(frozen=True)
class Subset:
    name: str
    sites: tuple[int, ...] = field(repr=False)  # columns of the loaded alignment, from 0
    substitution: Substitution | None = None  # None takes the model's
    priors: Priors | None = None  # likewise, but that of the branches is always the model's


@dataclass(frozen=True)
class Partition:
    """Every site is in one subset, and no subset is empty."""

    name: str
    subsets: tuple[Subset, ...]
