"""The prior on branch lengths in the form that the screen can use."""

from typing import NamedTuple

import numpy as np

from treevidence.model.arrays import Floats
from treevidence.model.gamma import GammaProduct

# A height needs a peak away from zero, which a shape below a half would not give it.
_LEAST_SHAPE = 0.52


class LengthPrior(NamedTuple):
    """Independent gamma lengths. Given its hidden rate, the compound Dirichlet is of this form."""

    rate: float
    tip_shape: float = 1.0
    inner_shape: float = 1.0

    @property
    def tip_power(self) -> float:
        """Of a length, in the density of its square root."""
        return max(self.tip_shape, _LEAST_SHAPE) - 0.5

    @property
    def inner_power(self) -> float:
        return max(self.inner_shape, _LEAST_SHAPE) - 0.5

    def powers(self, tips: int) -> Floats:
        return np.repeat([self.tip_power, self.inner_power], [tips, tips - 3])

    def of_tree(self, tips: int) -> GammaProduct:
        return GammaProduct(self.powers(tips) + 0.5, np.full(2 * tips - 3, self.rate))
