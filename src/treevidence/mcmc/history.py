"""The sweeps of all runs so far, thinned evenly so that memory stays bounded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from treevidence.mcmc.context import Stretch, Sweeps

BATCHES = 4  # of a run

_MOST_BYTES = 120_000_000
_MOST_DRAWS = 1280  # of a run; half may go in thinning, and then the first fifth or half


class Thinned:
    """Every `stride`-th row of a growing table. The stride doubles when the room is full."""

    def __init__(self, most: int) -> None:
        self.most, self.stride, self.seen, self.size = most, 1, 0, 0
        self._room: NDArray[Any] | None = None

    def extend(self, rows: NDArray[Any]) -> None:
        if self._room is None:
            self._room = np.empty((self.most, *rows.shape[1:]), rows.dtype)
        while self.size + len(kept := rows[-self.seen % self.stride :: self.stride]) > self.most:
            halved = self._room[: self.size : 2].copy()
            self._room[: len(halved)], self.size, self.stride = halved, len(halved), 2 * self.stride
        self._room[self.size : self.size + len(kept)] = kept
        self.size, self.seen = self.size + len(kept), self.seen + len(rows)

    def restore(self, rows: NDArray[Any], most: int, stride: int, seen: int) -> None:
        """Fill an empty one with the rows that another had kept."""
        self.most = most
        self.extend(rows)
        self.stride, self.seen = stride, seen

    def after(self, share: float, multiple: int = 1) -> NDArray[Any]:
        """Without the first `share` of the rows, and with a number of them that divides evenly."""
        assert self._room is not None
        count = int(self.size * (1 - share)) // multiple * multiple
        return self._room[self.size - count : self.size]


class RunHistory:
    """Nearly all of a run's topologies and weights, and fewer whole draws."""

    def __init__(self, branches: int, runs: int) -> None:
        self.parents = Thinned(max(_MOST_BYTES // (4 * branches * runs), _MOST_DRAWS))
        self.jumps = Thinned(2**18)
        self._draws = [Thinned(_MOST_DRAWS) for _ in Sweeps._fields]

    @property
    def tables(self) -> dict[str, Thinned]:
        draws = dict(zip(Sweeps._fields, self._draws, strict=True))
        return {"topologies": self.parents, "jumps": self.jumps, **draws}

    def extend(self, stretch: Stretch) -> None:
        sweeps = stretch.sweeps
        self.parents.extend(sweeps.parents)
        self.jumps.extend(stretch.jumps)
        tables: list[NDArray[Any]] = [sweeps.parents, sweeps.points, sweeps.values]
        for kept, table in zip(self._draws, tables, strict=True):
            kept.extend(table)

    def draws(self, burn_in: float) -> Sweeps:
        return Sweeps(*(table.after(burn_in, BATCHES) for table in self._draws))
