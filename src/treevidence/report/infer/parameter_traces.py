"""The model's parameters in each draw, under our names and MrBayes's."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alphabets import DNA, PROTEIN, RESTRICTION
from treevidence.mcmc.results import Draws
from treevidence.models.mixed import MIXED_TIES
from treevidence.models.mrbayes_prior import mrbayes_log_prior
from treevidence.models.parameters import SubsetValues, layout_of
from treevidence.models.specification import Model
from treevidence.models.substitution import PAIRS, Substitution
from treevidence.report.infer.model_table import KAPPA_TIES, parameters_of
from treevidence.trees.consensus import Interval

_RESIDUES = "Ala Arg Asn Asp Cys Gln Glu Gly His Ile Leu Lys Met Phe Pro Ser Thr Trp Tyr Val"
# Each state under our name and MrBayes's.
_STATES = {
    "dna": {base: base for base in DNA.states},
    "protein": dict(zip(PROTEIN.states, _RESIDUES.split(), strict=True)),
    "restriction": {state: state for state in RESTRICTION.states},
}


class Trace(NamedTuple):
    name: str
    values: Floats
    shared_name: str  # the same for the subsets that share the parameter, as in `shape{1,3}`


class _Column(NamedTuple):
    kind: str  # a field of Priors
    name: str | None  # None if only MrBayes writes it
    mrbayes_name: str | None
    values: np.ndarray


def parameter_traces(model: Model, draws: Draws) -> list[Trace]:
    """Under a partition, a name ends in the number of its subset, as in `shape{2}`."""
    branches = draws.topologies[0].branch_count
    traces = [Trace("tree_length", draws.points[:, :branches].sum(1), "tree_length")]
    for subset, columns in enumerate(_by_subset(model, draws)):
        for kind, name, _, values in columns:
            if name:
                own, shared = (_ending(model, s) for s in ((subset,), model.sharing(kind, subset)))
                traces.append(Trace(name + own, values, name + shared))
    return traces


def parameter_columns(traces: list[Trace], *, has_intervals: bool) -> dict[str, list[Any]]:
    intervals = [Interval.of(trace.values) for trace in traces]
    columns = zip(*(each if has_intervals else each.mean_alone for each in intervals), strict=True)
    names = [trace.name for trace in traces]
    return {"parameter": names, **dict(zip(Interval._fields, map(list, columns), strict=True))}


def samples_p(model: Model, draws: Draws, remark: str) -> str:
    """MrBayes's .p file, with a row for each tree of the .t file."""
    tree, everyone = draws.topologies[0], tuple(range(len(model.substitutions)))
    columns: dict[str, np.ndarray] = {
        "Gen": np.arange(len(draws.points)),
        "LnL": draws.log_likelihoods,
        "LnPr": mrbayes_log_prior(model, tree.tip_count, draws.points),
        f"TL{_ending(model, everyone)}": draws.points[:, : tree.branch_count].sum(1),
    }
    by_subset = _by_subset(model, draws)
    estimated = (each for each in parameters_of(model) if not each.is_fixed)
    # It puts kappa before all other rates, and the matrix of proteins at the very end.
    for each in sorted(estimated, key=lambda p: (p.prior == "mixed") - (p.subject == "kappa")):
        groups = [(s,) for s in each.subsets] if each.kind == "multipliers" else [each.subsets]
        for group in groups:
            for kind, _, name, values in by_subset[group[0]]:
                if name and kind == each.kind:
                    columns[name + _ending(model, group)] = values
    form = "\t".join("%d" if values.dtype.kind == "i" else "%.8e" for values in columns.values())
    rows = (form % tuple(row) for row in np.column_stack(list(columns.values())).tolist())
    return "\n".join([f"[{remark}]", "\t".join(columns), *rows, ""])


def _ending(model: Model, subsets: tuple[int, ...]) -> str:
    if len(model.substitutions) == 1:
        return ""
    numbers = ",".join(str(subset + 1) for subset in subsets)
    return "{all}" if len(subsets) == len(model.substitutions) else f"{{{numbers}}}"


def _by_subset(model: Model, draws: Draws) -> list[list[_Column]]:
    subsets = layout_of(model).values(draws.points[:, draws.topologies[0].branch_count :])
    pairs = zip(model.substitutions, subsets, strict=True)
    return [list(_of_subset(part, values, len(subsets) > 1)) for part, values in pairs]


def _of_subset(part: Substitution, values: SubsetValues, divided: bool) -> Iterator[_Column]:
    has_kappa = part.ties == KAPPA_TIES
    if has_kappa:
        yield _Column("rates", "kappa", "kappa", values.rates[:, 1] / values.rates[:, 0])
    if len(set(part.ties)) > 1:
        for pair, rates in zip(PAIRS, values.rates.T, strict=True):
            theirs = None if has_kappa else f"r({pair[0]}<->{pair[1]})"
            yield _Column("rates", f"rate_{pair}", theirs, rates)
    if part.is_mixed and part.kind == "dna":
        groups = np.array([len(set(ties)) for ties in MIXED_TIES])
        yield _Column("rates", None, "gtrsubmodel", values.matrix)
        yield _Column("rates", None, "k_revmat", groups[values.matrix])
    elif part.is_mixed:
        yield _Column("rates", None, "aamodel", values.matrix)
    if part.free_frequencies:
        states = _STATES[part.kind]
        for state, frequencies in zip(states, values.frequencies.T, strict=True):
            yield _Column("frequencies", f"frequency_{state}", f"pi({states[state]})", frequencies)
    if part.categories > 1:
        yield _Column("shape", "shape", "alpha", values.shape)
    if part.invariant:
        yield _Column("pinvar", "pinvar", "pinvar", values.pinvar)
    if divided:
        yield _Column("multipliers", "multiplier", "m", values.multiplier)
