"""The one place that chooses between the fast kernel for plain JC69 and the general one."""

from collections.abc import Callable
from typing import NamedTuple

from treevidence.data.alignment import Alignment
from treevidence.data.patterns import Patterns, padded_jc69_patterns, subset_patterns
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.likelihood.by_point.general import GeneralLikelihood
from treevidence.likelihood.by_point.jc69 import JC69Likelihood
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
from treevidence.trees.topology import Topology


class Kernel(NamedTuple):
    likelihood: Callable[[Alignment, Topology, Model], LogLikelihood]
    patterns: Callable[[Alignment, Model], list[Patterns]]  # they are kept with the alignment
    # It needs no matrices and has no parameters but the lengths, so callers can afford far more.
    is_fast: bool


_JC69 = Kernel(
    lambda alignment, topology, _: JC69Likelihood(alignment, topology),
    lambda alignment, _: [padded_jc69_patterns(alignment)],
    is_fast=True,
)
_GENERAL = Kernel(
    GeneralLikelihood,
    lambda alignment, model: subset_patterns(alignment, model.subset_sites),
    is_fast=False,
)


def kernel_for(model: Model) -> Kernel:
    return _JC69 if model.substitutions == (Substitution(),) else _GENERAL
