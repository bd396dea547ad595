"""A Gaussian in the cube root, as a proposal for importance sampling and for Markov chains.

A point is t = softplus(v) ** 3, with v = mean + factor z. The softplus is the identity but near
zero, where it folds in the draws that a plain cube would make negative.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from treevidence.inference._triangular import invert_lower
from treevidence.inference.cube_root import Laplace
from treevidence.model.arrays import Floats
from treevidence.model.gamma import stream_key
from treevidence.model.kernel import simd
from treevidence.model.posterior import Posterior

_SOFTNESS = 0.6  # in standard deviations
_MOST_BEND = 0.1


class Batch(NamedTuple):
    points: Floats
    log_likelihoods: Floats
    log_weights: Floats  # the posterior's unnormalised density over the Gaussian's


Observer = Callable[[Batch], Floats]  # what a chain keeps of each draw: a number or a row


def normals(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    return simd.standard_normals(stream_key(rng), count, dimension)


def mirrored(half: Floats) -> Floats:
    """The rows, then their negatives."""
    both = np.empty((2 * len(half), half.shape[1]), order="F")
    both[: len(half)] = half
    np.negative(half, out=both[len(half) :])
    return both


def squared_lengths(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)


def newton_steps(z: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """The shift and the log stretch of each coordinate that raise the evidence lower bound.

    `gradients` are those of the target's log density in z. Adding z takes out the noise that
    a perfect fit would have.
    """
    residuals = gradients + z
    precisions = 1 - np.einsum("ij,ij->j", residuals, z) / len(z)
    precisions = precisions.clip(0.5, 100)
    shifts = residuals.mean(axis=0) / np.maximum(precisions, 1)
    return shifts.clip(-1, 1), -0.5 * np.log(precisions)


@dataclass(frozen=True, eq=False)
class CubeRootGaussian:
    mean: Floats
    factor: Floats  # lower triangular, or just a diagonal
    softness: Floats
    # Pairs of parameters that trade off along a curved ridge, whose ends these draws seldom reach.
    ridges: tuple[tuple[int, int], ...] = ()

    @classmethod
    def from_laplace(cls, laplace: Laplace) -> Self:
        mean = np.cbrt(laplace.mode.point)
        if laplace.root.ndim == 1:
            return cls(mean, 1 / laplace.root, _SOFTNESS / laplace.root)
        factor = invert_lower(laplace.root)
        marginal, conditional = squared_lengths(factor), 1 / squared_lengths(laplace.root.T)
        # Where the data fix only a sum of lengths, the ridge is straight in t and so curved in u.
        # This is how far it leaves its tangent in one standard deviation, in its own widths.
        bends = (marginal - conditional) / (mean * np.sqrt(conditional))
        bent, spread = np.flatnonzero(bends > _MOST_BEND), np.sqrt(marginal)
        partners = (factor[bent] @ factor.T / spread).argmin(axis=1)
        pairs = np.column_stack([bent, partners]).tolist()
        ridges = {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}
        return cls(mean, factor, _SOFTNESS * spread, tuple(sorted(ridges)))

    @classmethod
    def fitted(cls, posterior: Posterior, laplace: Laplace, rng: np.random.Generator) -> Self:
        """Laplace's Gaussian, refined by a short pilot and then a longer one."""
        return cls.from_laplace(laplace).refined(posterior, 64, rng).refined(posterior, 128, rng)

    def coordinates(self, points: Floats) -> Floats:
        """The z that give these points."""
        scaled = np.cbrt(points) / self.softness
        v = self.softness * (scaled + np.log(-np.expm1(-scaled)))
        return (v - self.mean) @ self._inverse_factor.T

    def weigh(self, posterior: Posterior, z: Floats) -> Batch:
        points, log_jacobians, _, _ = self._place(z, wants_slopes=False)
        log_likelihoods = posterior.likelihood.values(points)
        return self._batch(posterior, z, points, log_likelihoods, log_jacobians)

    def weigh_with_gradients(self, posterior: Posterior, z: Floats) -> tuple[Batch, Floats]:
        """Also the gradient in z of the posterior's log density in z."""
        points, log_jacobians, slopes, bends = self._place(z, wants_slopes=True)
        log_likelihoods, gradients = posterior.gradients(points)
        in_v = gradients * slopes + bends
        in_z = in_v * self.factor if self.factor.ndim == 1 else (self.factor.T @ in_v.T).T
        return self._batch(posterior, z, points, log_likelihoods, log_jacobians), in_z

    def refined(self, posterior: Posterior, draws: int, rng: np.random.Generator) -> Self:
        """Move and stretch towards the posterior's bulk, which skew sets apart from its mode."""
        z = mirrored(normals(draws // 2, len(self.mean), rng))
        shifts, log_stretches = newton_steps(z, self.weigh_with_gradients(posterior, z)[1])
        move = self.factor * shifts if self.factor.ndim == 1 else self.factor @ shifts
        return replace(self, mean=self.mean + move, factor=self.factor * np.exp(log_stretches))

    @cached_property
    def _inverse_factor(self) -> Floats:
        return invert_lower(self.factor)

    @cached_property
    def _log_volume(self) -> float:
        diagonal = self.factor if self.factor.ndim == 1 else self.factor.diagonal()
        return float(np.log(diagonal).sum()) + 0.5 * len(diagonal) * math.log(2 * math.pi)

    def _place(self, z: Floats, wants_slopes: bool) -> tuple[Floats, Floats, Floats, Floats]:
        if self.factor.ndim == 1:
            z = z * self.factor
            return simd.softened_cubes(z, self.mean, None, self.softness, wants_slopes)
        return simd.softened_cubes(z, self.mean, self.factor, self.softness, wants_slopes)

    def _batch(
        self,
        posterior: Posterior,
        z: Floats,
        points: Floats,
        log_likelihoods: Floats,
        log_jacobians: Floats,
    ) -> Batch:
        log_target = posterior.power * log_likelihoods + posterior.prior.log_density(points)
        log_weights = log_target + log_jacobians + (0.5 * squared_lengths(z) + self._log_volume)
        return Batch(points, log_likelihoods, log_weights)
