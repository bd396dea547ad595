"""Characters that could not have been observed, since nobody scores them (Lewis 2001).

Each character's likelihood is divided by the chance of being observable. That chance is averaged
over the categories of rate, and takes no account of missing cells.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.data.alignment import ANY_STATE, Alignment, Codes
from treevidence.data.alphabets import Alphabet
from treevidence.models.partition import Partition
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import Coding


class Unobservable(NamedTuple):
    """The patterns that a coding rules out. The constant ones come first."""

    states: Codes  # taxa by patterns
    copies: Floats  # how many equally probable patterns each stands for
    constants: int


def is_conditioned(model: Model) -> bool:
    return any(each.coding != "all" for each in model.substitutions)


def ruled_out(coding: Coding) -> int:
    """The states at which no character can be constant, as bits."""
    return {"all": 0, "noabsencesites": 1, "nopresencesites": 2}.get(coding, ANY_STATE)


def unobservable_patterns(alphabet: Alphabet, coding: Coding, taxa: int) -> Unobservable:
    """`informative` is for an alphabet of two states."""
    codes, count = np.array(alphabet.definite, np.uint8), len(alphabet.states)
    states, copies = np.arange(count), np.ones(count)
    if ruled_out(coding) != ANY_STATE:
        states, copies = np.array([ruled_out(coding).bit_length() - 1]), np.ones(1)
    elif alphabet.kind == "standard" and not alphabet.is_ordered:
        states, copies = states[:1], np.array([float(count)])
    patterns = np.tile(codes[states], (taxa, 1))
    if coding == "informative":
        singles = [codes[state ^ np.eye(taxa, dtype=int)] for state in states]
        patterns, copies = np.hstack([patterns, *singles]), np.append(copies, copies.repeat(taxa))
    return Unobservable(patterns, copies, len(states))


def is_observable(alignment: Alignment, model: Model) -> NDArray[np.bool_]:
    """For each site. It is constant if some state fits all its cells."""
    observable = np.ones(alignment.states.shape[1], bool)
    everything = [range(len(observable))]
    for sites, part in zip(model.subset_sites or everything, model.substitutions, strict=True):
        if part.coding != "all":
            own = np.array(sites)
            observable[own] = _fits(alignment, own, part.coding)
    return observable


def _fits(alignment: Alignment, sites: NDArray[np.intp], coding: Coding) -> NDArray[np.bool_]:
    if coding == "informative":
        return np.asarray((alignment.state_counts()[:, sites] > 1).sum(axis=0) > 1)
    common = np.bitwise_and.reduce(alignment.state_sets(sites), axis=0)
    return np.asarray(common & ruled_out(coding) == 0)


def on_sites(models: Sequence[Model], sites: NDArray[np.intp]) -> list[Model]:
    """The models, for `Alignment.of_sites`. A subset that is left with no site is dropped."""
    place = {site: column for column, site in enumerate(sites.tolist())}

    def kept(partition: Partition) -> Partition:
        subsets = (
            replace(each, sites=tuple(place[site] for site in each.sites if site in place))
            for each in partition.subsets
        )
        return replace(partition, subsets=tuple(each for each in subsets if each.sites))

    partitions = {each: kept(each) for each in {model.partition for model in models} if each}

    def links(model: Model) -> tuple[Link, ...]:
        if not model.links:
            return ()
        left = (i for i, own in enumerate(model.subset_sites or ()) if place.keys() & set(own))
        number = {old: new for new, old in enumerate(left)}
        moved = (
            link._replace(subsets=tuple(number[i] for i in link.subsets if i in number))
            for link in model.links
        )
        return tuple(link for link in moved if len(link.subsets) > 1)

    return [
        replace(
            model, partition=model.partition and partitions[model.partition], links=links(model)
        )
        for model in models
    ]
