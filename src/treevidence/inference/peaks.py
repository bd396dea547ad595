"""Importance sampling from several peaks at once, each with a proposal of its own."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from treevidence.inference.cube_root import Laplace, fit_laplace
from treevidence.inference.mixture import Mixture
from treevidence.inference.proposal import CubeRootGaussian
from treevidence.inference.weights import Weights
from treevidence.model.arrays import Floats, log_mean_exp
from treevidence.model.posterior import Posterior

_REACHED = 3  # a log weight this far above the main peak's is still drawn often enough
_NEGLIGIBLE = 6  # in the logarithm of a peak's mass
_PILOT = 512
_EVEN_PART = 0.3  # of the draws, shared equally among the peaks


def missed_peaks(
    posterior: Posterior, gaussian: CubeRootGaussian, laplace: Laplace
) -> list[Laplace]:
    """The rival modes that hold some of the mass, and lie where this proposal does not go."""
    if not (rivals := laplace.mode.rivals):
        return []
    z = gaussian.coordinates(np.array([mode.point for mode in (laplace.mode, *rivals)]))
    home, *log_weights = gaussian.weigh(posterior, z).log_weights
    others = (
        fit_laplace(posterior, rival.point)._replace(mode=rival)
        for rival, log_weight in zip(rivals, log_weights, strict=True)
        if not log_weight < home + _REACHED
    )
    return [other for other in others if other.log_marginal > laplace.log_marginal - _NEGLIGIBLE]


@dataclass(frozen=True, eq=False)
class Peaks:
    proposals: list[Mixture]
    shares: Floats

    @classmethod
    def by_mass(cls, proposals: list[Mixture], rng: np.random.Generator) -> Self:
        even = cls(proposals, np.full(len(proposals), 1 / len(proposals)))
        logs = np.array([log_mean_exp(even._weigh(each, _PILOT, rng)) for each in proposals])
        masses = np.exp(logs - logs.max())
        return cls(proposals, (1 - _EVEN_PART) * masses / masses.sum() + _EVEN_PART * even.shares)

    def weights(self, count: int, rng: np.random.Generator) -> Weights:
        """Of `count` draws, rounded up to even, with a mirrored pair in each column."""
        pairs = zip(self.proposals, rng.multinomial(math.ceil(count / 2), self.shares), strict=True)
        parts = [self._weigh(each, 2 * drawn, rng).reshape(2, -1) for each, drawn in pairs if drawn]
        return Weights(np.hstack(parts))

    def _weigh(self, source: Mixture, count: int, rng: np.random.Generator) -> Floats:
        """The log weights of draws from one proposal, against the mixture of them all."""
        points, log_weights = source.draw(count, rng)
        densities = np.array([proposal.log_density(points) for proposal in self.proposals])
        own = densities[self.proposals.index(source)]
        over_own = np.logaddexp.reduce(np.log(self.shares)[:, None] + densities) - own
        return np.where(np.isfinite(own), log_weights - over_own, log_weights)
