"""The models that are in question for an alignment: some for each kind of data in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from treevidence.comparison.candidates import Wanted, rich_substitution, usual_substitutions
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import Kind
from treevidence.errors import InputError
from treevidence.models.ascertainment import is_observable, on_sites
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior_notation import Priors
from treevidence.models.specification import Model
from treevidence.models.substitution import Coding, Substitution, describe_wrong_kind

Choice = Mapping[Kind, Substitution]


class Entry(NamedTuple):
    """Which model of a lineup is meant. It stays valid when taxa or sites are left out."""

    frame: int
    choice: Choice


@dataclass(frozen=True, eq=False)
class Lineup:
    """Not every combination is compared: the kinds take turns, while the others are held."""

    alignment: Alignment
    frames: Sequence[Model]  # the priors with each partition, whose subsets keep their own models
    options: Mapping[Kind, Sequence[Substitution]]  # in the order of their turns
    screens_matrices: bool = False  # of proteins, since nobody asked for them all

    @classmethod
    def to_compare(cls, alignment: Alignment, frames: Sequence[Model], wanted: Wanted) -> Self:
        """The named models come last, so that each is shown with the best of the other kinds."""
        named = by_kind(wanted.named, alignment.kinds)
        options = {
            kind: usual_substitutions(kind, is_all=wanted.is_all)
            for kind in reversed(alignment.kinds)
            if wanted.is_all or kind not in named
        }
        screens = "protein" in options and not wanted.is_all
        options |= {kind: [*options.get(kind, ()), *own] for kind, own in named.items()}
        lineup = cls(alignment, frames, options, screens)
        lineup._require_one_condition()
        return lineup

    @cached_property
    def first(self) -> Entry:
        """Each kind's rich model, or else its first."""
        rich = {kind: rich_substitution(kind) for kind in self.options}
        pairs = self.options.items()
        return Entry(0, {kind: rich[kind] if rich[kind] in own else own[0] for kind, own in pairs})

    @cached_property
    def models(self) -> list[Model]:
        """Those of all turns, if no turn changed the choice."""
        return list({m: None for kind in self.options for m in self.turn(kind, self.first.choice)})

    def model(self, entry: Entry) -> Model:
        frame, kinds = self.frames[entry.frame], self._subset_kinds[entry.frame]
        if frame.partition is None or len(set(kinds)) == 1:
            return replace(frame, substitution=entry.choice[kinds[0]])
        subsets = tuple(
            replace(subset, substitution=subset.substitution or entry.choice[kind])
            for subset, kind in zip(frame.partition.subsets, kinds, strict=True)
        )
        return replace(frame, partition=replace(frame.partition, subsets=subsets))

    def turn(self, kind: Kind, held: Choice) -> dict[Model, Entry]:
        """Each of this kind's models under each partition, once: a repeat would count twice."""
        found: dict[object, tuple[Model, Entry]] = {}
        for frame in range(len(self.frames)):
            for option in self.options[kind]:
                entry = Entry(frame, {**held, kind: option})
                model = self.model(entry)
                sites = model.subset_sites or ()
                is_divided = len(sites) > 1
                key = (
                    frozenset(zip(sites, model.substitutions, strict=True)) if is_divided else None
                )
                found.setdefault(key or model.substitutions, (model, entry))
        return dict(found.values())

    def open_sites(self, kind: Kind) -> NDArray[np.intp]:
        """The sites of this kind to which some partition gives no model."""
        sites = self.alignment.sites_of(kind)
        partitions = [frame.partition for frame in self.frames if frame.partition]
        if len(partitions) < len(self.frames):
            return sites
        subsets = (subset for partition in partitions for subset in partition.subsets)
        is_open = np.zeros(self.alignment.states.shape[1], bool)
        for subset in subsets:
            is_open[list(subset.sites)] |= subset.substitution is None
        return sites[is_open[sites]]

    def rich_model(self) -> Model:
        """For finding a tree. It divides the sites only where the kinds or the codings differ."""
        groups: dict[tuple[Kind, Coding], list[int]] = {}
        for site, condition in enumerate(self._conditions(0)):
            groups.setdefault(condition, []).append(site)
        subsets = tuple(
            Subset(kind, tuple(sites), replace(rich_substitution(kind), coding=coding))
            for (kind, coding), sites in groups.items()
        )
        partition = Partition("kinds", subsets) if len(subsets) > 1 else None
        priors = Priors(self.frames[0].priors.branches)
        return Model(subsets[0].substitution or Substitution(), priors, partition)

    def observable_sites(self) -> NDArray[np.intp]:
        return np.flatnonzero(is_observable(self.alignment, self.model(self.first)))

    def of_sites(self, sites: NDArray[np.intp]) -> Self:
        if len(sites) == self.alignment.states.shape[1]:
            return self
        alignment, frames = self.alignment.of_sites(sites), on_sites(self.frames, sites)
        options = {kind: own for kind, own in self.options.items() if kind in alignment.kinds}
        return replace(self, alignment=alignment, frames=frames, options=options)

    @cached_property
    def _subset_kinds(self) -> list[list[Kind]]:
        kinds = [each.alphabet.kind for each in self.alignment.characters]
        numbers = self.alignment.alphabet_numbers()
        return [
            [kinds[numbers[sites[0]]] for sites in frame.subset_sites or [(0,)]]
            for frame in self.frames
        ]

    def _conditions(self, frame: int) -> list[tuple[Kind, Coding]]:
        """The kind and the coding of each site."""
        model = self.model(self.first._replace(frame=frame))
        conditions = [(part.kind, part.coding) for part in model.substitutions]
        of_site = conditions[:1] * self.alignment.states.shape[1]
        for sites, condition in zip(model.subset_sites or (), conditions, strict=False):
            for site in sites:
                of_site[site] = condition
        return of_site

    def _require_one_condition(self) -> None:
        reason = (
            "cannot be compared: +ASC conditions on which characters were kept, so they are "
            "models of different data. Give it to all of them or to none"
        )
        for first, *others in self.options.values():
            if odd := next((other for other in others if other.coding != first.coding), None):
                raise InputError(f"the models {first.name} and {odd.name} {reason}")
        names = [frame.partition.name if frame.partition else "none" for frame in self.frames]
        for frame in range(1, len(self.frames)):
            if self._conditions(frame) != self._conditions(0):
                raise InputError(f"the models of partitions {names[0]} and {names[frame]} {reason}")


def by_kind(named: Sequence[Substitution], kinds: Sequence[Kind]) -> dict[Kind, list[Substitution]]:
    """Refuse a model that suits none of the data.

    F81 serves DNA and restriction data alike, unless it is listed among other models of DNA.
    """
    for each in named:
        if not any(map(each.for_kind, kinds)):
            advice = "or say with --data what kind of data is meant"
            raise InputError(f"{describe_wrong_kind(each, kinds)}, {advice}")
    is_shared = all(each.for_kind("restriction") for each in named if each.kind == "dna")
    found: dict[Kind, list[Substitution]] = {}
    for kind in kinds:
        for each in named:
            if (own := each.for_kind(kind)) and (is_shared or each.kind == kind):
                found.setdefault(kind, []).append(own)
    return found
