"""What a comparison found, in words, and its winner as other programs spell it."""

import math
import shlex
from bisect import bisect
from dataclasses import replace

import numpy as np

from treevidence.comparison.model_choice import Comparison
from treevidence.comparison.table import label
from treevidence.data.alignment import Alignment
from treevidence.formats.mrbayes.data_writer import states_beyond_mrbayes
from treevidence.formats.mrbayes.model_writer import (
    approximation_in_mrbayes,
    mrbayes_commands,
    nearest_in_mrbayes,
    ordered_sites,
    site_ranges,
)
from treevidence.formats.partitions.loading import declarations_of
from treevidence.models.partition import Subset
from treevidence.models.prior_notation import PARAMETERS
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution

# The scale of Kass and Raftery (1995), who state it for twice the log Bayes factor.
_STRENGTHS = ((5, "very strong"), (3, "strong"), (1, "positive"), (-math.inf, "weak"))
_RESOLVED = 2  # standard errors
# It takes any data of zeros and ones for binary, which its MK refuses.
_IQTREE_KINDS = {"standard": "-st MORPH ", "restriction": "-st BIN "}


def strength(log_bayes_factor: float) -> str:
    return next(word for least, word in _STRENGTHS if log_bayes_factor >= least)


def describe_evidence(comparison: Comparison) -> list[str]:
    """Which model is best, and how far it leads the next."""
    columns, best = comparison.columns, label(comparison.best)
    count = int(np.isfinite(columns["log_marginal"]).sum())
    if count < 2:
        return [f"{best} is the only model that was estimated."]
    second = label(comparison.models[1])
    lead, error = -columns["log_bayes_factor"][1], math.hypot(*columns["std_error"][:2])
    factor = f"log Bayes factor {lead:.2f}" + (f", s.e. {error:.2f}" if error >= 0.01 else "")
    share = columns["posterior"][0]
    probability = "above 0.999" if share > 0.999 else f"of {share:.3f}"
    lines = [
        f"The best of the {count} models is {best}, with a posterior probability {probability}.",
        f"The evidence for it over {second} is {strength(lead)} ({factor}).",
    ]
    if lead < _RESOLVED * error:
        lines[1] = f"It is too close to {second} for their order to be sure ({factor})."
    return lines


def describe_conditions(comparison: Comparison) -> list[str]:
    """The priors and the trees on which the numbers depend."""
    used = {name: text for model in comparison.models for name, text in model.used_priors.items()}
    priors = [f"branch lengths {used['branches']}"]
    priors += [f"{name} {used[name]}" for name in PARAMETERS if name in used]
    trees = {
        0: f"The comparison is conditional on one good tree, found under {comparison.found_under}.",
        1: "The comparison is conditional on the tree given.",
    }.get(
        comparison.trees_given,
        f"Each marginal likelihood is the mean over the {comparison.trees_given:,} trees given.",
    )
    return [f"Priors: {', '.join(priors)}.", trees]


def for_other_programs(model: Model, alignment: Alignment) -> list[str]:
    return [*_for_mrbayes(model, alignment), *_for_iqtree(model, alignment)]


def iqtree_name(substitution: Substitution) -> str:
    """With the frequencies spelled out where its versions have differed on them."""
    matrix, is_free = substitution.matrix_name, substitution.free_frequencies
    frequencies = (
        "+F" if is_free else "+FQ" * (matrix.startswith("TPM") or "+FQ" in substitution.name)
    )
    if substitution.kind == "standard":
        matrix = "MK"
    elif substitution.kind == "restriction":
        matrix, frequencies = "GTR2" if is_free else "JC2", ""
    gamma = f"+G{substitution.categories}" * (substitution.categories > 1)
    coding = "+ASC" * (substitution.coding != "all")
    return matrix + frequencies + "+I" * substitution.invariant + gamma + coding


