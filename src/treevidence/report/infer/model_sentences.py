"""What the methods paragraph says of the model, its priors and its constraints."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from treevidence.comparison.candidates import DEFAULT_MATRICES
from treevidence.data.alphabets import Kind
from treevidence.formats.mrbayes.model_writer import approximation_in_mrbayes, ordered_sites
from treevidence.models.mixed import MIXED_PROTEINS, MIXED_TIES
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.specification import Model
from treevidence.models.substitution import Coding
from treevidence.report import terms
from treevidence.report.infer.citations import OF_MATRIX
from treevidence.report.infer.findings import Findings
from treevidence.report.infer.model_table import (
    Parameter,
    named_constraints,
    numbered,
    parameters_of,
    priors_of,
)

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
_MOST_CONSTRAINTS, _MOST_TAXA = 4, 6  # that are spelt out


def model_sentences(findings: Findings) -> list[str]:
    model = findings.model
    processes = (_process(findings, subset) for subset in range(len(model.substitutions)))
    return [
        *_origin(findings),
        *_names(findings),
        *dict.fromkeys(filter(None, processes)),
        *_conditions(findings),
        *_categories(findings),
        *_sharing(model),
        _topologies(findings),
        *_priors(model),
    ]


def _origin(findings: Findings) -> Iterator[str]:
    if findings.follows_block:
        yield (
            "We took the model and its priors, but not the settings of the run, as MrBayes "
            "(Ronquist et al. 2012) would from the same file."
        )


def _names(findings: Findings) -> Iterator[str]:
    model, kinds = findings.model, findings.alignment.kinds
    subject = "substitution model" if terms.are_sequences(kinds) else "model"
    if model.partition and len(subsets := model.partition.subsets) > 1:
        names = "; ".join(f"{number}, {each.name}" for number, each in enumerate(subsets, 1))
        yield (
            f"The {terms.columns(kinds)} were divided into {len(subsets)} subsets ({names}), which "
            "shared one topology and one set of branch lengths."
        )
    owners: dict[str, list[int]] = {}
    for subset, part in enumerate(model.substitutions):
        owners.setdefault(part.name, []).append(subset)
    each = "; ".join(f"{name} for {numbered(own)}" for name, own in owners.items())
    yield f"The {subject} was {each if len(owners) > 1 else model.name}."
    if findings.models is not None:
        yield _choice(findings)


def _choice(findings: Findings) -> str:
    model, kinds = findings.model, findings.alignment.kinds
    subsets = model.partition.subsets if model.partition else ()
    if len(kinds) > 1:
        kinds = findings.chosen_kinds
        among = (f"for the {terms.COLUMNS_OF[kind]} from {_CANDIDATES[kind]}" for kind in kinds)
        text = f"Where none was given, it was chosen ({'; '.join(among)})"
    elif len(subsets) > 1:
        unnamed = [number for number, subset in enumerate(subsets) if not subset.substitution]
        where = "all subsets" if len(unnamed) == len(subsets) else numbered(unnamed)
        text = f"One model was chosen for {where} from {_CANDIDATES[kinds[0]]}"
    else:
        text = f"It was chosen from {_CANDIDATES[kinds[0]]}"
    text += " by its marginal likelihood on one tree"
    if findings.compared_taxa < len(findings.taxa):
        rows = "sequences" if terms.are_sequences(findings.alignment.kinds) else "taxa"
        text += f" of {findings.compared_taxa} of the {rows}"
    if "protein" in kinds:
        text += ", after a screen of the protein matrices by their highest posterior density"
    text += ", as far as time allowed" * findings.is_choice_cut
    return f"{text}; models that could not come near the best were passed over."


def _process(findings: Findings, subset: int) -> str:
    """What the name of a model does not tell."""
    part, priors = findings.model.substitutions[subset], findings.model.subset_priors[subset]
    if part.kind == "standard":
        ordered = len(ordered_sites(findings.alignment))
        order = f"{ordered:,} of them could change only to a neighbouring state"
        return (
            "Standard characters followed the Mk model (Lewis 2001), each with its own number of "
            f"equally frequent states; {order if ordered else 'all were unordered'}."
        )
    if part.kind == "dna":
        return part.is_mixed * (
            f"The mixed model of nucleotides averaged over all {len(MIXED_TIES)} time-reversible "
            "rate matrices (Huelsenbeck et al. 2004), with equal prior probabilities."
        )
    if part.is_mixed:
        return (
            "The mixed model of amino acids averaged over MrBayes's tables (Ronquist et al. 2012) "
            f"of {terms.listed(MIXED_PROTEINS)}, each with its own frequencies, and with equal "
            "prior probabilities."
        )
    frequencies = "equal frequencies"
    if part.free_frequencies:
        is_fixed = priors.frequencies.family == "fixed"
        frequencies = "fixed frequencies" if is_fixed else "frequencies as parameters"
    if part.kind == "restriction":
        return f"Binary characters under {part.matrix_name} had two states, with {frequencies}."
    rates = "equal rates of exchange"
    if matrix := part.matrix:
        rates = f"the rates of exchange in the file {matrix.name}"
        if (published := matrix.name.removesuffix("-MrBayes")) in OF_MATRIX:
            rates = f"the rates of exchange of {published} ({OF_MATRIX[published]})"
            rates += " as MrBayes has them" * (published != matrix.name)
        if not part.free_frequencies and len(set(matrix.frequencies)) > 1:
            frequencies = "that matrix's frequencies"
    name = replace(part, categories=1, invariant=False, coding="all").name
    return f"Under {name}, amino acids had {rates}, with {frequencies}."


def _conditions(findings: Findings) -> Iterator[str]:
    """Subsets of one kind may differ in their coding, and are then named."""
    model, parts = findings.model, findings.model.substitutions
    for coding, condition in _CONDITIONS.items():
        if own := [subset for subset, part in enumerate(parts) if part.coding == coding]:
            where = f" in {numbered(own)}" * (len(own) < len(parts))
            yield (
                f"The likelihood of each character{where} was conditioned on its being "
                f"{condition}, and any that were not had been left out."
            )
    if findings.follows_block and approximation_in_mrbayes(model, findings.alignment):
        yield "Unlike MrBayes, we computed that condition for each character's number of states."


def _categories(findings: Findings) -> Iterator[str]:
    counts = {part.categories for part in findings.model.substitutions}
    if gammas := sorted(counts - {1}):
        yield (
            f"{'Under +G, rates' if 1 in counts else 'Rates'} across "
            f"{terms.columns(findings.alignment.kinds)} had {' or '.join(map(str, gammas))} gamma "
            "categories (Yang 1994)."
        )


def _sharing(model: Model) -> Iterator[str]:
    count = len(model.substitutions)
    if count == 1:
        return
    estimated = [p for p in parameters_of(model) if not p.is_fixed and p.kind != "multipliers"]
    shared: dict[tuple[int, ...], list[Parameter]] = {}
    for each in estimated:
        if len(each.subsets) > 1:
            shared.setdefault(each.subsets, []).append(each)
    for subsets, parameters in shared.items():
        owners = "all subsets" if len(subsets) == count else numbered(subsets)
        subjects = terms.listed(each.subject for each in parameters)
        yield f"{owners.capitalize()} shared their {subjects}."
    if any(len(each.subsets) == 1 for each in estimated):
        yield f"Each {'other ' * bool(shared)}parameter was estimated for one subset alone."
    own, columns = model.multiplied, terms.columns({part.kind for part in model.substitutions})
    mean = f"a rate multiplier, with a mean of 1 over their {columns}"
    if not own:
        yield "All subsets had the same mean rate."
    elif len(own) == count:
        yield f"The subsets each had {mean}."
    else:
        yield f"{numbered(own).capitalize()} each had {mean}; elsewhere it was 1."


def _topologies(findings: Findings) -> str:
    if findings.is_topology_fixed:
        return "The topology was not estimated."
    constraints = named_constraints(findings.model, findings.taxa)
    if not constraints:
        return "All topologies had equal prior probability."
    kinds = Counter(each.kind for each in constraints)
    summary = terms.listed(f"{count:,} {kind}" for kind, count in kinds.items())
    summary += " constraint" + "s" * (len(constraints) > 1)
    if len(constraints) <= _MOST_CONSTRAINTS:
        summary += f" ({'; '.join(each.text(_MOST_TAXA)[:-1] for each in constraints)})"
    return (
        f"We imposed {summary}. All topologies that complied had equal prior probability, and the "
        "others had none."
    )


def _priors(model: Model) -> Iterator[str]:
    (subject, branches), *others = priors_of(model)
    branches += " (Rannala et al. 2012)" * (not model.prior_mean)
    listed = "; ".join(f"{subject}, {prior}" for subject, prior in [(subject, branches), *others])
    yield f"The other priors, in MrBayes's notation, were: {listed}."
    if "beta(" in "".join(each.prior for each in parameters_of(model) if each.subject == "kappa"):
        yield "The beta prior of kappa was that of kappa / (1 + kappa)."
