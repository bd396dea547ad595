"""SS, PS, MPS and GSS: chains on a ladder from a known density to the posterior.

At power b the target is base^(1 - b) * posterior^b. Each rung records the log of the
unnormalised posterior over the base, which is the log likelihood if the base is the prior.
"""

import math

import numpy as np
from numpy.random import Generator

from treevidence.estimators.chain import LEAST_EFFECTIVE_SHARE, draw_posterior
from treevidence.estimators.result import Doubt, Estimate, Summary
from treevidence.inference.mcmc import Sampler, covariance_of_means, effective_size
from treevidence.inference.rungs import sample_rungs
from treevidence.model.arrays import Floats
from treevidence.model.gamma import GammaProduct
from treevidence.model.posterior import Posterior
from treevidence.model.prior import Prior
from treevidence.settings import Settings

_LEAST_STONE_SHARE = 0.01  # of a rung's draws that count towards the next rung
_MOST_JUMP = 10  # in standard errors of a rung's mean
_MOST_QUADRATURE_BIAS = 1.0


def summarise(posterior: Posterior, settings: Settings, rng: Generator) -> Summary:
    return _descend(Sampler(posterior, rng), posterior.prior, settings, rng)


def ss(summary: Summary, settings: Settings) -> Estimate:
    """The sum over steps of log mean(L^step)."""
    return _estimate(summary, summary["log_stones"].sum(), summary["stone_errors"].sum())


def ps(summary: Summary, settings: Settings) -> Estimate:
    """The trapezoid rule on the mean log likelihood."""
    return _quadrature(summary, corrected=False)


def mps(summary: Summary, settings: Settings) -> Estimate:
    """The trapezoid rule, corrected by the slope at each end, which is the variance."""
    return _quadrature(summary, corrected=True)


def gss(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    sampler = Sampler(posterior, rng)
    reference = GammaProduct.matching(draw_posterior(sampler, settings.chain_draws).points)
    return ss(_descend(sampler, reference, settings, rng), settings)


def ladder_powers(settings: Settings) -> Floats:
    """Quantiles of Beta(shape, 1), from 0 to 1."""
    return np.linspace(0, 1, settings.rungs) ** (1 / settings.ladder_shape)


def summarise_rungs(powers: Floats, rungs: list[Floats]) -> Summary:
    """Reduce each rung's log ratios to its moments and its stone, with their squared errors."""
    table = []
    for step, values in zip(np.diff(powers, append=1), rungs, strict=True):
        mean, top = values.mean(), values.max()
        squares, stones = (values - mean) ** 2, np.exp(step * (values - top))
        stone = stones.mean()
        errors = covariance_of_means(np.array([values - mean, squares, stones / stone]))
        table.append(
            {
                "means": mean,
                "variances": squares.mean(),
                "moment_errors": errors[:2, :2],
                "log_stones": step * top + math.log(stone),
                "stone_errors": errors[2, 2],
                "stone_shares": stone**2 / (stones**2).mean(),
                "ess": effective_size(values),
            }
        )
    return {"powers": powers} | {key: np.array([row[key] for row in table]) for key in table[0]}


def _descend(sampler: Sampler, base: Prior, settings: Settings, rng: Generator) -> Summary:
    powers = ladder_powers(settings)
    rungs = sample_rungs(sampler, base, powers, settings.chain_draws, rng)
    return summarise_rungs(powers, rungs) | {
        "draws": np.array(float(settings.chain_draws)),
        "has_rival_mode": np.array(float(sampler.has_rival_mode)),
    }


def _quadrature(summary: Summary, corrected: bool) -> Estimate:
    steps = np.pad(np.diff(summary["powers"]), 1)
    on_means = (steps[:-1] + steps[1:]) / 2
    on_variances = corrected * (steps[1:] ** 2 - steps[:-1] ** 2) / 12
    value = on_means @ summary["means"] + on_variances @ summary["variances"]
    weights = np.column_stack([on_means, on_variances])
    variance = np.einsum("ri,rij,rj", weights, summary["moment_errors"], weights)
    return _estimate(summary, float(value), variance)


def _jumps(summary: Summary) -> bool:
    """Whether the mean rises between two rungs by more than its slope, the variance, allows.

    Under a wide prior, the mass at low powers moves to saturated lengths, and a chain that came
    down from the posterior's peak does not follow it.
    """
    variances = np.maximum(summary["variances"][:-1], summary["variances"][1:])
    excess = np.diff(summary["means"]) - np.diff(summary["powers"]) * variances
    return bool((excess > _MOST_JUMP * np.sqrt(variances / summary["draws"]) + 1e-6).any())


def _estimate(summary: Summary, value: float, variance: float) -> Estimate:
    # One sticky rung in fifty is in the standard error; a tenth of the rungs is a failure.
    sticky = np.quantile(summary["ess"], 0.1) < LEAST_EFFECTIVE_SHARE * summary["draws"]
    doubts = Doubt.MIXING.when(sticky) + Doubt.MODES.when(summary["has_rival_mode"])
    # The stones come from the same draws and have no error of quadrature.
    biased = abs(value - summary["log_stones"].sum()) > _MOST_QUADRATURE_BIAS
    doubts += Doubt.LADDER.when(biased or summary["stone_shares"].min() < _LEAST_STONE_SHARE)
    doubts += Doubt.ITERATION.when(_jumps(summary))
    ess = float(np.median(summary["ess"]))
    return Estimate(float(value), math.sqrt(variance), ess, doubts=doubts)
