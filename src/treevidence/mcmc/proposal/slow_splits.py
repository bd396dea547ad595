"""The splits on which the runs disagree most, at which focused tours and coupled jumps aim."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from treevidence.arrays import Floats
from treevidence.mcmc.chain import simd
from treevidence.mcmc.diagnostics.convergence import SplitCounts

_MOST_SPLITS = 100
_SLOW_ERROR = 0.45  # of the largest
_CHOICES = 200


class SlowSplits(NamedTuple):
    keys: NDArray[np.uint64]
    sides: NDArray[np.bool_]  # by split and taxon: its smaller side
    errors: Floats

    @classmethod
    def of(cls, splits: SplitCounts) -> Self:
        errors, taxa = splits.std_errors, (splits.trees.shape[1] + 3) // 2
        chosen = np.argsort(-errors, kind="stable")[:_MOST_SPLITS]
        chosen = chosen[errors[chosen] >= _SLOW_ERROR * errors.max(initial=0)]
        chosen = chosen[np.argsort(splits.places[chosen])]
        members = simd.split_members(splits.trees, splits.places[chosen]).view(np.uint8)
        sides = np.unpackbits(members, axis=1, count=taxa, bitorder="little").astype(bool)
        sides ^= 2 * sides.sum(axis=1, keepdims=True) > taxa
        return cls(splits.keys[chosen], sides, errors[chosen])

    def fresh_steps(self, order: NDArray[np.intc], rng: np.random.Generator) -> NDArray[np.uint8]:
        """Rows that each mark the first few taxa of one split, in the order of the proposal.

        It is they that decide whether a growing tree will have the split.
        """
        weights = self.errors**2
        sides = self.sides[rng.choice(len(weights), _CHOICES, p=weights / weights.sum())][:, order]
        counts = np.ceil(sides.sum(axis=1) ** rng.random(_CHOICES))
        return np.ascontiguousarray(sides & (sides.cumsum(axis=1) <= counts[:, None]), np.uint8)
