"""What a comparison found, in words, and its winner as other programs spell it."""

import math
from dataclasses import replace

import numpy as np

from treevidence.comparison.model_choice import Comparison
from treevidence.comparison.table import label
from treevidence.data.alignment import Alignment
from treevidence.formats.mrbayes.model_writer import (
    mrbayes_commands,
    nearest_in_mrbayes,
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
    nearest = nearest_in_mrbayes(model)
    heading = "For MrBayes:"
    if nearest.name != model.name:
        heading = f"MrBayes does not have {model.name}. The nearest that it has is {nearest.name}:"
    elif nearest.used_priors != model.used_priors:
        heading = "MrBayes does not have this prior of pinvar. With its default instead:"
    iqtree = [iqtree_name(substitution) for substitution in model.substitutions]
    if len(set(iqtree)) > 1 and model.partition is not None:
        pairs = zip(iqtree, model.partition.subsets, strict=True)
        named = ", ".join(f"{name}:{subset.name}" for name, subset in pairs)
        last = f"For IQ-TREE, in a partition file for -p: {named}"
    else:
        last = f"For IQ-TREE: -m {iqtree[0]}" + " -p PARTITION_FILE" * (len(iqtree) > 1)
    return [heading, *(f"    {line}" for line in _mrbayes_lines(nearest, alignment)), last]


def iqtree_name(substitution: Substitution) -> str:
    """With the frequencies spelled out where its versions have differed on them."""
    matrix = substitution.matrix_name
    frequencies = "+F" if substitution.free_frequencies else "+FQ" * matrix.startswith("TPM")
    gamma = f"+G{substitution.categories}" * (substitution.categories > 1)
    return matrix + frequencies + "+I" * substitution.invariant + gamma


def _mrbayes_lines(model: Model, alignment: Alignment) -> list[str]:
    """With sites counted as in the file.

    MrBayes wants every site in a subset, one kind of data in each, and none wholly excluded.
    """
    if model.partition is None:
        return mrbayes_commands(model)
    declared, priors = declarations_of(alignment), model.priors
    sites = [declared.sites[list(subset.sites)].tolist() for subset in model.partition.subsets]
    excluded = set(range(declared.site_count)).difference(declared.other_sites, *sites)
    sites[0] += excluded
    pairs = zip(model.partition.subsets, sites, strict=True)
    subsets = [replace(subset, sites=tuple(own)) for subset, own in pairs]
    more = [f"exclude {site_ranges(tuple(excluded))};"] if excluded else []
    if declared.other_sites:
        subsets.append(Subset("other", declared.other_sites, model.substitutions[0]))
        more.append(f"[subset{len(subsets)} is not DNA, and had no part in the comparison.]")
        if len(numbers := priors.multipliers.numbers) > 1:
            priors = replace(priors, multipliers=priors.multipliers._replace(numbers=(*numbers, 1)))
    partition = replace(model.partition, subsets=tuple(subsets))
    whole = Model(model.substitution, priors, partition)
    return mrbayes_commands(whole, last_is_other=bool(declared.other_sites)) + more
