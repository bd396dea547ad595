"""The positive coordinates of a model's own parameters, which follow the branch lengths.

A set of shares is written as each one's ratio to the last, and a number between two limits as
the odds of its place between them. A mixed model's matrix is a whole number, counted from 1. Its
six rates of DNA keep the prior of GTR, and those that the matrix ties are replaced by their mean.
The groups' totals then have MrBayes's prior, and every matrix has the same coordinates.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alphabets import ALPHABETS, DNA
from treevidence.errors import InputError
from treevidence.models.exchange import mixed_protein_tables
from treevidence.models.mixed import FIRST_PROTEIN, MIXED_PROTEINS, MIXED_TIES
from treevidence.models.prior_notation import Distribution, frequencies_prior, six_rates
from treevidence.models.specification import Model
from treevidence.models.substitution import PAIRS, Substitution

# The places of a subset's values in `Sources.in_order`.
RATES, SHAPE, PINVAR, SHARE, FREQUENCIES = slice(0, 6), 6, 7, 8, slice(9, None)


class Source(NamedTuple):
    """Where a value comes from: `low`; coordinate x; or low + span x / (1 + x)."""

    coordinate: int = -1  # none
    low: float = 1.0
    span: float = 0.0

    def nearest(self, value: float) -> float:
        """The coordinate that gives this value, or one near it that is not at a limit."""
        if not self.span:
            return value
        place = max((value - self.low) / self.span, min(0.02, 0.1 / self.span))
        place = place if place < 1 else 0.9
        return place / (1 - place)


class Sources(NamedTuple):
    """Those of one subset. Subsets that share a parameter refer to the same coordinates."""

    rates: list[Source]
    frequencies: list[Source]  # not normalised, nor are the rates
    shape: Source
    pinvar: Source
    share: Source  # of all changes, not normalised
    matrix: Source = Source()

    @property
    def in_order(self) -> list[Source]:
        return [*self.rates, self.shape, self.pinvar, self.share, *self.frequencies]


class Block(NamedTuple):
    """Neighbouring coordinates that share a prior."""

    kind: str  # a field of Priors, or "matrix"
    subsets: tuple[int, ...]  # that share them
    start: int
    stop: int
    # Of the Dirichlet on the shares, the last included. Empty for an exponential prior.
    concentrations: tuple[float, ...]
    rate: float = 0.0  # of the exponential
    choices: int = 0  # of a matrix, which has neither of those priors


class SubsetValues(NamedTuple):
    """One subset's parameters as people know them. Leading axes are those of the coordinates."""

    rates: Floats  # of PAIRS, summing to 1; equal for other data than DNA
    frequencies: Floats  # of the states
    shape: Floats  # 1 without +G
    pinvar: Floats  # 0 without +I
    multiplier: Floats
    matrix: NDArray[np.intp]  # its place in MIXED_TIES or MIXED_PROTEINS; 0 unless mixed


