"""The settings of a block as a Model, with a note wherever MrBayes does the unexpected."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from treevidence.data.alignment import Alignment
from treevidence.formats.messages import counted, listing, warn
from treevidence.formats.mrbayes.model_writer import approximation_in_mrbayes
from treevidence.formats.mrbayes.options import Option
from treevidence.formats.mrbayes.refusals import RATES_OPTIONS, multiplier_groups, priors_in_use
from treevidence.formats.mrbayes.subset_settings import (
    EMPIRICAL,
    EQUAL,
    FIXED,
    STATES,
    ModelSettings,
    SubsetSettings,
)
from treevidence.formats.partitions.loading import declarations_of
from treevidence.models.ascertainment import on_sites
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior_notation import Distribution, Priors
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import CODING_PARTS, KIND_NAMES, Substitution

_TIES = {"1": "000000", "2": "010010", "6": "012345", "mixed": "012345"}
_SURPRISES = {
    "coding": "took away the coding of {}, since it resets that of every other subset. To keep "
    "it, give one coding to all in a single command, or leave them their defaults",
    "statefreqpr": "undid the earlier statefreqpr of {}. To keep it, put it afterwards",
    "rates": "has no effect on {}, which are not sequences. Use rates=gamma for them",
}


def model_of_block(settings: ModelSettings, alignment: Alignment) -> tuple[Alignment, Model]:
    subsets, used = settings.subsets, declarations_of(alignment).sites
    columns = [np.flatnonzero(np.isin(used, subset.sites)) for subset in subsets]
    groups = _frequency_groups(settings)
    frequencies: dict[int, Distribution] = {}
    for group in groups:
        sites = np.concatenate([columns[i] for i in group])
        frequencies |= dict.fromkeys(
            group, _frequencies([subsets[i] for i in group], alignment, sites)
        )
    multiplied, parts = _multiplied(settings), []
    for i, subset in enumerate(subsets):
        priors = {name: subset.values[option] for name, option in priors_in_use(subset).items()}
        priors.pop("frequencies", None)
        if is_free := frequencies.get(i, EQUAL) != EQUAL:
            priors["frequencies"] = frequencies[i]
        if i not in multiplied:
            priors["multipliers"] = FIXED
        own, substitution = tuple(columns[i].tolist()), _substitution(subset, is_free)
        parts.append(Subset(subset.name, own, substitution, Priors(**priors)))
    first = parts[0]
    assert first.substitution
    assert first.priors
    model = Model(first.substitution, replace(first.priors, multipliers=Priors.multipliers))
    if len(parts) > 1:
        free = [g for g in groups if frequencies[g[0]].family == "dirichlet"]
        links = [*(Link("frequencies", group) for group in free), *_links(settings)]
        model = Model(
            first.substitution,
            Priors(first.priors.branches, multipliers=Priors.multipliers if multiplied else FIXED),
            Partition(settings.name, tuple(parts)),
            tuple(link for link in links if len(link.subsets) > 1),
        )
    _warn_of_surprises(subsets)
    _warn_of_departures(model, alignment)
    return _without_absent(alignment, model, subsets, columns)


def _substitution(subset: SubsetSettings, has_free_frequencies: bool) -> Substitution:
    rates, aamodel = subset.word("rates"), subset.word("aamodelpr")
    return Substitution(
        ties=_TIES[subset.word("nst")],
        free_frequencies=has_free_frequencies,
        categories=int(subset.word("ngammacat")) if rates.endswith("gamma") else 1,
        invariant="inv" in rates,
        kind=subset.kind,
        matrix=None if aamodel in {"equalin", "mixed"} else mrbayes_matrix(aamodel),
        coding=next(each for each in CODING_PARTS if each == subset.word("coding")),
        is_mixed="mixed" in {aamodel, subset.word("nst")},
    )


def _links(settings: ModelSettings) -> Iterable[Link]:
    """Of all but the frequencies. A fixed value is no parameter, so nothing shares it."""
    subsets = settings.subsets

    def having(option: str) -> list[int]:
        used = (i for i, s in enumerate(subsets) if option in priors_in_use(s).values())
        return [i for i in used if subsets[i].word(option) != "fixed"]

    for option in RATES_OPTIONS.values():
        name = "tratio" if option == "tratiopr" else "revmat"
        yield from (Link("rates", g) for g in settings.sharing_by(name, having(option), option))
    mixed = [i for i, subset in enumerate(subsets) if subset.word("aamodelpr") == "mixed"]
    for group in settings.sharing_by("aamodel", mixed):
        if len({subsets[i].groups.get("statefreq") for i in group}) > 1:
            warn(
                f"{subsets[group[0]].written['aamodelpr'].place}: "
                f"{_names([subsets[i] for i in group])} share one mixed matrix, as written. With "
                "their frequencies unlinked, MrBayes 3.2.7 fails to compute their likelihood."
            )
        yield Link("rates", group)
    for group in settings.sharing_by("shape", having("shapepr"), "shapepr", "ngammacat"):
        yield Link("shape", group)
    for group in settings.sharing_by("pinvar", having("pinvarpr"), "pinvarpr"):
        yield Link("pinvar", group)


def _frequency_groups(settings: ModelSettings) -> list[tuple[int, ...]]:
    """MrBayes parts Dirichlets that differ, but not fixed values, nor those and a Dirichlet."""
    subsets = settings.subsets

    def agree(first: int, second: int) -> bool:
        one, other = subsets[first], subsets[second]
        families = {one.word("statefreqpr"), other.word("statefreqpr")}
        if one.kind != other.kind:
            return False
        if len(families) > 1:
            return "dirichlet" in families
        return bool(families - {"dirichlet", "fixed"}) or one.concentrations == other.concentrations

    own = (i for i, subset in enumerate(subsets) if "frequencies" in priors_in_use(subset))
    return settings.sharing("statefreq", own, agree)


def _frequencies(
    group: Sequence[SubsetSettings], alignment: Alignment, sites: NDArray[np.intp]
) -> Distribution:
    """The first subset's prior serves all that are linked to it."""
    first, prior = group[0], group[0].values["statefreqpr"]
    if others := [subset for subset in group if subset.values["statefreqpr"] != prior]:
        option = others[0].written.get("statefreqpr") or first.written["statefreqpr"]
        warn(
            f"{option.place}: as in MrBayes, the frequencies of {_names(others)} are linked to "
            f"those of {_names([first])} and take its prior, not their own statefreqpr. To keep "
            "that, add unlink statefreq=(all)."
        )
    if prior != EMPIRICAL:
        return prior
    sets, copies = np.unique(alignment.state_sets(sites), return_counts=True)
    allowed = sets[:, None] >> np.arange(STATES[first.kind], dtype=np.uint32) & 1
    counts = copies / allowed.sum(axis=1) @ allowed
    if not counts.all():
        advice = f"A state never occurs in {_names(group)}, so estimate the frequencies instead."
        raise first.written["statefreqpr"].lacking("frequencies of 0", advice)
    return Distribution("fixed", tuple((counts / counts.sum()).tolist()))


