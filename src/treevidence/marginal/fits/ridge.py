"""Follow a long ridge from end to end, such as that between pinvar and the gamma shape.

It can curve, end at zero or have two peaks, and no fit near one mode sees that. So one coordinate,
its *leader*, is stepped along it, and the others are optimised at each step. The heights give the
leader's distribution, and the optima say how the others move with it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from treevidence.arrays import Floats

# For rows of standard coordinates: the log density and its gradient.
Density = Callable[[Floats], tuple[Floats, Floats]]

_NODES = 16
_FARTHEST = 20  # standard deviations
_DEPTH = 10  # below the top, where the ridge is taken to have ended
_MOST_STEPS = 15
_SETTLED = 0.02
_LONGEST_STEP = 4
_JUMP = 3  # standard deviations in all, for one of the leader
_KNOTS = np.linspace(-4, 4, 41)
_LEVELS = np.array([NormalDist().cdf(knot) for knot in _KNOTS])


@dataclass(frozen=True, eq=False)
class Track:
    """A shift of all coordinates that is piecewise linear in the leader."""

    leader: int
    knots: Floats  # evenly spaced values of the leader
    shifts: Floats  # a column for each knot

    def apply(self, rows: Floats) -> Floats:
        """Shift the rows in place, and return the log Jacobians."""
        piece, part = self._locate(rows[:, self.leader])
        table = rows.T
        table += self.shifts @ self._hats(piece, part)
        return np.log(self._stretches[piece])

    def pull_back(self, leaders: Floats, gradients: Floats) -> None:
        """In place. The Jacobian's steps are smoothed, which is close enough for a gradient."""
        piece, _ = self._locate(leaders)
        spacing = self.knots[1] - self.knots[0]
        pulls = (np.diff(self.shifts)[:, piece] * gradients.T).sum(axis=0)
        turns = np.interp(leaders, self.knots[1:-1], np.diff(np.log(self._stretches)), 0, 0)
        gradients[:, self.leader] += (pulls + turns) / spacing

    def invert(self, rows: Floats) -> None:
        ends, leaders = self.knots + self.shifts[self.leader], rows[:, self.leader]
        piece = ends[1:-1].searchsorted(leaders)
        part = (leaders - ends[piece]) / np.diff(ends)[piece]
        rows -= (self.shifts @ self._hats(piece, part)).T

    @property
    def _stretches(self) -> Floats:
        return 1 + np.diff(self.shifts[self.leader]) / (self.knots[1] - self.knots[0])

    def _hats(self, piece: np.ndarray, part: Floats) -> Floats:
        """Each knot's weight for each row. A product with these is quicker than gathering."""
        hats, rows = np.zeros((len(self.knots), len(piece))), np.arange(len(piece))
        hats[piece, rows], hats[piece + 1, rows] = 1 - part, part
        return hats

    def _locate(self, leaders: Floats) -> tuple[np.ndarray, Floats]:
        piece = self.knots[1:-1].searchsorted(leaders)
        return piece, (leaders - self.knots[piece]) / (self.knots[1] - self.knots[0])


