"""The one place that chooses a kernel: for plain JC69, for other DNA, or for all the rest."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from treevidence.data.alignment import Alignment
from treevidence.data.patterns import Patterns, padded_jc69_patterns, subset_patterns
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.likelihood.by_point.any_states import StatesLikelihood
from treevidence.likelihood.by_point.general import GeneralLikelihood
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.likelihood.by_site.parts import is_plain_jc69
from treevidence.models.ascertainment import is_conditioned
from treevidence.models.specification import Model
from treevidence.trees.topology import Topology


class Kernel(NamedTuple):
    likelihood: Callable[[Alignment, Topology, Model], LogLikelihood]
    patterns: Callable[[Alignment, Model], list[Patterns]]  # by subset; kept with the alignment
    # It needs no matrices and has no parameters but the lengths, so callers can afford far more.
    is_fast: bool


def _first_patterns(alignment: Alignment, model: Model) -> list[Patterns]:
    """Only a subset of standard characters can have others, in other alphabets."""
    parts = subset_patterns(alignment, model.subset_sites)
    return [next(own) for _, own in groupby(parts, lambda part: part.subset)]


_JC69 = Kernel(
    lambda alignment, topology, _: JC69Likelihood(alignment, topology),
    lambda alignment, _: [padded_jc69_patterns(alignment)],
    is_fast=True,
)
_GENERAL = Kernel(GeneralLikelihood, _first_patterns, is_fast=False)
_ANY_STATES = Kernel(StatesLikelihood, _first_patterns, is_fast=False)


def kernel_for(model: Model) -> Kernel:
    parts = model.substitutions
    if any(each.is_mixed for each in parts) or 0 < len(model.multiplied) < len(parts):
        raise ValueError("only the chain has mixed matrices, and multipliers for some subsets")
    if is_conditioned(model) or any(each.kind != "dna" for each in parts):
        return _ANY_STATES
    return _JC69 if is_plain_jc69(model) else _GENERAL
