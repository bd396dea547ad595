"""One good tree and its fitted parameters, quickly: what other analyses start from."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.data.recoding import as_bases
from treevidence.errors import EstimationError
from treevidence.marginal.fits.mode import density_objective
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.settings import DEFAULT_SEED
from treevidence.threads import map_in_threads
from treevidence.trees.starting_trees import starting_trees
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt, OutOfTimeError, never
from treevidence.treesearch.landscape import RADIUS, Landscape, Point

SEARCH_WORK = 3e10  # some three seconds

_MANY_TAXA = 100  # above this there is one climb, by short moves
_SHORT_RADIUS = 5
_STARTS = 4
# The parameters are fitted in stages, so that running out of time loses only the last.
_TOLERANCES = (30, 1, 0.01)
_STEPS_A_STAGE = 60  # it mostly takes ten


class GoodTree(NamedTuple):
    topology: Topology
    point: Floats  # the peak of its `Posterior` in square roots: lengths, then other coordinates
    rivals: tuple[Floats, ...] = ()  # its other peaks


def good_tree(
    alignment: Alignment,
    model: Model,
    *,
    seed: int = DEFAULT_SEED,
    threads: int = 1,
    is_late: Callable[[], bool] = never,
    quick: bool = False,
) -> GoodTree:
    """Climb from a few starts. Once `is_late()`, return the best so far.

    With `quick` there is one climb, by short moves, and no search for the parameters' other peaks.
    """
    is_short = quick or len(alignment.taxa) > _MANY_TAXA
    rough, starts = Landscape(as_bases(alignment), Model()), []
    for topology in starting_trees(alignment, np.random.default_rng(seed)):
        starts.append(rough.fit(topology))
        if len(starts) == (2 if is_short else _STARTS) or is_late():
            break
    starts.sort(key=lambda point: -point.height)
    halt, (topology, lengths, _) = Halt(is_late), starts[0]
    first = fit_tree(
        alignment, topology, model, halt, 0, np.append(lengths, layout_of(model).start)
    )
    if is_late():
        return first

    def climb(near: Point, stop: Event) -> Point:
        def is_over() -> bool:
            return stop.is_set() or is_late()

        radius = _SHORT_RADIUS if is_short else RADIUS
        landscape = Landscape(
            alignment, model, first.point, leaps=True, radius=radius, is_late=is_over
        )
        if near.topology == first.topology:
            near = near._replace(lengths=first.point[: len(near.lengths)])
        return landscape.climb(landscape.fit(near.topology, near.lengths), lambda _: is_over())

    distinct = list({point.topology: point for point in starts}.values())
    peaks = map_in_threads(climb, distinct[: 1 if is_short else None], threads)
    topology, lengths, _ = max(peaks, key=lambda point: point.height)
    start = np.append(lengths, first.point[len(lengths) :])
    if is_late():
        return GoodTree(topology, start)
    return fit_tree(alignment, topology, model, halt, 0 if quick else SEARCH_WORK, start)


def fit_tree(
    alignment: Alignment,
    topology: Topology,
    model: Model,
    halt: Halt,
    search_work: float = SEARCH_WORK,
    start: Floats | None = None,
) -> GoodTree:
    """Fit all the parameters of one tree, in a bounded number of steps.

    Then spend up to `search_work` of the likelihood's operations on finding higher peaks, as rates
    across sites can have on saturated data. If time runs out, return the last stage's point.
    """
    posterior = Posterior.of_tree(alignment, topology, model)
    posterior.likelihood.stop = halt
    objective = density_objective(posterior, jacobian_power=0.5)
    point = posterior.start if start is None else start
    # A fit that stalls is still a fair start, which is all that is asked for.
    with np.errstate(all="ignore"), suppress(OutOfTimeError, EstimationError):
        for tolerance in _TOLERANCES:
            point = objective.approach(point, tolerance, _STEPS_A_STAGE)
        if search_work:
            posterior = replace(posterior, start=point, search_work=search_work)
            # The climbs before and after the search must end too.
            posterior.likelihood.allowance = 3 * search_work
            mode = objective._replace(posterior=posterior).highest_mode(_TOLERANCES[-1])
            return GoodTree(topology, mode.point, tuple(each.point for each in mode.rivals))
    return GoodTree(topology, point)
