"""A mixture of Gaussians, for a posterior that one fitted proposal cannot cover.

It lives in that proposal's standard coordinates z. A new component starts at the draw of highest
weight (Raftery and Bao 2010), and pilots then move every component along the gradient of the log
weights, which pushes it towards mass that the others leave uncovered.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from treevidence.arrays import Floats
from treevidence.marginal.fits.defended import defended_normals, mixture_over_normal
from treevidence.marginal.fits.gaussian_proposal import (
    MOST_PULL,
    CubeRootGaussian,
    mirrored,
    normals,
    squared_lengths,
)
from treevidence.marginal.fits.importance_weights import Weights
from treevidence.marginal.fits.mode import Mode
from treevidence.marginal.fits.skew_map import significant_means
from treevidence.marginal.posterior import Posterior

_MOST_PARAMETERS = 500  # beyond which the fit takes too long
_MOST_MEAN_MISFIT = 0.03
_MOST_MISFIT = 0.8  # of one coordinate
_FLANKS = np.array([[-2.5], [2.5]])
_MOST_COMPONENTS = 12
_PILOT_PAIRS = 48  # for each component and step
_STEPS_A_COMPONENT = 2
_FIRST_STEPS = 5
_LAST_STEPS = 2
_LONGER = np.array([[1], [4], [16]])
_NEAR = 2  # standard deviations, within which the first component will do
_SCOUTS = 1024
_GOOD_SHARE = 0.6  # of the scouts effective, at which no more components are added
_EVEN_PART = 0.2  # of the draws, shared equally among the components
_STEP_SIZE = 0.7


class Component(NamedTuple):
    mean: Floats
    factor: Floats
    inverse: Floats
    log_volume: float

    def standard(self, z: Floats) -> Floats:
        return (z - self.mean) @ self.inverse.T

    def stepped(self, half: Floats, residuals: Floats) -> "Component":
        """Newton's step, from the gradients of the log weights at `half` and its mirror image."""
        forth, back = np.split((residuals @ self.factor).clip(-MOST_PULL, MOST_PULL), 2)
        slopes = significant_means((forth - back).T / 2, half.T)
        np.fill_diagonal(slopes, ((forth - back) * half).mean(axis=0) / 2)
        values, vectors = np.linalg.eigh(np.eye(len(slopes)) - _STEP_SIZE * (slopes + slopes.T) / 2)
        roots = np.sqrt(values.clip(0.6, 100))
        shift = ((forth + back).mean(axis=0) / 2 @ vectors / np.maximum(values, 1)).clip(-1, 1)
        return Component(
            self.mean + self.factor @ (vectors @ (_STEP_SIZE * shift)),
            self.factor @ (vectors / roots @ vectors.T),
            (vectors * roots @ vectors.T) @ self.inverse,
            self.log_volume - float(np.log(roots).sum()),
        )


