"""Complete the model that the user asked for, once the alignment has been read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from treevidence.comparison.candidates import Wanted
from treevidence.comparison.lineup import Lineup, by_kind
from treevidence.data.alignment import Alignment
from treevidence.errors import InputError
from treevidence.formats.messages import counted, warn
from treevidence.formats.mrbayes.notice import unused_notice, warn_of_block_as_partition
from treevidence.formats.partitions.loading import declarations_of, load_partition
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import Priors
from treevidence.models.specification import Model
from treevidence.models.substitution import (
    CODING_PARTS,
    KIND_NAMES,
    Coding,
    Substitution,
    default_substitution,
)
from treevidence.wording import first_few

_SITES_LISTED = 8
_RULED_OUT: dict[Coding, str] = {
    "variable": "constant characters",
    "informative": "uninformative characters",
    "noabsencesites": "characters that no taxon has",
    "nopresencesites": "characters that every taxon has",
}


def complete_model(model: Model, partition: Any, alignment: Alignment) -> tuple[Alignment, Model]:
    """Add the partition to a parsed model, and give each subset a model of its kind.

    Characters that the model rules out are dropped. It warns of those, and of what is left unused.
    """
    given = [model.substitution] if model.is_named else []
    if partition is not None or model.partition is None:
        model = replace(model, partition=load_partition(partition, alignment, given))
    named = by_kind(given, alignment.kinds)
    options = {kind: named.get(kind, [default_substitution(kind)]) for kind in alignment.kinds}
    refuse_mixed([model.substitution, *model.substitutions])
    lineup = _prepared(Lineup(alignment, [model], options), [partition] * (partition is not None))
    defaulted = [k for k in lineup.options if k not in named and len(lineup.open_sites(k))]
    return lineup.alignment, replace(lineup.model(lineup.first), defaulted=tuple(defaulted))


def models_to_compare(
    wanted: Wanted,
    priors: Priors,
    schemes: Sequence[Any],
    alignment: Alignment,
) -> Lineup:
    """As `complete_model`, but the kinds of data that have no model named get their usual ones."""
    partitions = [
        load_partition(scheme, alignment, wanted.named)
        for scheme in dict.fromkeys(schemes or [None])
    ]
    frames = [Model(priors=priors, partition=partition) for partition in partitions]
    lineup = Lineup.to_compare(alignment, frames, wanted)
    return _prepared(lineup, schemes)


def refuse_mixed(substitutions: Iterable[Substitution]) -> None:
    """For every command but `infer`."""
    if mixed := next((each for each in substitutions if each.is_mixed), None):
        raise InputError(
            f"model {mixed.name} averages over matrices, which only infer can do. "
            f"The nearest model here is {replace(mixed, is_mixed=False).name}"
        )


def lineup_of_one(model: Model, alignment: Alignment) -> Lineup:
    """Of a model that is complete, but for the characters that it rules out."""
    options = {each.kind: [each] for each in model.substitutions}
    return _without_unobservable(Lineup(alignment, [model], options))


def _warn_of_unused(lineup: Lineup, schemes: Sequence[Any]) -> None:
    """Of MrBayes's commands, and of priors that none of the models needs."""
    models, declared = lineup.models, declarations_of(lineup.alignment)
    if notice := unused_notice(declared, schemes):
        warn(notice)
    for scheme, frame in zip(dict.fromkeys(schemes), lineup.frames, strict=False):
        # PartitionFinder's report has a block too, but its models are read from its table.
        if frame.partition and not any(each.substitution for each in frame.partition.subsets):
            warn_of_block_as_partition(scheme, lineup.alignment, declared)
    lacking = f"{models[0].name} has no" if len(models) == 1 else "none of the models has"
    for name in models[0].idle_priors:
        if all(name in model.idle_priors for model in models):
            warn(f"The prior of {name} has no effect, since {lacking} such parameter.")


def _prepared(lineup: Lineup, schemes: Sequence[Any]) -> Lineup:
    lineup = _without_unobservable(lineup)
    _require_fitting_frequencies(lineup.models)
    for model in lineup.models:
        layout_of(model)  # refuses a prior that does not suit the matrix
    _warn_of_unused(lineup, schemes)
    return lineup


def _without_unobservable(lineup: Lineup) -> Lineup:
    kept, declared = lineup.observable_sites(), declarations_of(lineup.alignment)
    if len(kept) == len(declared.sites):
        return lineup
    parts = lineup.model(lineup.first).substitutions
    codings = dict.fromkeys(part.coding for part in parts if part.coding != "all")
    reason = ", and ".join(f"{CODING_PARTS[each]} rules out {_RULED_OUT[each]}" for each in codings)
    if not len(kept):
        raise InputError(
            f"{declared.origin}: no character is left, since {reason}. Name a model without it"
        )
    dropped = (np.delete(declared.sites, kept) + 1).tolist()
    message = (
        f"{declared.origin}: {counted(len(dropped), 'character')} of {len(declared.sites):,} "
        f"{'was' if len(dropped) == 1 else 'were'} dropped ({first_few(dropped, _SITES_LISTED)}), "
        f"since {reason}."
    )
    before, lineup = lineup, lineup.of_sites(kept)
    if lost := [name for name in _subset_names(before) if name not in _subset_names(lineup)]:
        message += f" Nothing is left of {first_few(lost, _SITES_LISTED, repr)}."
    warn(message)
    return lineup


def _subset_names(lineup: Lineup) -> list[str]:
    partitions = (frame.partition for frame in lineup.frames if frame.partition)
    return [subset.name for partition in partitions for subset in partition.subsets]


def _require_fitting_frequencies(models: Sequence[Model]) -> None:
    prior = models[0].priors.frequencies
    parts = (part for model in models for part in model.substitutions if part.free_frequencies)
    counts = {part.frequency_count: part.kind for part in parts}
    if counts and len(set(prior.numbers)) > 1 and len(prior.numbers) not in counts:
        needed = " or ".join(f"{count} for {KIND_NAMES[kind]}" for count, kind in counts.items())
        raise InputError(
            f"the prior of frequencies has {len(prior.numbers)} numbers, but needs {needed}"
        )
