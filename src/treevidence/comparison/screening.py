"""Narrow down the protein matrices by the heights of their peaks, which need no Hessian.

Models that differ only in their matrix have the same parameters, and peaks of nearly the same
width. So their heights differ much as their marginal likelihoods do.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from treevidence.arrays import Floats
from treevidence.comparison.evidence import carried_over
from treevidence.comparison.lineup import Lineup
from treevidence.comparison.ranking import CONTENDING, LAPLACE_ERROR
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.marginal.fits.mode import Mode, density_objective
from treevidence.marginal.posterior import Posterior
from treevidence.models.specification import Model
from treevidence.models.substitution import DEFAULT_CATEGORIES, Substitution
from treevidence.threads import map_in_threads
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt, OutOfTimeError
from treevidence.treesearch.landscape import likelihood_size

_TOLERANCE = 0.2  # of a height
_LARGEST_FOR_ALL = 3e6  # a likelihood's size, beyond which each model takes minutes
_MOST_QUICK = 3  # matrices that go on with their own frequencies, and as many with free ones


def screen_matrices(
    lineup: Lineup,
    topology: Topology,
    *,
    quick: bool,
    threads: int,
    is_late: Callable[[], bool],
    on_job: Callable[[], None],
) -> list[Substitution]:
    """The models of proteins that are worth estimating, those of the best matrix first.

    Each matrix is fitted under +G and under +F+G, to all the proteins as one subset. Those near
    the best of either form go on, with each kind of rates across sites. Unless it is `quick` or the
    alignment large, every matrix also goes on under +G, to show how far behind it is.
    """
    options, priors = lineup.options["protein"], lineup.frames[0].priors
    alignment = lineup.alignment.of_sites(lineup.open_sites("protein"))

    def climbs(models: Sequence[Model], near: tuple[Model, Floats] | None) -> dict[Model, Mode]:
        def climb(model: Model, stop: Event) -> Mode | None:
            start = near and carried_over(*near, model)
            return _peak(alignment, topology, model, start, Halt(is_late, stop))

        modes = zip(models, map_in_threads(climb, models, threads, on_job), strict=True)
        return {model: mode for model, mode in modes if mode}

    kept, near = [], None
    for is_free in False, True:
        probes = [o for o in options if o == _probe(o) and o.free_frequencies == is_free]
        first, *others = (Model(probe, priors) for probe in probes)
        if peaks := climbs([first], near):
            near = first, peaks[first].point
        peaks |= climbs(others, near)
        ranked = sorted(peaks, key=lambda model: -peaks[model].value)
        level = peaks[ranked[0]].value - CONTENDING - LAPLACE_ERROR if peaks else math.inf
        close = [model for model in ranked if peaks[model].value >= level]
        # A matrix that could not be fitted here gets its chance, or its reason, in the ranking.
        unknown = [model for model in (first, *others) if model not in peaks]
        kept += [model.substitution for model in close[: _MOST_QUICK if quick else None] + unknown]
    forms = [option for probe in kept for option in options if _probe(option) == probe]
    shown = [o for o in options if o == _probe(o) and not o.free_frequencies]
    if quick or likelihood_size(lineup.alignment, lineup.model(lineup.first)) > _LARGEST_FOR_ALL:
        shown = []
    return list(dict.fromkeys([kept[0], *forms, *shown]))


def _probe(substitution: Substitution) -> Substitution:
    return replace(substitution, categories=DEFAULT_CATEGORIES, invariant=False)


def _peak(
    alignment: Alignment, topology: Topology, model: Model, start: Floats | None, halt: Halt
) -> Mode | None:
    try:
        if halt.is_set():
            return None
        posterior = Posterior.of_tree(alignment, topology, model)
        posterior.likelihood.stop = halt
        objective = density_objective(posterior, jacobian_power=0.5)
        with np.errstate(all="ignore"):
            return objective.climb(posterior.start if start is None else start, _TOLERANCE)
    except (OutOfTimeError, EstimationError):
        return None
