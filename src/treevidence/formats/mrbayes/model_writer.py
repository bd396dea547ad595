"""A model as MrBayes's commands."""

from dataclasses import replace
from itertools import groupby

from treevidence.models.partition import Partition
from treevidence.models.prior_notation import Distribution, Priors, six_rates
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution

_NST = {"000000": 1, "010010": 2, "012345": 6}
_MRBAYES_CATEGORY_LIMIT = 19


def nearest_in_mrbayes(model: Model) -> Model:
    """The model itself if MrBayes has it. Otherwise the simplest there that contains it."""

    def nearest(substitution: Substitution) -> Substitution:
        ties = substitution.ties if substitution.ties in _NST else "012345"
        categories = min(substitution.categories, _MRBAYES_CATEGORY_LIMIT)
        return replace(substitution, ties=ties, categories=categories)

    partition, priors = model.partition, model.priors
    if partition is not None:
        subsets = (
            replace(subset, substitution=subset.substitution and nearest(subset.substitution))
            for subset in partition.subsets
        )
        partition = replace(partition, subsets=tuple(subsets))
    if priors.pinvar.family == "beta" and "pinvar" in model.used_priors:
        priors = replace(priors, pinvar=Priors.pinvar)
    return Model(nearest(model.substitution), priors, partition)


def mrbayes_commands(model: Model, *, last_is_other: bool = False) -> list[str]:
    """Lines of a `mrbayes` block, for a model that it has. Sites count as the loaded columns.

    With `last_is_other`, the last subset is not DNA, and keeps MrBayes's own model.
    """
    lines = [] if model.partition is None else _partition_lines(model.partition)
    modelled = model.substitutions[: -1 if last_is_other else None]
    for substitution in dict.fromkeys(modelled):
        numbers = [str(i) for i, own in enumerate(modelled, 1) if own == substitution]
        chosen = "all" if len(numbers) == len(model.substitutions) else ",".join(numbers)
        where = f" applyto=({chosen})" * (model.partition is not None)
        lines.append(f"lset{where} {_structure(substitution)};")
        lines.append(f"prset{where} {' '.join(_priors(substitution, model.priors))};")
    if len(model.substitutions) > 1:
        multipliers = model.priors.multipliers.repeated(len(model.substitutions))
        lines.append("unlink statefreq=(all) revmat=(all) tratio=(all) shape=(all) pinvar=(all);")
        lines.append(f"prset applyto=(all) ratepr={multipliers};")
    return [*lines, f"prset topologypr=uniform brlenspr=unconstrained:{model.priors.branches};"]


def _structure(substitution: Substitution) -> str:
    has_gamma = substitution.categories > 1
    rates = [["equal", "gamma"], ["propinv", "invgamma"]][substitution.invariant][has_gamma]
    categories = f" ngammacat={substitution.categories}" * has_gamma
    return f"nst={_NST[substitution.ties]} rates={rates}{categories}"


def _priors(substitution: Substitution, priors: Priors) -> list[str]:
    frequencies = (
        priors.frequencies.repeated(4) if substitution.free_frequencies else "fixed(equal)"
    )
    settings = [f"statefreqpr={frequencies}"]
    family, numbers = rates = six_rates(priors.rates)
    if _NST[substitution.ties] == 6:
        settings.append(f"revmatpr={rates}")
    elif _NST[substitution.ties] == 2:
        transitions = (numbers[1] + numbers[4]) / 2
        transversions = (sum(numbers) - 2 * transitions) / 4
        kappa = Distribution("beta", (transitions, transversions))
        if family == "fixed":
            kappa = Distribution("fixed", (transitions / transversions,))
        settings.append(f"tratiopr={kappa}")
    settings += [f"shapepr={priors.shape}"] * (substitution.categories > 1)
    return settings + [f"pinvarpr={priors.pinvar}"] * substitution.invariant


def _partition_lines(partition: Partition) -> list[str]:
    # Stand-in names, since MrBayes would refuse many that a user's file may have.
    names = [f"subset{number}" for number in range(1, len(partition.subsets) + 1)]
    pairs = zip(names, partition.subsets, strict=True)
    return [
        *(f"charset {name} = {site_ranges(subset.sites)};" for name, subset in pairs),
        f"partition subsets = {len(names)}: {', '.join(names)};",
        "set partition=subsets;",
    ]


def site_ranges(sites: tuple[int, ...]) -> str:
    """Runs of neighbouring sites, or of every third."""
    step = 3 if len({site % 3 for site in sites}) == 1 else 1
    words = []
    for _, run in groupby(enumerate(sorted(sites)), lambda pair: pair[1] - step * pair[0]):
        first, *others = (site + 1 for _, site in run)
        words.append(f"{first}-{others[-1]}" + "\\3" * (step == 3) if others else str(first))
    return " ".join(words)
