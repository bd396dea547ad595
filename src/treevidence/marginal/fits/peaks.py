"""Find the peaks of a posterior, and sample from all at once, each with a proposal of its own."""

import math
from dataclasses import dataclass
from itertools import combinations, starmap
from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats, log_mean_exp
from treevidence.marginal.fits.cube_root import (
    JACOBIAN_POWER,
    ROUGH,
    Laplace,
    expand_at,
    fit_laplace,
)
from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian
from treevidence.marginal.fits.importance_weights import Weights
from treevidence.marginal.fits.mixture import Mixture, needs_mixture
from treevidence.marginal.fits.mode import RIVAL_DEPTH, Mode, are_apart, density_objective
from treevidence.marginal.posterior import Posterior

_REACHED = 3  # a log weight this far above the main peak's is still drawn often enough
_NEGLIGIBLE = 6  # in the logarithm of a peak's mass
_MOST_PEAKS = 5
_SUSPECT_MISFIT = 0.3
_ALONG = np.array([-2.0, 0.0, 2.0])
_PILOT = 512
_EVEN_PART = 0.3  # of the draws, shared equally among the peaks


class FittedPeak(NamedTuple):
    laplace: Laplace
    gaussian: CubeRootGaussian


def find_peaks(
    posterior: Posterior, rng: np.random.Generator, highest: Mode | None = None
) -> tuple[list[FittedPeak], bool]:
    """The peaks that need a proposal each, largest first, and whether there may be others."""
    laplace = expand_at(posterior, highest) if highest else fit_laplace(posterior)
    known, waiting = [laplace.mode, *laplace.mode.rivals], [laplace]
    peaks: list[FittedPeak] = []
    while waiting and len(peaks) < _MOST_PEAKS:
        newest = waiting.pop(0)
        peaks.append(peak := FittedPeak(newest, CubeRootGaussian.fitted(posterior, newest, rng)))
        found = _modes_along_ridges(posterior, peak.gaussian, known)
        known += found
        waiting += _missed(posterior, peak, [*newest.mode.rivals, *found])
        top = max(each.log_marginal for each in [*waiting, *(peak.laplace for peak in peaks)])
        waiting = [each for each in waiting if each.log_marginal > top - _NEGLIGIBLE]
        waiting.sort(key=lambda each: -each.log_marginal)
    if len(peaks) > 1 and posterior.leaders:
        peaks = [
            FittedPeak(each, CubeRootGaussian.fitted(posterior, each, rng, is_alone=False))
            for each, _ in peaks
            if each.log_marginal > top - _NEGLIGIBLE
        ]
    peaks.sort(key=lambda peak: -peak.laplace.log_marginal)
    # Peaks that differ only in their lengths mark a tree that fits badly, and such have many.
    others = [peak.laplace.mode.point[posterior.branches :] for peak in peaks]
    return peaks, bool(waiting) or not all(starmap(are_apart, combinations(others, 2)))


def peak_shares(posterior: Posterior, peaks: list[FittedPeak], points: Floats) -> Floats:
    """How much of the points, on average, belongs to each peak. The shares sum to 1."""
    if len(peaks) == 1:
        return np.ones(1)
    logs = np.array([Mixture.of_one(posterior, each).log_density(points) for _, each in peaks])
    return np.asarray(np.exp(logs - np.logaddexp.reduce(logs)).mean(axis=1))


def _modes_along_ridges(
    posterior: Posterior, gaussian: CubeRootGaussian, known: list[Mode]
) -> list[Mode]:
    """A ridge that the pilots fit badly may have led to another peak."""
    suspects = _suspect_leaders(gaussian)
    if not suspects.size:
        return []
    z = (_ALONG[:, None, None] * np.eye(posterior.dimension)[suspects]).reshape(
        -1, posterior.dimension
    )
    starts = gaussian.weigh(posterior, z).points
    return density_objective(posterior, JACOBIAN_POWER).new_modes(starts, known, ROUGH)


def _suspect_leaders(gaussian: CubeRootGaussian) -> np.ndarray:
    return np.flatnonzero(gaussian.misfits[: len(gaussian.tracks)] > _SUSPECT_MISFIT)


def _missed(posterior: Posterior, peak: FittedPeak, rivals: list[Mode]) -> list[Laplace]:
    """Those to which this peak's proposal does not go, or all if it fits badly."""
    laplace, gaussian = peak
    rivals = [rival for rival in rivals if rival.value > laplace.mode.value - RIVAL_DEPTH]
    if not rivals:
        return []
    z = gaussian.coordinates(np.array([mode.point for mode in (laplace.mode, *rivals)]))
    fits_badly = needs_mixture(gaussian) or _suspect_leaders(gaussian).size
    home, *log_weights = gaussian.weigh(posterior, z).log_weights
    return [
        fit_laplace(posterior, rival.point)
        for rival, log_weight in zip(rivals, log_weights, strict=True)
        if fits_badly or not log_weight < home + _REACHED
    ]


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
