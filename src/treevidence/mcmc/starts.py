"""Trees for chains to start from, which keep to the constraints."""

from dataclasses import replace
from threading import Event

import numpy as np

from treevidence.arrays import Floats
from treevidence.likelihood.kernels import kernel_for
from treevidence.mcmc.context import RunContext, Stream, Walker
from treevidence.models.mixed import FIRST_PROTEIN
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import Distribution
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
from treevidence.trees.constrained_trees import constrained
from treevidence.trees.starting_trees import random_parsimony
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt
from treevidence.treesearch.good_tree import SEARCH_WORK, fit_tree

_DEAREST_SEARCH = 2e-3  # seconds of one likelihood; above this, other peaks are not looked for
_FIT_LIKELIHOODS = 1500  # about what a fit costs
_MENDING_PASSES = 30


def fitted_point(
    context: RunContext, near: Topology | None, seconds: float, stop: Event
) -> Floats | None:
    """The highest mode on one tree, if the model has parameters and `seconds` of work suffice.

    On saturated data the shape and the rates have several peaks, which no small move crosses.
    """
    plain = _plain(context.model)
    if kernel_for(plain).is_fast or _FIT_LIKELIHOODS * context.costs.likelihood > seconds:
        return None
    topology = near or random_parsimony(context.alignment, context.rng(Stream.FIRST_FIT))
    halt = Halt(lambda: stop.is_set() or context.deadline.is_near())
    work = SEARCH_WORK if context.costs.likelihood < _DEAREST_SEARCH else 0
    point = fit_tree(context.alignment, topology, plain, halt, work).point
    if not np.all((point > 1e-12) & (point < 1e12)):
        return None
    lengths, layout = point[: topology.branch_count], layout_of(context.model)
    fitted = dict(zip(layout_of(plain).names, point[len(lengths) :], strict=True))
    return np.append(lengths, list(map(fitted.get, layout.names, layout.start)))


def _plain(model: Model) -> Model:
    """The nearest model that the optimiser can fit. Its coordinates are among the model's."""

    def unmixed(part: Substitution) -> Substitution:
        matrix = mrbayes_matrix(FIRST_PROTEIN) if part.kind == "protein" else None
        return replace(part, is_mixed=False, matrix=matrix) if part.is_mixed else part

    if model.partition is None:
        return replace(model, substitution=unmixed(model.substitution))
    priors = model.subset_priors
    if len(model.multiplied) < len(priors):
        priors = tuple(replace(each, multipliers=Distribution("fixed")) for each in priors)
    subsets = tuple(
        replace(subset, substitution=unmixed(part), priors=own)
        for subset, part, own in zip(
            model.partition.subsets, model.substitutions, priors, strict=True
        )
    )
    return replace(model, partition=replace(model.partition, subsets=subsets))


def new_walker(
    context: RunContext,
    rng: np.random.Generator,
    near: Topology | None = None,
    fitted: Floats | None = None,
) -> Walker:
    """All its branches are equally long. `fitted`, a point of any tree, gives the rest."""
    topology = near or random_parsimony(context.alignment, rng)
    if context.allowed_tree is not None:
        mended = constrained(topology, context.model.constraints, rng, _MENDING_PASSES)
        topology = mended or context.allowed_tree
    states, branches = context.alignment.states, topology.branch_count
    if fitted is None:
        seen = (context.alignment.state_counts() > 0).sum(axis=0)
        changes = 1 + 2 * np.maximum(seen - 1, 0).sum()
        length = min(changes / states.shape[1] / branches, context.model.prior_mean or 0.1, 0.1)
        coordinates = layout_of(context.model).start
    else:
        length, coordinates = fitted[:branches].mean(), fitted[branches:]
    return Walker(topology.parents.copy(), np.append(np.full(branches, length), coordinates), rng)
