"""One good tree and its fitted parameters, quickly: what other analyses start from."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from treevidence.arrays import Floats
from treevidence.data.alignment import Alignment
from treevidence.errors import EstimationError
from treevidence.marginal.fits.mode import density_objective
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.settings import DEFAULT_SEED
from treevidence.threads import map_in_threads
from treevidence.trees.starting_trees import jc69_distances, neighbour_joining, random_parsimony
from treevidence.trees.topology import Topology
from treevidence.treesearch.budget import Halt, OutOfTimeError, never
from treevidence.treesearch.landscape import RADIUS, Landscape, Point

_MANY_TAXA = 100  # above this there is one climb, by short moves
_SHORT_RADIUS = 5
_STARTS = 4
# The parameters are fitted in stages, so that running out of time loses only the last.
_TOLERANCES = (30, 1, 0.01)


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
    start: Topology | None = None,
) -> GoodTree:
    """Climb from a few starts, or from `start` alone. Once `is_late()`, return the best so far."""
    is_large = len(alignment.taxa) > _MANY_TAXA
    radius = _SHORT_RADIUS if is_large else RADIUS
    rough = Landscape(alignment, Model())
    starts = [rough.fit(start or neighbour_joining(jc69_distances(alignment)))]
    rng = np.random.default_rng(seed)
    while start is None and len(starts) < (2 if is_large else _STARTS) and not is_late():
        starts.append(rough.fit(random_parsimony(alignment, rng)))
    starts.sort(key=lambda point: -point.height)
    first = _fitted(alignment, model, starts[0], layout_of(model).start, is_late)
    if is_late():
        return first
    landscape = Landscape(alignment, model, first.point, leaps=True, radius=radius, is_late=is_late)

    def climb(near: Point, stop: Event) -> Point:
        point = landscape.fit(near.topology, near.lengths)
        return landscape.climb(point, lambda _: stop.is_set() or is_late())

    distinct = list({point.topology: point for point in starts}.values())
    peaks = map_in_threads(climb, distinct[: 1 if is_large else None], threads)
    best = max(peaks, key=lambda point: point.height)
    return _fitted(alignment, model, best, landscape.coordinates, is_late, highest=True)


def _fitted(
    alignment: Alignment,
    model: Model,
    near: Point,
    coordinates: Floats,
    is_late: Callable[[], bool],
    *,
    highest: bool = False,
) -> GoodTree:
    """Fit all the parameters of one tree, from its lengths and these other coordinates.

    With `highest`, also look for higher peaks, as rates across sites can have on saturated data.
    """
    posterior = Posterior.of_tree(alignment, near.topology, model)
    posterior.likelihood.stop = Halt(is_late)
    objective = density_objective(posterior, jacobian_power=0.5)
    point = np.append(near.lengths, coordinates)
    # A fit that stalls is still a fair start, which is all that is asked for.
    with np.errstate(all="ignore"), suppress(OutOfTimeError, EstimationError):
        for tolerance in _TOLERANCES:
            point = objective.climb(point, tolerance).point
        if highest:
            objective = objective._replace(posterior=replace(posterior, start=point))
            mode = objective.highest_mode(_TOLERANCES[-1])
            return GoodTree(near.topology, mode.point, tuple(each.point for each in mode.rivals))
    return GoodTree(near.topology, point)