@dataclass(frozen=True, eq=False)
class Mixture:
    posterior: Posterior
    base: CubeRootGaussian
    components: tuple[Component, ...]
    shares: Floats

    @classmethod
    def of_one(cls, posterior: Posterior, base: CubeRootGaussian) -> Self:
        identity = np.eye(posterior.dimension)
        first = Component(np.zeros(posterior.dimension), identity, identity, 0.0)
        return cls(posterior, base, (first,), np.ones(1))

    def weights(self, count: int, rng: np.random.Generator) -> Weights:
        """Of `count` draws, rounded up to even, with a mirrored pair in each column."""
        return Weights(self.draw(count, rng)[1].reshape(2, -1))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Defended draws and then their mirror images, with their log weights."""
        return self._weigh(self._draw_z(count, rng))[:2]

    def log_density(self, points: Floats) -> Floats:
        """The mixture's log density at each row of the posterior's parameters."""
        z = self.base.coordinates(points)
        log_densities = self._defended_density(z)[0] - self.base.log_stretch(z)
        return np.nan_to_num(log_densities, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)

    def _draw_z(self, count: int, rng: np.random.Generator) -> Floats:
        z, _ = defended_normals((count + 1) // 2, self.posterior.dimension, rng, mirror=True)
        chosen = np.tile(rng.choice(len(self.shares), len(z) // 2, p=self.shares), 2)
        for index, component in enumerate(self.components):
            z[chosen == index] = component.mean + z[chosen == index] @ component.factor.T
        return z

    def _weigh(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The points, their log weights, and each component's part in the density of each."""
        batch, (log_density, parts) = self.base.weigh(self.posterior, z), self._defended_density(z)
        log_weights = batch.log_weights - 0.5 * squared_lengths(z) - log_density
        return batch.points, np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf), parts

    def _defended_density(self, z: Floats) -> tuple[Floats, Floats]:
        standards = [component.standard(z) for component in self.components]
        defence = np.log([mixture_over_normal(rows) for rows in standards])
        return _combine(self._log_parts(standards) + defence)

    def _log_parts(self, standards: list[Floats]) -> Floats:
        constants = np.log(self.shares) - [component.log_volume for component in self.components]
        return constants[:, None] - 0.5 * np.array(list(map(squared_lengths, standards)))

    def stepped(self, rng: np.random.Generator) -> "Mixture":
        halves = [normals(_PILOT_PAIRS, self.posterior.dimension, rng) for _ in self.components]
        pairs = list(zip(self.components, halves, strict=True))
        z = np.vstack([each.mean + mirrored(half) @ each.factor.T for each, half in pairs])
        standards = [component.standard(z) for component in self.components]
        _, parts = _combine(self._log_parts(standards))
        residuals = self.base.weigh_with_gradients(self.posterior, z)[1]
        for component, rows, part in zip(self.components, standards, parts, strict=True):
            residuals += part[:, None] * rows @ component.inverse
        own = np.split(np.nan_to_num(residuals, posinf=0, neginf=0), len(pairs))
        moved = (each.stepped(half, rows) for (each, half), rows in zip(pairs, own, strict=True))
        return replace(self, components=tuple(moved))

    def scouted(self, rng: np.random.Generator) -> tuple["Mixture", float, Component]:
        """With shares as the mass falls; the effective share; and a component for the worst gap."""
        z = self._draw_z(_SCOUTS, rng)
        _, log_weights, parts = self._weigh(z)
        weights, worst = np.exp(log_weights - log_weights.max()), log_weights.argmax()
        # One wild draw should not take all the shares.
        masses = parts @ np.minimum(weights, np.sort(weights)[-4])
        shares = (1 - _EVEN_PART) * masses / masses.sum() + _EVEN_PART / len(masses)
        near = self.components[parts[:, worst].argmax()]
        added = near._replace(mean=z[worst])
        return replace(self, shares=shares), weights.mean() ** 2 / (weights**2).mean(), added

    def with_component(self, component: Component) -> "Mixture":
        share = 1 / (len(self.components) + 1)
        shares = np.append(self.shares * (1 - share), share)
        return replace(self, components=(*self.components, component), shares=shares)


def can_mix(base: CubeRootGaussian) -> bool:
    return base.factor.ndim == 2 and len(base.mean) <= _MOST_PARAMETERS


def needs_mixture(base: CubeRootGaussian) -> bool:
    """Whether its pilots show that it fits badly even when skewed."""
    is_bad = base.misfits.mean() > _MOST_MEAN_MISFIT or base.misfits.max() > _MOST_MISFIT
    return can_mix(base) and base.skew_map is not None and bool(is_bad)


def fit_mixture(
    posterior: Posterior, base: CubeRootGaussian, mode: Mode, rng: np.random.Generator
) -> Mixture:
    """Start with components on the mode, at longer trees, and beside the worst-fitting coordinate.

    Where the variable sites are nearly saturated, much of the mass can lie on a low, wide plateau
    of long trees, which draws from near the peak never reach.
    """
    mixture = Mixture.of_one(posterior, base)
    (first,), size = mixture.components, posterior.dimension
    stretches = np.where(np.arange(size) < posterior.branches, _LONGER, 1)
    flanks = _FLANKS * (np.arange(size) == base.misfits.argmax())
    for z in np.vstack([base.coordinates(mode.point * stretches), flanks]):
        if np.isfinite(z).all() and np.abs(z).max() > _NEAR:
            mixture = mixture.with_component(first._replace(mean=z))
    for _ in range(_FIRST_STEPS if len(mixture.components) > 1 else 0):
        mixture = mixture.stepped(rng)
    while len(mixture.components) < _MOST_COMPONENTS:
        mixture, effective_share, added = mixture.scouted(rng)
        if effective_share > _GOOD_SHARE and len(mixture.components) > 2:
            break
        mixture = mixture.with_component(added)
        for _ in range(_STEPS_A_COMPONENT):
            mixture = mixture.stepped(rng)
    for _ in range(_LAST_STEPS):
        mixture = mixture.stepped(rng).scouted(rng)[0]
    return mixture


def _combine(log_parts: Floats) -> tuple[Floats, Floats]:
    top = log_parts.max(axis=0)
    parts = np.exp(log_parts - top)
    total = parts.sum(axis=0)
    return top + np.log(total), parts / total
