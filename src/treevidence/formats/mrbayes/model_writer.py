"""A model as MrBayes's commands."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, groupby

from treevidence.data.alignment import Alignment
from treevidence.models.partition import Partition
from treevidence.models.prior_notation import Distribution, Priors, frequencies_prior, six_rates
from treevidence.models.protein_matrices import ProteinMatrix, mrbayes_matrix
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution

_NST = {"000000": 1, "010010": 2, "012345": 6}
_MRBAYES_CATEGORY_LIMIT = 19
# The only kinds that have a coding. They have no invariant sites.
_DEFAULT_CODINGS = {"standard": "variable", "restriction": "noabsencesites"}
_AAMODELS = {"JTT": "jones", "Blosum62": "blosum"} | {
    name: name.lower()
    for name in ("LG", "WAG", "VT", "Dayhoff", "rtREV", "cpREV", "mtREV", "mtMAM")
}
_LEAST_RATE, _MOST_RATE = 0.001, 1000  # that it takes for a pair of amino acids


def nearest_in_mrbayes(model: Model) -> Model:
    """The model itself if MrBayes has it.

    Otherwise the simplest matrix there that contains ours, without the parts that it lacks.
    """

    codings = _subsets_by_coding(model.substitutions)
    can_code = len(codings.keys() - {"all"}) < 2 or _has_default_codings(model.substitutions)

    def nearest(substitution: Substitution) -> Substitution:
        has_coding = substitution.kind in _DEFAULT_CODINGS
        coding = substitution.coding if has_coding else "all"
        return replace(
            substitution,
            ties=substitution.ties if substitution.ties in _NST else "012345",
            categories=min(substitution.categories, _MRBAYES_CATEGORY_LIMIT),
            invariant=substitution.invariant and not has_coding,
            coding=coding if can_code or coding == "all" else "variable",
        )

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


def approximation_in_mrbayes(model: Model, alignment: Alignment) -> str | None:
    """A sentence, if MrBayes has the model but conditions these characters only roughly."""
    counts = [len(alphabet.states) for alphabet, _ in alignment.characters]
    numbers = alignment.alphabet_numbers()
    for sites, part in zip(model.subset_sites or [None], model.substitutions, strict=True):
        own = numbers if sites is None else numbers[list(sites)]
        if (part.kind, part.coding) == ("standard", "variable") and max(counts[n] for n in own) > 2:
            return (
                "MrBayes corrects every character as if it had two states, so its likelihood "
                "under +ASC differs a little from ours."
            )
    return None


def ordered_sites(alignment: Alignment) -> list[int]:
    ordered = (sites for alphabet, sites in alignment.characters if alphabet.is_ordered)
    return sorted(site for sites in ordered for site in sites)


def mrbayes_commands(
    model: Model, ordered: Sequence[int] = (), *, last_is_other: bool = False
) -> list[str]:
    """Lines of a `mrbayes` block, for a model that it has. Sites count as the loaded columns.

    With `last_is_other`, the last subset is of data that we left out, and keeps MrBayes's model.
    """
    lines = [] if model.partition is None else _partition_lines(model.partition)
    if ordered:  # it has no effect until an lset follows
        lines.append(f"ctype ordered: {site_ranges(tuple(ordered))};")
    modelled = model.substitutions[: -1 if last_is_other else None]
    for substitution in dict.fromkeys(modelled):
        where = _applyto([i for i, own in enumerate(modelled, 1) if own == substitution], model)
        lines.append(f"lset{where} {_structure(substitution)};")
        if priors := _priors(substitution, model.priors):
            lines.append(f"prset{where} {' '.join(priors)};")
    # In version 3.2.7, each `coding=` resets that of all other subsets to `all`, though showmodel
    # does not show it. So only the last command can have another, unless all keep their defaults.
    codings = _subsets_by_coding(modelled)
    if len(codings) < 2 or not _has_default_codings(modelled):
        lines += [f"lset{_applyto(own, model)} coding={each};" for each, own in codings.items()]
    if len(model.substitutions) > 1:
        multipliers = model.priors.multipliers.repeated(len(model.substitutions))
        lines.append("unlink statefreq=(all) revmat=(all) tratio=(all) shape=(all) pinvar=(all);")
        lines.append(f"prset applyto=(all) ratepr={multipliers};")
    return [*lines, f"prset topologypr=uniform brlenspr=unconstrained:{model.priors.branches};"]


def _applyto(subsets: list[int], model: Model) -> str:
    chosen = "all" if len(subsets) == len(model.substitutions) else ",".join(map(str, subsets))
    return f" applyto=({chosen})" * (model.partition is not None)


def _subsets_by_coding(parts: Sequence[Substitution]) -> dict[str, list[int]]:
    """Their numbers, from 1, with `all` first."""
    subsets: dict[str, list[int]] = {"all": []}
    for number, part in enumerate(parts, 1):
        if part.kind in _DEFAULT_CODINGS:
            subsets.setdefault(part.coding, []).append(number)
    return {coding: numbers for coding, numbers in subsets.items() if numbers}


def _has_default_codings(parts: Sequence[Substitution]) -> bool:
    return all(part.coding == _DEFAULT_CODINGS.get(part.kind, part.coding) for part in parts)


def _structure(substitution: Substitution) -> str:
    has_gamma = substitution.categories > 1
    rates = [["equal", "gamma"], ["propinv", "invgamma"]][substitution.invariant][has_gamma]
    categories = f" ngammacat={substitution.categories}" * has_gamma
    matrix = f"nst={_NST[substitution.ties]} " * (substitution.kind == "dna")
    return f"{matrix}rates={rates}{categories}"


def _priors(substitution: Substitution, priors: Priors) -> list[str]:
    settings = _matrix_and_frequencies(substitution, priors)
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


def _matrix_and_frequencies(substitution: Substitution, priors: Priors) -> list[str]:
    kind, matrix, is_free = substitution.kind, substitution.matrix, substitution.free_frequencies
    if kind == "standard":
        return []
    count = substitution.frequency_count
    own = _fixed(matrix.frequencies, 8) if matrix else "fixed(equal)"
    free = frequencies_prior(priors.frequencies, count).repeated(count)
    statefreqpr = f"statefreqpr={free if is_free else own}"
    if kind != "protein":
        return [statefreqpr]
    if matrix is None:
        return (
            ["aamodelpr=fixed(equalin)", statefreqpr] if is_free else ["aamodelpr=fixed(poisson)"]
        )
    # A named matrix keeps its own frequencies, whatever statefreqpr says.
    for name, aamodel in _AAMODELS.items():
        if not is_free and matrix == mrbayes_matrix(name):
            return [f"aamodelpr=fixed({aamodel})"]
    return ["aamodelpr=fixed(gtr)", f"aarevmatpr={_fixed(_upper_triangle(matrix), 6)}", statefreqpr]


def _upper_triangle(matrix: ProteinMatrix) -> list[float]:
    """Scaled to MrBayes's limits, so that a rate of 0 becomes a millionth of the highest."""
    pairs = combinations(range(len(matrix.frequencies)), 2)
    rates = [matrix.rates[row * (row - 1) // 2 + column] for column, row in pairs]
    return [max(_LEAST_RATE, _MOST_RATE * rate / max(rates)) for rate in rates]


def _fixed(numbers: Sequence[float], digits: int) -> str:
    return f"fixed({','.join(f'{number:.{digits}g}' for number in numbers)})"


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