class Layout:
    """Indices here count from the first coordinate after the branch lengths."""

    def __init__(self, model: Model) -> None:
        self.substitutions = model.substitutions
        self.names: list[str] = []
        self.blocks: list[Block] = []
        subsets = model.partition.subsets if model.partition else ()
        sites = np.array([len(subset.sites) for subset in subsets] or [1], dtype=float)
        self.site_shares = sites / sites.sum()
        self._shared: dict[tuple[str, tuple[int, ...]], list[Source]] = {}
        parts = [self._add_subset(model, subset) for subset in range(len(sites))]
        shares = [Source(low=share) for share in self.site_shares.tolist()]
        # The subsets that share out their changes among them. The others' multipliers are 1.
        self.is_multiplied = np.isin(range(len(sites)), list(model.multiplied or range(len(sites))))
        if own := tuple(model.multiplied):
            names = [f"multiplier{self._suffix((subset,))}" for subset in own]
            added = self._add_shares("multipliers", own, names, tuple(model.multiplied.values()))
            for subset, share in zip(own, added, strict=True):
                shares[subset] = share
        self.subsets = [
            part._replace(share=share) for part, share in zip(parts, shares, strict=True)
        ]

    @property
    def sources(self) -> list[list[Source]]:
        """As a table, for the kernels."""
        width = max(len(DNA.states), *(len(each.frequencies) for each in self.subsets))
        return [
            [*each.in_order, *[Source()] * (width - len(each.frequencies))] for each in self.subsets
        ]

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def leaders(self) -> list[int]:
        """For each free gamma shape: the pinvar beside it, with which it trades off, or itself."""
        pairs = ((sources.shape, sources.pinvar) for sources in self.subsets)
        found = (max(shape.coordinate, p.coordinate) for shape, p in pairs if shape.coordinate >= 0)
        return list(dict.fromkeys(found))

    @cached_property
    def start(self) -> Floats:
        """For optimisers: equal rates, the usual frequencies, shape 1, and few invariant sites."""
        start = np.ones(self.size)
        for sources, substitution in zip(self.subsets, self.substitutions, strict=True):
            usual = substitution.matrix.frequencies if substitution.matrix else ()
            for source, frequency in zip(sources.frequencies, usual, strict=False):
                if source.coordinate >= 0:
                    start[source.coordinate] = max(frequency, 1e-3) / max(usual[-1], 1e-3)
        for block in self.blocks:
            if block.kind == "multipliers":
                shares = self.site_shares[list(block.subsets)]
                start[block.start : block.stop] = shares[:-1] / shares[-1]
            elif block.choices:
                is_dna = block.choices == len(MIXED_TIES)
                start[block.start] = (
                    block.choices if is_dna else MIXED_PROTEINS.index(FIRST_PROTEIN) + 1
                )
        return self.with_rate_variation(start, 1, [0.2] * len(self.subsets))

    @cached_property
    def plateau_edges(self) -> Floats:
        """For each coordinate, the value below which the likelihood is nearly flat, or 0.

        Below a small gamma shape, all categories but the fastest have a rate of nearly 0.
        """
        edges = np.zeros(self.size)
        for sources, substitution in zip(self.subsets, self.substitutions, strict=True):
            if sources.shape.coordinate >= 0:
                shape = 0.25 / substitution.categories
                edges[sources.shape.coordinate] = sources.shape.nearest(shape)
        return edges

    def with_rate_variation(
        self, coordinates: Floats, shape: float, pinvars: Sequence[float]
    ) -> Floats:
        """A copy, with each subset's shape and pinvar as near to these as their priors allow."""
        changed = coordinates.copy()
        for sources, pinvar in zip(self.subsets, pinvars, strict=True):
            for source, value in (sources.shape, shape), (sources.pinvar, pinvar):
                if source.coordinate >= 0:
                    changed[source.coordinate] = source.nearest(value)
        return changed

    def values(self, coordinates: Floats) -> list[SubsetValues]:
        def value(source: Source) -> Floats:
            if source.coordinate < 0:
                return np.full(coordinates.shape[:-1], source.low)
            x = coordinates[..., source.coordinate]
            return source.low + source.span * x / (1 + x) if source.span else x

        tables = [np.stack(list(map(value, sources.in_order)), axis=-1) for sources in self.subsets]
        shares = np.stack([table[..., SHARE] for table in tables], axis=-1)
        multipliers = shares / shares[..., self.is_multiplied].sum(axis=-1, keepdims=True)
        multipliers *= self.site_shares[self.is_multiplied].sum() / self.site_shares
        multipliers[..., ~self.is_multiplied] = 1
        found = []
        for subset, (table, part) in enumerate(zip(tables, self.substitutions, strict=True)):
            rates, frequencies = _shares(table[..., RATES]), _shares(table[..., FREQUENCIES])
            matrix = np.rint(value(self.subsets[subset].matrix) - 1).astype(np.intp)
            if part.is_mixed and part.kind == "dna":
                rates = np.einsum("...ij,...j", tied_means()[matrix], rates)
            elif part.is_mixed:
                frequencies = mixed_protein_tables()[1][matrix]
            shape, pinvar = table[..., SHAPE], table[..., PINVAR]
            found.append(
                SubsetValues(rates, frequencies, shape, pinvar, multipliers[..., subset], matrix)
            )
        return found

    def _suffix(self, subsets: tuple[int, ...]) -> str:
        numbers = ",".join(str(subset + 1) for subset in subsets)
        return f"{{{numbers}}}" if len(self.substitutions) > 1 else ""

    def _add_subset(self, model: Model, subset: int) -> Sources:
        """Without its share."""
        substitution, priors = self.substitutions[subset], model.subset_priors[subset]

        def sources(kind: str, add: Callable[..., list[Source]], *details: object) -> list[Source]:
            """The first of the subsets that share a parameter adds its coordinates."""
            subsets = model.sharing(kind, subset)
            if (kind, subsets) not in self._shared:
                self._shared[kind, subsets] = add(getattr(priors, kind), subsets, *details)
            return self._shared[kind, subsets]

        states, named = ALPHABETS[substitution.kind].states, substitution.matrix
        usual = named.frequencies if named else [1.0] * len(states)
        frequencies, shape, pinvar = [Source(low=each) for each in usual], Source(), Source(low=0.0)
        *rates, matrix = sources("rates", self._add_matrix, substitution)
        if substitution.free_frequencies:
            frequencies = sources("frequencies", self._add_frequencies, states)
        if substitution.categories > 1:
            (shape,) = sources("shape", self._add_number, "shape")
        if substitution.invariant:
            (pinvar,) = sources("pinvar", self._add_number, "pinvar")
        return Sources(rates, frequencies, shape, pinvar, Source(), matrix)

    def _add_matrix(
        self, prior: Distribution, subsets: tuple[int, ...], substitution: Substitution
    ) -> list[Source]:
        """The six rates, and then which matrix it is."""
        rates = self._add_rates(prior, subsets, substitution)
        if not substitution.is_mixed:
            return [*rates, Source()]
        is_dna = substitution.kind == "dna"
        if is_dna and (prior.family != "dirichlet" or len(set(prior.numbers)) > 1):
            raise InputError(
                f"the prior of rates, {prior}, does not suit a mixed model, which needs a "
                "Dirichlet with one number for all rates"
            )
        self.names.append(f"matrix{self._suffix(subsets)}")
        choices = len(MIXED_TIES if is_dna else MIXED_PROTEINS)
        self.blocks.append(Block("matrix", subsets, self.size - 1, self.size, (), choices=choices))
        return [*rates, Source(self.size - 1)]

    def _add_frequencies(
        self, prior: Distribution, subsets: tuple[int, ...], states: str
    ) -> list[Source]:
        prior = frequencies_prior(prior, len(states))
        if prior.family == "fixed":
            return [Source(low=number) for number in prior.numbers]
        names = [f"frequency_{state}{self._suffix(subsets)}" for state in states]
        return self._add_shares("frequencies", subsets, names, prior.repeated(len(states)).numbers)

    def _add_rates(
        self, prior: Distribution, subsets: tuple[int, ...], substitution: Substitution
    ) -> list[Source]:
        ties = substitution.ties
        kinds = [*sorted(set(ties) - {ties[-1]}), ties[-1]]
        if len(kinds) == 1:
            return [Source()] * 6
        numbers = np.array(six_rates(prior).numbers)
        tied = [numbers[[tie == kind for tie in ties]] for kind in kinds]
        if prior.family == "fixed":
            if any(np.ptp(group) for group in tied):
                raise InputError(
                    f"the prior of rates, {prior}, gives different values to rates that are equal "
                    f"under {substitution.matrix_name}"
                )
            return [Source(low=number) for number in numbers.tolist()]
        names = [f"rate_{PAIRS[ties.index(kind)]}{self._suffix(subsets)}" for kind in kinds]
        concentrations = tuple(float(group.mean()) for group in tied)
        shares = self._add_shares("rates", subsets, names, concentrations)
        return [shares[kinds.index(tie)] for tie in ties]

    def _add_shares(
        self,
        kind: str,
        subsets: tuple[int, ...],
        names: list[str],
        concentrations: tuple[float, ...],
    ) -> list[Source]:
        start = self.size
        self.names += names[:-1]
        self.blocks.append(Block(kind, subsets, start, self.size, concentrations))
        return [*map(Source, range(start, self.size)), Source()]

    def _add_number(self, prior: Distribution, subsets: tuple[int, ...], kind: str) -> list[Source]:
        (family, numbers), name = prior, kind + self._suffix(subsets)
        if family == "fixed":
            return [Source(low=numbers[0])]
        if family == "exponential":
            self.names.append(name)
            self.blocks.append(Block(kind, subsets, self.size - 1, self.size, (), numbers[0]))
            return [Source(self.size - 1)]
        (low, high), concentrations = (numbers, (1.0, 1.0))
        if family == "beta":
            (low, high), concentrations = (0.0, 1.0), (numbers[0], numbers[1])
        self._add_shares(kind, subsets, [name, ""], concentrations)
        return [Source(self.size - 1, low, high - low)]


layout_of = lru_cache(maxsize=64)(Layout)


@cache
def tied_means() -> Floats:
    """For each of `MIXED_TIES`, the matrix that replaces tied rates by their mean."""
    ties = np.array([list(map(int, each)) for each in MIXED_TIES])
    are_tied = ties[:, :, None] == ties[:, None, :]
    return _shares(are_tied.astype(float))


def _shares(table: Floats) -> Floats:
    return table / table.sum(axis=-1, keepdims=True)