def _for_iqtree(model: Model, alignment: Alignment) -> list[str]:
    parts = model.substitutions
    iqtree = list(map(iqtree_name, parts))
    if len(set(iqtree)) > 1 and model.partition is not None:
        pairs = zip(iqtree, model.partition.subsets, strict=True)
        named = ", ".join(f"{name}:{subset.name}" for name, subset in pairs)
        lines = [f"For IQ-TREE, in a partition file for -p: {named}"]
    else:
        options = f"{_IQTREE_KINDS.get(parts[0].kind, '')}-m {shlex.quote(iqtree[0])}"
        lines = [f"For IQ-TREE: {options}" + " -p PARTITION_FILE" * (len(iqtree) > 1)]
    standard = [each for each, _ in alignment.characters if each.kind == "standard"]
    if len({len(each.states) for each in standard}) > 1:
        lines.append("It gives all characters of a subset one number of states, so divide them.")
    if any(each.is_ordered for each in standard):
        lines.append("Give the ordered characters a subset of their own, with ORDERED for MK.")
    if any(part.coding not in {"all", "variable"} for part in parts):
        lines.append(
            "Its +ASC rules out the constant characters, which is only near our condition."
        )
    return [lines[0], *(f"    {line}" for line in lines[1:])]


def _for_mrbayes(model: Model, alignment: Alignment) -> list[str]:
    nearest = nearest_in_mrbayes(model)
    heading = "For MrBayes:"
    if nearest.name != model.name:
        heading = f"MrBayes does not have {model.name}. The nearest that it has is {nearest.name}:"
    elif nearest.used_priors != model.used_priors:
        heading = "MrBayes does not have this prior of pinvar. With its default instead:"
    beyond = states_beyond_mrbayes(alignment)
    remarks = [
        beyond and f"MrBayes 3.2.7 refuses {beyond}.",
        "restriction" in alignment.kinds and "The binary data need datatype=restriction.",
        approximation_in_mrbayes(nearest, alignment),
    ]
    lines = _mrbayes_lines(nearest, alignment) + [f"[{each}]" for each in remarks if each]
    return [heading, *(f"    {line}" for line in lines)]


def _mrbayes_lines(model: Model, alignment: Alignment) -> list[str]:
    """With sites counted as in the file.

    MrBayes wants every site in a subset, one kind of data in each, and none wholly excluded.
    """
    declared, priors = declarations_of(alignment), model.priors
    ordered = declared.sites[ordered_sites(alignment)].tolist()
    if model.partition is None:
        return mrbayes_commands(model, ordered)
    sites = [declared.sites[list(subset.sites)].tolist() for subset in model.partition.subsets]
    excluded = set(range(declared.site_count)).difference(declared.other_sites, *sites)
    for site, subset in _hosts(excluded, sites, model).items():
        sites[subset].append(site)
    pairs = zip(model.partition.subsets, sites, strict=True)
    subsets = [replace(subset, sites=tuple(own)) for subset, own in pairs]
    more = [f"exclude {site_ranges(tuple(excluded))};"] if excluded else []
    if declared.other_sites:
        subsets.append(Subset("other", declared.other_sites, model.substitutions[0]))
        what = "not DNA" if alignment.kinds == ("dna",) else "of another kind"
        more.append(f"[subset{len(subsets)} is {what}, and had no part in the comparison.]")
        if len(numbers := priors.multipliers.numbers) > 1:
            priors = replace(priors, multipliers=priors.multipliers._replace(numbers=(*numbers, 1)))
    partition = replace(model.partition, subsets=tuple(subsets))
    whole = Model(model.substitution, priors, partition)
    return mrbayes_commands(whole, ordered, last_is_other=bool(declared.other_sites)) + more


def _hosts(excluded: set[int], sites: list[list[int]], model: Model) -> dict[int, int]:
    """For each excluded site, the first subset of its neighbours' kind.

    Between two kinds, it is taken for a character that a coding dropped.
    """
    kinds = [part.kind for part in model.substitutions]
    used = sorted((site, subset) for subset, own in enumerate(sites) for site in own)
    hosts = {}
    for site in excluded:
        place = bisect(used, (site, 0))
        neighbours = (subset for _, subset in used[max(place - 1, 0) : place + 1])
        nearest = max(neighbours, key=lambda subset: model.substitutions[subset].coding != "all")
        hosts[site] = kinds.index(kinds[nearest])
    return hosts
