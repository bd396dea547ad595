"""A methods paragraph for the user's paper, and the works that it cites."""

import math

from treevidence._version import __version__
from treevidence.comparison.candidates import DEFAULT_MATRICES
from treevidence.mcmc.results import PosteriorSample
from treevidence.models.specification import Model
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.verdict import rooting, with_error

_WORKS = {
    "Fourment et al. 2020": "Fourment M, Magee AF, Whidden C, Bilge A, Matsen FA, Minin VN (2020). "
    "19 dubious ways to compute the marginal likelihood of a phylogenetic tree topology. "
    "Systematic Biology 69: 209-220.",
    "Meng and Wong 1996": "Meng X-L, Wong WH (1996). Simulating ratios of normalizing constants "
    "via a simple identity: a theoretical exploration. Statistica Sinica 6: 831-860.",
    "Rannala et al. 2012": "Rannala B, Zhu T, Yang Z (2012). Tail paradox, partial "
    "identifiability, and influential priors in Bayesian branch length inference. Molecular "
    "Biology and Evolution 29: 325-335.",
    "Yang 1994": "Yang Z (1994). Maximum likelihood phylogenetic estimation from DNA sequences "
    "with variable rates over sites: approximate methods. Journal of Molecular Evolution 39: "
    "306-314.",
}
_SUBJECTS = {
    "branches": "branch lengths",
    "rates": "substitution rates",
    "frequencies": "base frequencies",
    "shape": "gamma shape",
    "pinvar": "proportion of invariant sites",
    "multipliers": "relative rates of subsets",
}


def methods_paragraph(findings: Findings) -> str:
    sample, (taxa, sites) = findings.sample, findings.alignment.states.shape
    diagnostics = sample.diagnostics
    sentences = [
        f"We inferred the posterior distribution of unrooted trees from {taxa:,} sequences and "
        f"{sites:,} sites with treevidence {__version__} (seed {findings.limits.seed}).",
        _model(findings),
        _priors(findings.model),
        f"We sampled topologies, branch lengths and parameters with {diagnostics.runs} Markov "
        "chains, by local rearrangements and by proposals of clades, whole trees and parameters "
        "that were fitted to the earlier samples of all the chains.",
        _outcome(sample),
        "We summarised the posterior by its majority-rule consensus, with each branch's mean "
        "length over the sampled trees that had it.",
        rooting(findings).replace("Rooted", "It was rooted", 1),
    ]
    if findings.clades:
        sentences.append(
            "We measured support for a group's monophyly by the posterior odds of the trees that "
            "have it against those that do not."
        )
    return " ".join(sentences)


def works_cited(paragraph: str) -> list[str]:
    software = (
        f"The treevidence developers. treevidence {__version__}: marginal likelihoods and "
        "posterior probabilities of phylogenetic tree topologies. Software."
    )
    return [software, *(work for key, work in _WORKS.items() if key in paragraph)]


def _outcome(sample: PosteriorSample) -> str:
    ending = "converged" if sample.tree_converged else "were stopped before they had converged"
    if not math.isfinite(error := sample.diagnostics.split_error):
        return f"The chains {ending}, too early for their errors to be measured."
    text = (
        f"The chains {ending} on the tree; the root mean square Monte Carlo error of split "
        f"probabilities above 0.01 was {error:.2g}."
    )
    if not math.isfinite(sample.log_evidence):
        return text
    return (
        f"{text} The log marginal likelihood over all trees was "
        f"{with_error(sample.log_evidence, sample.log_evidence_se)} (standard error), by bridge "
        "sampling (Meng and Wong 1996; Fourment et al. 2020) between the chains and that "
        "distribution."
    )


def _model(findings: Findings) -> str:
    model = findings.model
    text = f"The substitution model was {model.name}"
    if findings.models is not None:
        matrices = ", ".join(DEFAULT_MATRICES)
        text += f", chosen from {matrices} and their +I, +G and +I+G variants"
        text += " by its marginal likelihood on one tree"
        if findings.compared_taxa < len(findings.taxa):
            text += f" of {findings.compared_taxa} of the sequences"
        if findings.is_choice_cut:
            text += ", as far as time allowed"
    if counts := sorted({part.categories for part in model.substitutions} - {1}):
        text += (
            f". Rates across sites had {' or '.join(map(str, counts))} gamma categories (Yang 1994)"
        )
    if model.partition is not None:
        subsets = ", ".join(subset.name for subset in model.partition.subsets)
        text += f". Each subset of the sites ({subsets}) had its own parameters, on one shared tree"
    return text + "."


def _priors(model: Model) -> str:
    priors = model.used_priors
    mean = model.prior_mean
    priors["branches"] += f", of mean {mean:g}" if mean else " (Rannala et al. 2012)"
    listed = "; ".join(f"{_SUBJECTS[name]}, {prior}" for name, prior in priors.items())
    return (
        "All topologies had equal prior probability. "
        f"The other priors, in MrBayes's notation, were: {listed}."
    )
