"""An unrooted binary topology in canonical form."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treevidence.trees._canonical import canonical_form


@dataclass(frozen=True, slots=True)
class Topology:
    """Equal, and of equal hash, whenever the splits are equal.

    Tips are 0 to n-1, the rows of the alignment. Inner nodes follow in postorder from the
    neighbour of tip 0, which is the last node, with children in order of their smallest tip.
    Branch i joins node i to its parent.
    """

    key: bytes  # the parents, as C ints

    @classmethod
    def from_edges(cls, edges: ArrayLike) -> Self:
        """Build from 2n-3 pairs of nodes: tips 0 to n-1, inner nodes n to 2n-3 in any order."""
        parents, _ = canonical_form(np.ascontiguousarray(edges, dtype=np.intc))
        return cls(parents.tobytes())

    @property
    def parents(self) -> NDArray[np.intc]:
        """The parent of each node but the last, read-only. Entry i thus stands for branch i."""
        return np.frombuffer(self.key, dtype=np.intc)

    @property
    def branch_count(self) -> int:
        return len(self.parents)

    @property
    def tip_count(self) -> int:
        return (self.branch_count + 3) // 2

    def splits(self) -> list[int]:
        """For each inner branch in order, the tips on the side without tip 0, as bits."""
        tips = self.tip_count
        below = [1 << tip for tip in range(tips)] + [0] * (tips - 2)
        for node, parent in enumerate(self.parents.tolist()):
            below[parent] |= below[node]
        return below[tips:-1]
