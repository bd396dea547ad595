"""A methods paragraph for the user's paper: the data, the sampling, and what came of it."""

import math

from treevidence._version import __version__
from treevidence.data.alignment import Alignment
from treevidence.mcmc.diagnostics.convergence import rounded_error
from treevidence.models.parameters import layout_of
from treevidence.report import terms
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.model_sentences import model_sentences
from treevidence.report.infer.verdict import rooting, with_error


def methods_paragraph(findings: Findings) -> str:
    subject = "the posterior distribution of unrooted trees"
    if findings.is_topology_fixed:
        subject = "the posterior distribution of branch lengths on a fixed, unrooted topology"
    verb = "inferred" if findings.has_supports else "set out to infer"
    sentences = [
        f"We {verb} {subject} from {_data(findings.alignment)} with treevidence {__version__} "
        f"(seed {findings.limits.seed}).",
        *model_sentences(findings),
        *_sampling(findings),
        *_evidence(findings),
        *_summary(findings),
        *_clades(findings),
    ]
    return " ".join(sentences)


def _data(alignment: Alignment) -> str:
    (taxa, sites), kinds = alignment.states.shape, alignment.kinds
    if kinds == ("dna",):
        return f"{taxa:,} sequences and {sites:,} sites"
    counts = (f"{len(alignment.sites_of(kind)):,} {terms.COLUMNS_OF[kind]}" for kind in kinds)
    return f"{terms.listed(counts)} of {taxa:,} taxa"


def _sampling(findings: Findings) -> list[str]:
    sample, diagnostics = findings.sample, findings.sample.diagnostics
    if not math.isfinite(diagnostics.split_error):
        return [
            "The analysis was stopped before sampling had begun, so its trees are only those that "
            f"{diagnostics.runs} of its Markov chains had reached, and not a sample of the "
            "posterior."
        ]
    is_free = not findings.is_topology_fixed
    sampled = ["topologies"] * is_free + ["branch lengths"]
    sampled += ["parameters"] * bool(layout_of(findings.model).size)
    has_start = findings.compared_taxa == len(findings.taxa) and findings.models is not None
    has_start &= not findings.model.constraints  # they may have changed that tree
    ending = "converged" if sample.tree_converged else "were stopped before they had converged"
    if is_free:
        error = rounded_error(diagnostics.split_error, findings.limits.precision)
        ending += (
            " on the tree; the root mean square Monte Carlo error of split probabilities above "
            f"0.01 was {error:g}"
        )
    return [
        f"We sampled {terms.listed(sampled)} with {diagnostics.runs} Markov chains, by local moves "
        "and by proposals that were fitted to the earlier samples of all the chains.",
        "The chains were therefore not independent"
        f"{', and two began from the tree that served to compare models' * has_start}.",
        f"We discarded the first {diagnostics.discarded_sweeps / diagnostics.sweeps:.0%} of their "
        "steps as burn-in.",
        f"The chains {ending}.",
    ]


def _evidence(findings: Findings) -> list[str]:
    sample = findings.sample
    if not sample.has_normaliser:
        return [
            "We give no marginal likelihood, since the topologies that keep to the constraints "
            "could not be counted."
        ]
    if not math.isfinite(sample.log_evidence):
        return []
    scope = "over all trees" + " that keep to the constraints" * bool(findings.model.constraints)
    return [
        f"The log marginal likelihood {'of that topology' if findings.is_topology_fixed else scope}"
        f" was {'provisionally ' * (not sample.tree_converged)}"
        f"{with_error(sample.log_evidence, sample.log_evidence_se)} (standard error), by bridge "
        "sampling (Meng and Wong 1996; Fourment et al. 2020) between the chains and a distribution "
        "fitted to their earlier samples."
    ]


def _summary(findings: Findings) -> list[str]:
    sentences = [
        "We summarised the trees by their majority-rule consensus, with each branch's mean length "
        "over the trees that had it."
    ]
    if findings.is_topology_fixed:
        sentences = ["We summarised the trees by each branch's mean length."]
    if not findings.has_supports:
        sentences.append("They were too few to give supports or intervals.")
    if findings.outgroup:
        sentences.append(rooting(findings).replace("Rooted", "The tree was rooted", 1))
    else:
        sentences.append("The tree was drawn with its root at the midpoint.")
    if wandering := findings.wandering:
        names = terms.listed(findings.taxa[tip] for tip in wandering.tips)
        sentences.append(
            f"We made a second consensus after pruning {names} from the sampled trees, as a greedy "
            "search (after Aberer et al. 2013) found that this raised the supports."
        )
    return sentences


def _clades(findings: Findings) -> list[str]:
    if not findings.clades:
        return []
    unsettled = [name for name, odds in findings.odds.items() if odds.stop != "converged"]
    text = (
        "We measured support for a group's monophyly by the posterior odds of the trees that have "
        "it against those that do not"
    )
    return [
        f"{text}; those of {terms.listed(unsettled)} had not converged."
        if unsettled
        else f"{text}."
    ]
