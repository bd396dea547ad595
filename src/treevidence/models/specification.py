"""The one value that says which model an analysis uses. It imports no numerical code."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from treevidence.data.alphabets import Kind
from treevidence.errors import InputError
from treevidence.models.partition import Partition
from treevidence.models.prior_notation import PARAMETERS, Priors, frequencies_prior, parse_priors
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.substitution import (
    KIND_NAMES,
    Substitution,
    default_substitution,
    parse_substitution,
)
from treevidence.trees.constraints import Constraint

DEFAULT_MODEL = "JC"  # of DNA
DEFAULT_BRANCH_PRIOR = "exponential"


class _Unnamed(str):
    """The default in a signature: it reads as that of DNA, but follows the data."""


UNNAMED_MODEL: str = _Unnamed(DEFAULT_MODEL)


class Link(NamedTuple):
    """Subsets that share one parameter. Their models must all have it in the same form."""

    parameter: str  # a field of Priors
    subsets: tuple[int, ...]


@dataclass(frozen=True)
class Model:
    substitution: Substitution = field(default_factory=Substitution)
    priors: Priors = field(default_factory=Priors)
    partition: Partition | None = None
    links: tuple[Link, ...] = ()  # without one, each subset has a parameter of its own
    constraints: tuple[Constraint, ...] = ()  # topologies that keep to all are equally probable
    is_named: bool = field(default=True, compare=False)  # else the data choose the default
    defaulted: tuple[Kind, ...] = field(default=(), compare=False)  # once they have chosen

    def __post_init__(self) -> None:
        given, subsets = len(self.priors.multipliers.numbers), len(self.substitutions)
        if subsets > 1 and given not in {0, 1, subsets}:
            raise InputError(
                f"the prior of multipliers has {given} numbers, but there are {subsets} subsets"
            )

    @classmethod
    def parse(
        cls,
        model: object = None,
        branch_prior: object = DEFAULT_BRANCH_PRIOR,
        prior_mean: object = None,
        priors: object = None,
    ) -> Self:
        """From what the user typed. The partition and the defaults wait for the alignment."""
        is_named = model is not None and not isinstance(model, _Unnamed)
        substitution = parse_substitution(model) if is_named else Substitution()
        return cls(substitution, parse_priors(branch_prior, prior_mean, priors), is_named=is_named)

    @cached_property
    def substitutions(self) -> tuple[Substitution, ...]:
        """That of each subset. Without a partition, all sites are one subset."""
        if self.partition is None:
            return (self.substitution,)
        return tuple(subset.substitution or self.substitution for subset in self.partition.subsets)

    @cached_property
    def subset_sites(self) -> tuple[tuple[int, ...], ...] | None:
        if self.partition is None:
            return None
        return tuple(subset.sites for subset in self.partition.subsets)

    @cached_property
    def subset_priors(self) -> tuple[Priors, ...]:
        if self.partition is None:
            return (self.priors,)
        return tuple(subset.priors or self.priors for subset in self.partition.subsets)

    @cached_property
    def multiplied(self) -> dict[int, float]:
        """The subsets whose multiplier is a parameter, each with its Dirichlet's number.

        Their mean over their sites is 1, so a lone one is no parameter.
        """
        priors = [each.multipliers.repeated(len(self.substitutions)) for each in self.subset_priors]
        found = {i: each.numbers[i] for i, each in enumerate(priors) if each.family != "fixed"}
        return found if len(found) > 1 else {}

    def sharing(self, parameter: str, subset: int) -> tuple[int, ...]:
        """The subsets that have the same parameter as this one, itself included."""
        groups = (link.subsets for link in self.links if link.parameter == parameter)
        return next((group for group in groups if subset in group), (subset,))

    @property
    def name(self) -> str:
        """Without the priors or the partition's name. Subsets that differ are listed in order."""
        names = [substitution.name for substitution in self.substitutions]
        return names[0] if len(set(names)) == 1 else ",".join(names)

    @property
    def prior_mean(self) -> float | None:
        """Of a branch's length, if the prior is the exponential one."""
        family, numbers = self.priors.branches
        return 1 / numbers[0] if family == "exponential" else None

    def priors_by_subset(self, parameter: str) -> dict[int, str]:
        """As text, for the subsets whose model has the parameter."""
        texts = {}
        for i, (part, priors) in enumerate(
            zip(self.substitutions, self.subset_priors, strict=True)
        ):
            is_used = {
                "rates": len(set(part.ties)) > 1,
                "frequencies": part.free_frequencies,
                "shape": part.categories > 1,
                "pinvar": part.invariant,
                "multipliers": len(self.substitutions) > 1,
            }
            if is_used[parameter]:
                prior = getattr(priors, parameter)
                if parameter == "frequencies":
                    prior = frequencies_prior(prior, part.frequency_count)
                texts[i] = str(prior)
        return texts

    @property
    def used_priors(self) -> dict[str, str]:
        """Those of the parameters that this model has, as text."""
        texts = {name: self._prior_text(name) for name in PARAMETERS}
        return {"branches": str(self.priors.branches)} | {n: t for n, t in texts.items() if t}

    def _prior_text(self, parameter: str) -> str:
        texts = self.priors_by_subset(parameter)
        if len(set(texts.values())) < 2:
            return next(iter(texts.values()), "")
        by_kind = {self.substitutions[subset].kind: text for subset, text in texts.items()}
        if all(by_kind[self.substitutions[subset].kind] == text for subset, text in texts.items()):
            return " and ".join(f"{text} for {KIND_NAMES[kind]}" for kind, text in by_kind.items())
        owners: dict[str, list[str]] = {}
        for subset, text in texts.items():
            owners.setdefault(text, []).append(str(subset + 1))
        return " and ".join(
            f"{text} for subset{'s' * (len(own) > 1)} {','.join(own)}"
            for text, own in owners.items()
        )

    @property
    def idle_priors(self) -> list[str]:
        """The priors that were changed, but whose parameter this model lacks."""
        changed = (p for p in PARAMETERS if getattr(self.priors, p) != getattr(Priors, p))
        return [name for name in changed if name not in self.used_priors]

    def describe(self) -> str:
        priors = self.used_priors
        mean = f" (mean {self.prior_mean:g})" if self.prior_mean else ""
        listed = [f"branch lengths {priors.pop('branches')}{mean}", *map(" ".join, priors.items())]
        divided = ""
        if self.partition is not None:
            count = len(self.substitutions)
            divided = f", partition {self.partition.name} ({count} subset{'s' * (count > 1)})"
        defaults = [
            f" With no model named for {KIND_NAMES[kind]}, they take the default, "
            f"{default_substitution(kind).name}."
            for kind in self.defaulted
            if kind != "dna"
        ]
        return f"Model {self.name}{divided}.{''.join(defaults)} Priors: {', '.join(listed)}."

    def digest_fields(self) -> Any:
        """All that the numbers depend on, for JSON."""
        if self.constraints:
            splits = [[f"{c.inside:x}", f"{c.outside:x}", c.is_wanted] for c in self.constraints]
            return [replace(self, constraints=()).digest_fields(), sorted(splits)]
        if self.substitutions == (Substitution(),) and self.prior_mean:
            # The names of stored MrBayes samples were made from the mean alone.
            return float(f"{self.prior_mean:.15g}")
        sites = self.subset_sites and list(self.subset_sites)
        digest = hashlib.sha256(repr(sites).encode()).hexdigest()
        if all(part.kind == "dna" for part in self.substitutions):
            return [self.name, self.used_priors, digest, *self.links]
        parts = [[part.kind, _name_by_numbers(part)] for part in self.substitutions]
        return [parts, self.used_priors, digest, *self.links]


def _name_by_numbers(part: Substitution) -> str:
    """A file may be moved, or changed in place, so its path does not tell its matrix."""
    if part.matrix is None or part.matrix.name in MATRIX_NAMES:
        return part.name
    digest = hashlib.sha256(repr(part.matrix[1:]).encode()).hexdigest()
    return replace(part, matrix=part.matrix._replace(name=digest)).name
