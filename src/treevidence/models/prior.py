"""The prior density of all of a model's parameters on one topology."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from treevidence.arrays import Floats
from treevidence.models.gamma_product import GammaProduct, Sum, stream_key
from treevidence.models.parameters import Block, layout_of
from treevidence.models.specification import Model
from treevidence.simd import vectorised


class Prior(Protocol):
    """A density of the form constant * prod(x^(shape - 1) exp(-rate x)) * prod(sums).

    Every prior that we have is of this form, and so is any power or product of them. The compiled
    optimiser reads the terms; everything else calls the methods. `points` has a row for each draw.
    """

    @property
    def shapes(self) -> Floats: ...
    @property
    def rates(self) -> Floats: ...
    @property
    def sums(self) -> tuple[Sum, ...]: ...
    @property
    def log_normaliser(self) -> float: ...
    def log_density(self, points: Floats) -> Floats: ...
    def gradient(self, points: Floats) -> Floats: ...
    def curvature(self, point: Floats) -> Floats: ...
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class CompoundPrior:
    """Independent gammas, but for groups that share out a total by a Dirichlet distribution."""

    shapes: Floats
    rates: Floats
    sums: tuple[Sum, ...]
    log_normaliser: float
    is_proper: bool = True  # a rung of a ladder is not, and cannot be drawn from

    def log_density(self, points: Floats) -> Floats:
        values = vectorised.gamma_kernel(points, self.shapes - 1, self.rates) + self.log_normaliser
        for group in self.sums:
            values += group.power * np.log(group.total(points))
        return values

    def gradient(self, points: Floats) -> Floats:
        slopes = (self.shapes - 1) / points - self.rates
        for group in self.sums:
            slopes[..., group.members] += (group.power / group.total(points))[..., None]
        return slopes

    def curvature(self, point: Floats) -> Floats:
        curvatures = (1 - self.shapes) / point**2
        for group in self.sums:
            curvatures[group.members] -= group.power / group.total(point) ** 2
        return curvatures

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points, a row each, and their log densities."""
        if not self.is_proper:
            raise TypeError("a tempered prior has no exact draws")
        rates = np.where(self.rates > 0, self.rates, 1)
        points = vectorised.gammas(stream_key(rng), count, self.shapes, rates)
        for group in self.sums:
            shape = group.power + self.shapes[group.members].sum()
            if group.offset:  # ratios to one more gamma variable
                factors = 1 / rng.standard_gamma(-shape, count)
            else:
                factors = rng.standard_gamma(shape, count) / rates[group.start]
                factors /= group.total(points)
            points[:, group.members] *= factors[:, None]
        return points, self.log_density(points)


def tempered(base: Prior, prior: Prior, share: float) -> Prior:
    """A density proportional to base^(1 - share) * prior^share."""
    if base is prior:
        return prior
    shapes = base.shapes + share * (prior.shapes - base.shapes)
    rates = base.rates + share * (prior.rates - base.rates)
    powers = defaultdict[Sum, float](float)
    for density, weight in (base, 1 - share), (prior, share):
        for group in density.sums:
            powers[group._replace(power=0)] += group.power * weight
    sums = tuple(group._replace(power=power) for group, power in powers.items())
    return CompoundPrior(shapes, rates, sums, 0.0, False) if sums else GammaProduct(shapes, rates)


def matching(prior: Prior, points: Floats) -> Prior:
    """A density with the means and spreads of these rows, of the posterior under `prior`.

    What the prior shares out by a Dirichlet distribution gets one; all else, independent gammas.
    """
    gammas = GammaProduct.matching(points)
    groups = [group for group in prior.sums if group.offset]
    if not groups:
        return gammas
    shapes, rates, sums, log_normaliser = gammas.shapes.copy(), gammas.rates.copy(), [], 0.0
    for group in groups:
        shares = np.column_stack([points[:, group.members], np.ones(len(points))])
        shares /= group.total(points)[:, None]
        means = shares.mean(axis=0)
        # Each share has its own idea of the concentration. Take their harmonic mean.
        total = 1 / np.mean(shares.var(axis=0, ddof=1) / (means * (1 - means))) - 1
        concentrations = np.clip(total * means, 0.5, 1e9).tolist()
        shapes[group.members], rates[group.members] = concentrations[:-1], 0
        sums.append(group._replace(power=-sum(concentrations)))
        log_normaliser -= log_beta(concentrations)
    log_normaliser += GammaProduct(shapes[rates > 0], rates[rates > 0]).log_normaliser
    return CompoundPrior(shapes, rates, tuple(sums), log_normaliser)


class _Part(NamedTuple):
    shapes: list[float]
    rates: list[float]
    sums: tuple[Sum, ...]
    log_normaliser: float


@lru_cache(maxsize=64)
def prior_of(model: Model, tips: int) -> Prior:
    """Over the branch lengths, those of the tips first, and then the model's coordinates."""
    parts = [_branches(model, tips), *(_block(b, 2 * tips - 3) for b in layout_of(model).blocks)]
    shapes = np.concatenate([part.shapes for part in parts])
    rates = np.concatenate([part.rates for part in parts])
    sums = tuple(group for part in parts for group in part.sums)
    if sums or not rates.all():
        return CompoundPrior(shapes, rates, sums, math.fsum(p.log_normaliser for p in parts))
    return GammaProduct(shapes, rates)


def _branches(model: Model, tips: int) -> _Part:
    (family, numbers), count = model.priors.branches, 2 * tips - 3
    if family == "exponential":
        return _Part([1.0] * count, [numbers[0]] * count, (), count * math.log(numbers[0]))
    shape, rate, outer, ratio = numbers
    shapes = [outer] * tips + [outer * ratio] * (tips - 3)
    log_normaliser = shape * math.log(rate) - math.lgamma(shape) - log_beta(shapes)
    return _Part(shapes, [rate] * count, (Sum(0, count, 0, shape - sum(shapes)),), log_normaliser)


def _block(block: Block, branches: int) -> _Part:
    if block.choices:  # a probability, and no density
        return _Part([1.0], [0.0], (), -math.log(block.choices))
    if not block.concentrations:
        return _Part([1.0], [block.rate], (), math.log(block.rate))
    shapes = list(block.concentrations)
    ratios = Sum(branches + block.start, branches + block.stop, 1, -sum(shapes))
    return _Part(shapes[:-1], [0.0] * (len(shapes) - 1), (ratios,), -log_beta(shapes))


def log_beta(shapes: list[float]) -> float:
    return math.fsum(map(math.lgamma, shapes)) - math.lgamma(math.fsum(shapes))