def _multiplied(settings: ModelSettings) -> tuple[int, ...]:
    groups = multiplier_groups(settings)
    if lone := [settings.subsets[group[0]] for group in groups if len(group) == 1]:
        warn(
            f"{lone[0].written['ratepr'].place}: the rate multiplier of {_names(lone)} was taken "
            "as 1, since no other subset shares in it. MrBayes would let it rescale the branches."
        )
    return max((group for group in groups if len(group) > 1), default=())


def _without_absent(
    alignment: Alignment,
    model: Model,
    subsets: Sequence[SubsetSettings],
    columns: Sequence[NDArray[np.intp]],
) -> tuple[Alignment, Model]:
    """Under `nopresencesites`, MrBayes also drops characters of zeros, and corrects for none."""
    is_kept = np.ones(alignment.states.shape[1], bool)
    for subset, sites in zip(subsets, columns, strict=True):
        if subset.word("coding") == "nopresencesites":
            is_kept[sites] = np.bitwise_and.reduce(alignment.state_sets(sites), axis=0) != 1
            if dropped := int(np.count_nonzero(~is_kept[sites])):
                warn(
                    f"{subset.written['coding'].place}: as in MrBayes, nopresencesites also "
                    f"dropped {counted(dropped, 'character')} that no taxon has, uncorrected."
                )
    if is_kept.all() or not is_kept.any():
        return alignment, model
    kept = np.flatnonzero(is_kept)
    return alignment.of_sites(kept), on_sites([model], kept)[0]


def _warn_of_surprises(subsets: Sequence[SubsetSettings]) -> None:
    affected: dict[tuple[str, Option], list[SubsetSettings]] = {}
    for subset in subsets:
        for surprise in subset.surprises.items():
            affected.setdefault(surprise, []).append(subset)
    for (name, option), own in affected.items():
        names = _names(own) if len(subsets) > 1 else f"the {KIND_NAMES[own[0].kind]}"
        warn(f"{option.place}: as in MrBayes, {option} {_SURPRISES[name].format(names)}.")


def _warn_of_departures(model: Model, alignment: Alignment) -> None:
    origin = declarations_of(alignment).origin
    if approximation := approximation_in_mrbayes(model, alignment):
        warn(f"{origin}: Lewis's correction is made for each number of states. {approximation}")
    if any(alphabet.is_ordered for alphabet, _ in alignment.characters):
        warn(
            f"{origin}: characters are ordered just as CTYPE says. MrBayes heeds it only if an "
            "LSET or PRSET follows, and gives identical columns the type of the first."
        )


def _names(subsets: Sequence[SubsetSettings]) -> str:
    return listing([subset.name for subset in subsets])
