"""A mixed matrix can be sampled, but not fitted, so GTR stands in while models are chosen."""

from dataclasses import replace

from treevidence.comparison.lineup import Lineup
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution


def without_mixed(lineup: Lineup) -> Lineup:
    def fixed(substitution: Substitution) -> Substitution:
        return replace(substitution, is_mixed=False)

    def frame_of(model: Model) -> Model:
        if model.partition is None:
            return model
        subsets = (
            replace(subset, substitution=subset.substitution and fixed(subset.substitution))
            for subset in model.partition.subsets
        )
        return replace(model, partition=replace(model.partition, subsets=tuple(subsets)))

    options = {kind: list(map(fixed, own)) for kind, own in lineup.options.items()}
    return replace(lineup, frames=list(map(frame_of, lineup.frames)), options=options)


def with_mixed(chosen: Model, wanted: Model) -> Model:
    """Give back their matrix to the subsets that are mixed in `wanted`."""
    if chosen.partition is None:
        return chosen
    subsets = (
        replace(subset, substitution=own) if own.is_mixed else subset
        for subset, own in zip(chosen.partition.subsets, wanted.substitutions, strict=True)
    )
    return replace(chosen, partition=replace(chosen.partition, subsets=tuple(subsets)))
