"""The model's parameters in each draw, under our names and MrBayes's."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alphabets import DNA, PROTEIN, RESTRICTION
from treevidence.mcmc.results import Draws
from treevidence.models.parameters import SubsetValues, layout_of
from treevidence.models.specification import Model
from treevidence.models.substitution import PAIRS, Substitution
from treevidence.trees.consensus import Interval

_KAPPA_TIES = "010010"
_RESIDUES = "Ala Arg Asn Asp Cys Gln Glu Gly His Ile Leu Lys Met Phe Pro Ser Thr Trp Tyr Val"
# Each state under our name and MrBayes's.
_STATES = {
    "dna": {base: base for base in DNA.states},
    "protein": dict(zip(PROTEIN.states, _RESIDUES.split(), strict=True)),
    "restriction": {state: state for state in RESTRICTION.states},
}


class Trace(NamedTuple):
    name: str
    mrbayes_name: str | None  # None if MrBayes would not write it
    values: Floats


def parameter_traces(model: Model, draws: Draws) -> list[Trace]:
    """Under a partition, a name ends in the number of its subset, as in `shape{2}`."""
    branches = draws.topologies[0].branch_count
    subsets = layout_of(model).values(draws.points[:, branches:])
    divided = len(subsets) > 1
    traces = [Trace("tree_length", "TL" + "{all}" * divided, draws.points[:, :branches].sum(1))]
    for number, values in enumerate(subsets, 1):
        end = f"{{{number}}}" * divided
        for prior, trace in _of_subset(model.substitutions[number - 1], values, divided):
            written = trace.mrbayes_name and getattr(model.priors, prior).family != "fixed"
            theirs = f"{trace.mrbayes_name}{end}" if written else None
            traces.append(Trace(trace.name + end, theirs, trace.values))
    return traces


def _of_subset(
    substitution: Substitution, values: SubsetValues, divided: bool
) -> Iterator[tuple[str, Trace]]:
    has_kappa = substitution.ties == _KAPPA_TIES
    if has_kappa:
        yield "rates", Trace("kappa", "kappa", values.rates[:, 1] / values.rates[:, 0])
    if len(set(substitution.ties)) > 1:
        for pair, rates in zip(PAIRS, values.rates.T, strict=True):
            theirs = None if has_kappa else f"r({pair[0]}<->{pair[1]})"
            yield "rates", Trace(f"rate_{pair}", theirs, rates)
    if substitution.free_frequencies:
        states = _STATES[substitution.kind]
        for state, frequencies in zip(states, values.frequencies.T, strict=True):
            yield "frequencies", Trace(f"frequency_{state}", f"pi({states[state]})", frequencies)
    if substitution.categories > 1:
        yield "shape", Trace("shape", "alpha", values.shape)
    if substitution.invariant:
        yield "pinvar", Trace("pinvar", "pinvar", values.pinvar)
    if divided:
        yield "multipliers", Trace("multiplier", "m", values.multiplier)


def parameter_columns(traces: list[Trace]) -> dict[str, list[Any]]:
    intervals = zip(*(Interval.of(trace.values) for trace in traces), strict=True)
    names = [trace.name for trace in traces]
    return {"parameter": names, **dict(zip(Interval._fields, map(list, intervals), strict=True))}


def samples_p(traces: list[Trace], draws: Draws, remark: str) -> str:
    """MrBayes's .p file, with a row for each tree of the .t file."""
    columns = {"LnL": draws.log_likelihoods, "LnPr": draws.log_priors}
    columns |= {trace.mrbayes_name: trace.values for trace in traces if trace.mrbayes_name}
    rows = (
        "\t".join([str(draw), *(f"{value:.8e}" for value in row)])
        for draw, row in enumerate(np.column_stack(list(columns.values())).tolist())
    )
    return "\n".join([f"[{remark}]", "\t".join(["Gen", *columns]), *rows, ""])