def follow_ridges(
    density: Density, mean: Floats, factor: Floats, limits: Floats, may_jump: bool
) -> tuple[Track, ...]:
    """`density` is in the z of mean + factor z. The leaders come first, each with two `limits`."""
    count = len(limits)
    spreads = np.linalg.norm(factor[:count], axis=1)
    # The z that moves one leader by its standard deviation, and leaves the others.
    axes = np.zeros((count, len(mean)))
    axes[:, :count] = np.linalg.solve(factor[:count, :count], np.diag(spreads)).T
    ends = ((limits - mean[:count, None]) / spreads[:, None]).clip(-_FARTHEST, _FARTHEST)
    outwards = np.linspace(0.15, 1, _NODES // 2) ** 1.5
    places = np.hstack([ends[:, :1] * outwards[::-1], ends[:, 1:] * outwards])
    z, heights = _optimised(density, places[..., None] * axes[:, None], count)
    # Once more, with the nodes spread evenly over the part that holds the mass.
    for leader in range(count):
        own = slice(None) if may_jump else _own_nodes(places[leader], z[leader], heights[leader])
        nodes, tops = places[leader, own], heights[leader, own]
        high = np.flatnonzero(tops > tops.max() - _DEPTH)
        first, last = nodes[np.clip([high[0] - 1, high[-1] + 1], 0, len(nodes) - 1)]
        even = np.linspace(first, last, _NODES)
        z[leader], places[leader] = _linear(even, places[leader], z[leader]), even
    z, heights = _optimised(density, z, count)
    tracks = []
    for leader in range(count):
        quantiles = _quantiles(places[leader], heights[leader])
        moves = _cubic(quantiles, places[leader], z[leader]) - _KNOTS[:, None] * axes[leader]
        shifts = factor @ moves.T
        shifts[np.delete(np.arange(count), leader)] = 0
        tracks.append(Track(leader, mean[leader] + spreads[leader] * _KNOTS, shifts))
    return tuple(tracks)


def _own_nodes(places: Floats, z: Floats, heights: Floats) -> slice:
    """Those around the mode, up to where the optimum jumps away or the ridge rises again."""
    middle = _NODES // 2 - 1
    speeds = np.linalg.norm(np.diff(z, axis=0), axis=1) / np.diff(places)
    rises = np.diff(heights) * np.sign(np.arange(_NODES - 1) - middle)
    ends = np.flatnonzero((speeds > _JUMP) | (rises > 0))
    first = max(ends[ends < middle], default=-1) + 1
    return slice(first, min(ends[ends > middle], default=_NODES) + 1)


def _optimised(density: Density, starts: Floats, fixed: int) -> tuple[Floats, Floats]:
    """Climb from all starts at once, with Barzilai and Borwein's step sizes."""
    z = starts.reshape(-1, starts.shape[-1])
    heights, gradients = density(z)
    gradients[:, :fixed], sizes = 0, np.full(len(z), 0.7)
    for _ in range(_MOST_STEPS):
        norms = np.linalg.norm(gradients, axis=1)
        rows = np.flatnonzero(norms**2 * sizes > _SETTLED)
        if not rows.size:
            break
        steps = gradients[rows] * np.minimum(sizes[rows], _LONGEST_STEP / norms[rows])[:, None]
        new_heights, new_gradients = density(z[rows] + steps)
        new_gradients[:, :fixed] = 0
        changes = gradients[rows] - new_gradients
        fitted = (steps * changes).sum(axis=1) / ((changes**2).sum(axis=1) + 1e-300)
        gains = new_heights > heights[rows]
        sizes[rows] = np.where(gains, np.where(fitted > 0, fitted, 2).clip(0, 8), sizes[rows] / 4)
        moved = rows[gains]
        z[moved] += steps[gains]
        heights[moved], gradients[moved] = new_heights[gains], new_gradients[gains]
    return z.reshape(starts.shape), heights.reshape(starts.shape[:2])


def _quantiles(places: Floats, heights: Floats) -> Floats:
    fine = np.linspace(places[0], places[-1], 401)
    depths = np.maximum(heights - heights.max(), -3 * _DEPTH)
    masses = np.exp(_cubic(fine, places, depths[:, None])[:, 0])
    totals = np.append(0, np.cumsum(masses[1:] + masses[:-1]))
    quantiles = np.interp(_LEVELS * totals[-1], totals, fine)
    # In the tails the stretch may not shrink, or cutting off the ridge would bunch them up.
    gaps, middle = np.diff(quantiles), len(_KNOTS) // 2
    for tail in gaps[3 * middle // 2 :], gaps[: middle // 2][::-1]:
        tail[:] = np.maximum(tail, tail[0])
    spread = np.append(0, np.cumsum(gaps))
    return spread + (quantiles[middle] - spread[middle])


def _linear(wanted: Floats, places: Floats, rows: Floats) -> Floats:
    piece = places[1:-1].searchsorted(wanted)
    part = (wanted - places[piece]) / np.diff(places)[piece]
    return rows[piece] + part[:, None] * np.diff(rows, axis=0)[piece]


def _cubic(wanted: Floats, places: Floats, rows: Floats) -> Floats:
    """Catmull and Rom's spline through evenly spaced rows, and straight beyond them."""
    piece = places[1:-1].searchsorted(wanted)
    part = ((wanted - places[piece]) / (places[1] - places[0])).clip(0, 1)[:, None]
    curvatures = np.pad(np.diff(rows, 2, axis=0), ((1, 1), (0, 0)), "edge")
    sag = part * (1 - part) / 2 * ((1 - part) * curvatures[piece] + part * curvatures[piece + 1])
    return _linear(wanted, places, rows) - sag
