"""The prior on branch lengths in the form that the screen can use."""

from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.models.prior import prior_of
from treevidence.models.specification import Model

# A height needs a peak away from zero, which a shape below a half would not give it.
_LEAST_SHAPE = 0.52
_LEAST_RATE = 0.1  # over the tree length


class LengthPrior(NamedTuple):
    """Independent gamma lengths. Given its hidden rate, the compound Dirichlet is of this form."""

    rate: float
    tip_shape: float = 1.0
    inner_shape: float = 1.0

    @classmethod
    def near(cls, model: Model, lengths: Floats) -> Self:
        """The one that has the same slope as the model's prior at these lengths."""
        tips = (len(lengths) + 3) // 2
        prior, total = prior_of(model, tips), float(lengths.sum())
        rate = float(prior.rates[0])
        for group in prior.sums:
            if group.start == 0:
                rate = max(rate - group.power / total, _LEAST_RATE / total)
        return cls(rate, float(prior.shapes[0]), float(prior.shapes[len(lengths) - 1]))

    @property
    def tip_power(self) -> float:
        """Of a length, in the density of its square root."""
        return max(self.tip_shape, _LEAST_SHAPE) - 0.5

    @property
    def inner_power(self) -> float:
        return max(self.inner_shape, _LEAST_SHAPE) - 0.5

    def powers(self, tips: int) -> Floats:
        return np.repeat([self.tip_power, self.inner_power], [tips, tips - 3])
