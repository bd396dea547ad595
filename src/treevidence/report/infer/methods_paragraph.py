"""A methods paragraph for the user's paper."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from treevidence._version import __version__
from treevidence.comparison.candidates import DEFAULT_MATRICES
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import Kind
from treevidence.formats.mrbayes.model_writer import ordered_sites
from treevidence.mcmc.results import PosteriorSample
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.specification import Model
from treevidence.models.substitution import Coding, Substitution
from treevidence.report import terms
from treevidence.report.infer.citations import OF_MATRIX
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.verdict import rooting, with_error

_CANDIDATES: dict[Kind, str] = {
    "dna": f"{', '.join(DEFAULT_MATRICES)} and their +I, +G and +I+G variants",
    "protein": f"{', '.join(MATRIX_NAMES)} and their variants with +F, +I and +G",
    "standard": "Mk+ASC and Mk+G+ASC",
    "restriction": "F81 and F81+G",
}
_CONDITIONS: dict[Coding, str] = {
    "variable": "variable (Lewis 2001)",
    "informative": "parsimony-informative (after Lewis 2001)",
    "noabsencesites": "present in some taxon (Felsenstein 1992)",
    "nopresencesites": "absent in some taxon (after Felsenstein 1992)",
}
_STATES = {"dna": "base", "protein": "amino acid"}
_SUBJECTS = {
    "branches": "branch lengths",
    "rates": "substitution rates",
    "shape": "gamma shape",
    "pinvar": "proportion of invariant sites",
    "multipliers": "relative rates of subsets",
}


def methods_paragraph(findings: Findings) -> str:
    sample, data = findings.sample, _data(findings.alignment)
    diagnostics = sample.diagnostics
    sentences = [
        f"We inferred the posterior distribution of unrooted trees from {data} with treevidence "
        f"{__version__} (seed {findings.limits.seed}).",
        *_model(findings),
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


def _data(alignment: Alignment) -> str:
    (taxa, sites), kinds = alignment.states.shape, alignment.kinds
    if kinds == ("dna",):
        return f"{taxa:,} sequences and {sites:,} sites"
    counts = (f"{len(alignment.sites_of(kind)):,} {terms.COLUMNS_OF[kind]}" for kind in kinds)
    return f"{_listed(counts)} of {taxa:,} taxa"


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


def _model(findings: Findings) -> list[str]:
    model, kinds = findings.model, findings.alignment.kinds
    parts, columns = model.substitutions, terms.columns(kinds)
    subject = "substitution model" if terms.are_sequences(kinds) else "model"
    sentences = [f"The {subject} was {model.name}{_choice(findings)}."]
    sentences += dict.fromkeys(filter(None, (_process(part, findings.alignment) for part in parts)))
    sentences += _conditions(model)
    if counts := sorted({part.categories for part in parts} - {1}):
        is_partial = kinds != ("dna",) and any(part.categories == 1 for part in parts)
        sentences.append(
            f"{'Under +G, rates' if is_partial else 'Rates'} across {columns} had "
            f"{' or '.join(map(str, counts))} gamma categories (Yang 1994)."
        )
    if model.partition is not None:
        subsets = ", ".join(subset.name for subset in model.partition.subsets)
        sentences.append(
            f"Each subset of the {columns} ({subsets}) had its own parameters, on one shared tree."
        )
    return sentences


def _choice(findings: Findings) -> str:
    if findings.models is None:
        return ""
    kinds = findings.alignment.kinds
    if len(kinds) == 1:
        text = f", chosen from {_CANDIDATES[kinds[0]]}"
    else:
        kinds = findings.chosen_kinds
        among = (f"for the {terms.COLUMNS_OF[kind]} from {_CANDIDATES[kind]}" for kind in kinds)
        text = ", chosen" + f" ({'; '.join(among)})" * bool(kinds)
    text += " by its marginal likelihood on one tree"
    if findings.compared_taxa < len(findings.taxa):
        rows = "sequences" if terms.are_sequences(findings.alignment.kinds) else "taxa"
        text += f" of {findings.compared_taxa} of the {rows}"
    if "protein" in kinds:
        text += ", after a screen of the protein matrices by their highest posterior density"
    return text + ", as far as time allowed" * findings.is_choice_cut


def _process(part: Substitution, alignment: Alignment) -> str:
    """What the name of a model does not tell, for data other than DNA."""
    if part.kind == "standard":
        ordered = len(ordered_sites(alignment))
        order = f"{ordered:,} of them could change only to a neighbouring state"
        return (
            "Standard characters followed the Mk model (Lewis 2001), each with its own number of "
            f"equally frequent states; {order if ordered else 'all were unordered'}."
        )
    frequencies = "frequencies as parameters" if part.free_frequencies else "equal frequencies"
    if part.kind == "restriction":
        return f"Binary characters under {part.matrix_name} had two states, with {frequencies}."
    if part.kind == "dna":
        return ""
    rates = "equal rates of exchange"
    if matrix := part.matrix:
        rates = f"the rates of exchange in the file {matrix.name}"
        if matrix.name in OF_MATRIX:
            rates = f"the rates of exchange of {matrix.name} ({OF_MATRIX[matrix.name]})"
        if not part.free_frequencies and len(set(matrix.frequencies)) > 1:
            frequencies = "that matrix's frequencies"
    name = replace(part, categories=1, invariant=False, coding="all").name
    return f"Under {name}, amino acids had {rates}, with {frequencies}."


def _conditions(model: Model) -> Iterator[str]:
    """Subsets of one kind may differ in their coding, and are then named."""
    parts = model.substitutions
    names = [subset.name for subset in model.partition.subsets] if model.partition else [""]
    for coding, condition in _CONDITIONS.items():
        if own := [name for name, part in zip(names, parts, strict=True) if part.coding == coding]:
            where = f" in {_listed(own)}" * (len(own) < len(parts))
            yield (
                f"The likelihood of each character{where} was conditioned on its being "
                f"{condition}, and any that were not had been left out."
            )


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _priors(model: Model) -> str:
    priors = model.used_priors
    mean = model.prior_mean
    priors["branches"] += f", of mean {mean:g}" if mean else " (Rannala et al. 2012)"
    kinds = {part.kind for part in model.substitutions if part.free_frequencies}
    states = _STATES.get(kinds.pop(), "state") if len(kinds) == 1 else "state"
    subjects = _SUBJECTS | {"frequencies": f"{states} frequencies"}
    listed = "; ".join(f"{subjects[name]}, {prior}" for name, prior in priors.items())
    return (
        "All topologies had equal prior probability. "
        f"The other priors, in MrBayes's notation, were: {listed}."
    )
