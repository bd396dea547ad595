"""A posterior over positive parameters: all that an estimator knows of a tree."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from treevidence.model._base import LogLikelihood
from treevidence.model.alignment import Alignment
from treevidence.model.arrays import Floats
from treevidence.model.gamma import GammaProduct
from treevidence.model.kernel import simd
from treevidence.model.topology import Topology

# Short enough that no branch starts saturated, where the likelihood is flat.
STARTING_LENGTH = 0.05
# In simulations, second peaks came only with a branch at least this long.
LONG_BRANCH = 0.25


@dataclass(frozen=True, eq=False)
class Posterior:
    """The density proportional to likelihood^power * prior."""

    likelihood: LogLikelihood
    prior: GammaProduct
    start: Floats  # for optimisers
    power: float = 1.0
    single_peak_below: float = math.inf  # a mode with no parameter this large is taken as the one

    @classmethod
    def of_tree(cls, alignment: Alignment, topology: Topology, prior_mean: float) -> Self:
        ones = np.ones(topology.branch_count)
        return cls(
            simd.TreeLikelihood(alignment, topology),
            GammaProduct(ones, ones / prior_mean),
            ones * min(prior_mean, STARTING_LENGTH),
            single_peak_below=LONG_BRANCH,
        )

    @property
    def dimension(self) -> int:
        return self.likelihood.dimension

    def log_density(self, points: Floats) -> Floats:
        return self.power * self.likelihood.values(points) + self.prior.log_density(points)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """The log likelihood of each row, and the gradient of its log density."""
        values, gradients = self.likelihood.gradients(points)
        return values, self.power * gradients + self.prior.gradient(points)

    def derivatives(self, point: Floats) -> tuple[float, Floats, Floats]:
        """The log density, its gradient and its Hessian's diagonal."""
        value, gradient, curvature = self.likelihood.derivatives(point)
        return (
            self.power * value + float(self.prior.log_density(point[None])[0]),
            self.power * gradient + self.prior.gradient(point),
            self.power * curvature + self.prior.curvature(point),
        )
