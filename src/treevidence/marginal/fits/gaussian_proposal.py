"""A Gaussian in the cube root, as a proposal for importance sampling and for Markov chains.

At its simplest a point is softplus(v) ** 3, with v = mean + factor z and z standard normal. The
softplus is the identity but near zero, where it folds in the draws that a plain cube would make
negative. Harder posteriors add up to three steps: a `SkewMap` of z, `Track`s that shift v along a
ridge, and a `Chart` from the cubes to the posterior's own parameters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits._fitting import newton_steps
from treevidence.marginal.fits._triangular import invert_lower
from treevidence.marginal.fits.charts import Chart, Placed
from treevidence.marginal.fits.cube_root import Laplace, straightened
from treevidence.marginal.fits.ridge import Track, follow_ridges
from treevidence.marginal.fits.skew_map import Skewed, SkewMap, pair_steps
from treevidence.marginal.posterior import Posterior
from treevidence.models.gamma_product import stream_key
from treevidence.simd import vectorised

_SOFTNESS = 0.6  # in standard deviations
_BENDING_PILOTS = (256, 256, 512)
_PLAIN_MISFIT = 0.04  # beyond which a plain Gaussian is skewed too
MOST_PULL = 10  # a pilot's gradients are cut off here, so that one wild draw cannot steer it
# A ridge is followed from this far below zero, in the softness, up to at least this cube root.
_LOWEST_LEADER, _HIGHEST_LEADER = 2.5, 1.4


class Batch(NamedTuple):
    points: Floats
    log_likelihoods: Floats
    log_weights: Floats  # the posterior's unnormalised density over the Gaussian's


Observer = Callable[[Batch], Floats]  # what a chain keeps of each draw: a number or a row


def normals(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """Independent standard normals: `count` rows of `dimension` each."""
    return vectorised.standard_normals(stream_key(rng), count, dimension)


def mirrored(half: Floats) -> Floats:
    """The rows, then their negatives."""
    both = np.empty((2 * len(half), half.shape[1]), order="F")
    both[: len(half)] = half
    np.negative(half, out=both[len(half) :])
    return both


def squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


class _Draws(NamedTuple):
    skewed: Skewed | None
    leaders: Floats | None  # before the tracks moved them
    placed: Placed
    log_jacobians: Floats  # of the whole way from z, but for the factor
    slopes: Floats  # of y in v
    turns: Floats  # the derivatives of their logarithms


@dataclass(frozen=True, eq=False)
class CubeRootGaussian:
    mean: Floats
    factor: Floats  # lower triangular, or just a diagonal
    softness: Floats
    chart: Chart
    skew_map: SkewMap | None = None
    tracks: tuple[Track, ...] = ()
    # At the last pilot: each coordinate's mean squared gradient of the log weights.
    misfits: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def from_laplace(cls, laplace: Laplace) -> Self:
        mean, chart = laplace.centre, laplace.chart
        if laplace.root.ndim == 1:
            return cls(mean, 1 / laplace.root, _SOFTNESS / laplace.root, chart)
        factor = invert_lower(laplace.root)
        return cls(mean, factor, _SOFTNESS * np.sqrt(squared_lengths(factor)), chart)

    @classmethod
    def fitted(
        cls, posterior: Posterior, laplace: Laplace, rng: np.random.Generator, is_alone: bool = True
    ) -> Self:
        """Laplace's Gaussian with its ridges straightened, refined by pilots of rising size.

        Unless it `is_alone`, it leaves other peaks along its ridges to other proposals.
        """
        straight = straightened(posterior, laplace)
        gaussian = cls.from_laplace(straight)
        if posterior.leaders and gaussian.factor.ndim == 2:
            gaussian = replace(gaussian, tracks=gaussian._follow_ridges(posterior, is_alone))
        gaussian = gaussian.refined(posterior, 64, rng).refined(posterior, 128, rng)
        if (
            posterior.other_names
            or posterior.has_vague_length
            or straight is not laplace
            or gaussian.misfits.mean() > _PLAIN_MISFIT
        ):
            gaussian = gaussian.skewed(posterior, rng)
        return gaussian

    def skewed(self, posterior: Posterior, rng: np.random.Generator) -> Self:
        """Refined further, and no longer Gaussian."""
        if self.factor.ndim == 1:
            return self
        gaussian = replace(self, skew_map=self.skew_map or SkewMap.straight(len(self.mean)))
        for draws in _BENDING_PILOTS:
            gaussian = gaussian.refined(posterior, draws, rng)
        return gaussian

    def coordinates(self, points: Floats) -> Floats:
        """The z that give these points."""
        scaled = np.cbrt(self.chart.invert(points)) / self.softness
        v = self.softness * (scaled + np.log(-np.expm1(-scaled)))
        for track in self.tracks:
            track.invert(v)
        v -= self.mean
        w = v / self.factor if self.factor.ndim == 1 else v @ self._inverse_factor.T
        return self.skew_map.invert(w) if self.skew_map else w

    def log_stretch(self, z: Floats) -> Floats:
        """The log Jacobian from z to the points, and the standard normal's constant."""
        return self._place(z, wants_slopes=False).log_jacobians + self._log_volume

    def weigh(self, posterior: Posterior, z: Floats) -> Batch:
        """Turn each row of standard normals into a point, with its likelihood and weight."""
        draws = self._place(z, wants_slopes=False)
        return self._batch(posterior, z, draws, posterior.likelihood.values(draws.placed.points))

    def weigh_with_gradients(self, posterior: Posterior, z: Floats) -> tuple[Batch, Floats]:
        """Also the gradient in z of the posterior's log density in z."""
        draws = self._place(z, wants_slopes=True)
        log_likelihoods, gradients = posterior.gradients(draws.placed.points)
        in_v = self.chart.pull_back(draws.placed, gradients) * draws.slopes + draws.turns
        if draws.leaders is not None:
            for track in self.tracks:
                track.pull_back(draws.leaders[:, track.leader], in_v)
        in_z = in_v * self.factor if self.factor.ndim == 1 else (self.factor.T @ in_v.T).T
        if self.skew_map and draws.skewed:
            in_z = self.skew_map.pull_back(draws.skewed, in_z)
        return self._batch(posterior, z, draws, log_likelihoods), in_z

    def refined(self, posterior: Posterior, draws: int, rng: np.random.Generator) -> Self:
        """Move and stretch towards the posterior's bulk, which skew sets apart from its mode."""
        half = normals(draws // 2, len(self.mean), rng)
        z = mirrored(half)
        gradients = self.weigh_with_gradients(posterior, z)[1]
        if self.chart.changes:
            gradients = np.nan_to_num(gradients + z).clip(-MOST_PULL, MOST_PULL) - z
        shifts, log_stretches, misfits = newton_steps(z, gradients)
        move = self.factor * shifts if self.factor.ndim == 1 else self.factor @ shifts
        factor, skew_map = self.factor * np.exp(log_stretches), self.skew_map
        if skew_map:
            forth, back = np.split(gradients + z, 2)
            skew_map = skew_map.refined(half, (forth + back) / 2)
            factor += factor @ pair_steps((forth - back).T / 2, half.T, 1)
        return replace(
            self, mean=self.mean + move, factor=factor, skew_map=skew_map, misfits=misfits
        )

    def _follow_ridges(self, posterior: Posterior, is_alone: bool) -> tuple[Track, ...]:
        def density(z: Floats) -> tuple[Floats, Floats]:
            batch, gradients = self.weigh_with_gradients(posterior, z)
            heights = batch.log_weights - 0.5 * squared_lengths(z)
            return np.nan_to_num(heights, nan=-np.inf), np.nan_to_num(gradients).clip(-1e6, 1e6)

        count = len(posterior.leaders)
        highest = np.maximum(_HIGHEST_LEADER, self.mean[:count] + 12 * self.softness[:count])
        limits = np.column_stack([-_LOWEST_LEADER * self.softness[:count], highest])
        return follow_ridges(density, self.mean, self.factor, limits, may_jump=is_alone)

    @cached_property
    def _inverse_factor(self) -> Floats:
        return invert_lower(self.factor)

    @cached_property
    def _log_volume(self) -> float:
        diagonal = self.factor if self.factor.ndim == 1 else self.factor.diagonal()
        return float(np.log(diagonal).sum()) + 0.5 * len(diagonal) * math.log(2 * math.pi)

    def _place(self, z: Floats, wants_slopes: bool) -> _Draws:
        skewed = self.skew_map.apply(z) if self.skew_map else None
        rows, log_jacobians = (skewed.rows, skewed.log_jacobians) if skewed else (z, 0.0)
        mean, factor, leaders = self.mean, None, None
        if self.tracks:
            rows, mean = (self.factor @ rows.T).T + mean, np.zeros_like(mean)
            leaders = rows[:, : len(self.tracks)].copy()
            log_jacobians = log_jacobians + sum(track.apply(rows) for track in self.tracks)
        elif self.factor.ndim == 1:
            rows = rows * self.factor
        else:
            factor = self.factor
        y, log_cubes, *slopes = vectorised.softened_cubes(
            rows, mean, factor, self.softness, wants_slopes
        )
        placed = self.chart.place(y)
        if skewed or self.tracks or self.chart.changes:
            log_cubes += log_jacobians + placed.log_jacobians
        return _Draws(skewed, leaders, placed, log_cubes, *slopes)

    def _batch(
        self, posterior: Posterior, z: Floats, draws: _Draws, log_likelihoods: Floats
    ) -> Batch:
        points = draws.placed.points
        terms = log_likelihoods, posterior.prior.log_density(points), draws.log_jacobians
        log_weights = vectorised.log_weights(z, posterior.power, *terms, self._log_volume)
        if self.chart.changes:  # so far out that a share underflows, there is no mass
            log_weights[~(log_weights < np.inf)] = -np.inf
        return Batch(points, log_likelihoods, log_weights)
