"""HM, SHM, BS, CPO and PPD, from one chain on the posterior."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from treevidence.arrays import Floats, batches, log_mean_exp
from treevidence.likelihood.by_point._base import LogLikelihood
from treevidence.marginal.estimators.result import Doubt, Estimate, Summary
from treevidence.marginal.fits.gaussian_proposal import Batch
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.autocorrelation import effective_size, variance_of_mean
from treevidence.marginal.samplers.posterior_sampler import Sampler, Survey
from treevidence.settings import Settings

LEAST_EFFECTIVE_SHARE = 0.1

_SPACING = 2  # so that the draws kept are nearly independent
_TOLERANCE = 1e-7
_MOST_ITERATIONS = 10_000
_LEAST_OVERLAP = 0.01
_MOST_ERRORS = 3.5
_LEEWAY = 0.2
_MOST_OVERSHOOT = 7  # an unbiased estimate is e^7 times too high less than once in 1,000


def draw_posterior(sampler: Sampler, count: int) -> tuple[Batch, float]:
    """`count` nearly independent draws, and the effective size of their log likelihoods."""
    rows, labels = sampler.thinned(count, _SPACING, np.column_stack)
    return Batch(rows[:, :-2], rows[:, -2], rows[:, -1]), effective_size(rows[:, -2], labels)


def contradicts(survey: Survey, log_marginal: float, std_error: float) -> bool:
    """Whether importance sampling at the peak rules out a value reached by way of the prior.

    That is how mass shows which the chains at low powers missed. Where the survey's weights are
    too uneven to give an error, it still bounds the value from below.
    """
    gap = log_marginal - survey.log_marginal
    if math.isinf(survey.std_error):
        return -gap > _MOST_ERRORS * std_error + _MOST_OVERSHOOT
    return abs(gap) > _MOST_ERRORS * math.hypot(std_error, survey.std_error) + _LEEWAY


def summarise(posterior: Posterior, settings: Settings, rng: Generator) -> Summary:
    """Run the chain, and keep what the five methods need of it."""
    sampler = Sampler(posterior, rng)
    draws, ess = draw_posterior(sampler, settings.chain_draws)
    proposed = [
        sampler.propose(len(rows)).log_weights
        for rows in batches(settings.chain_draws, posterior.dimension)
    ]
    return {
        "log_likelihoods": draws.log_likelihoods,
        "posterior_log_weights": draws.log_weights,
        "proposal_log_weights": np.concatenate(proposed),
        "predictive": np.array(predictive_densities(posterior.likelihood, draws.points)),
        "ess": np.array(ess),
        "survey": np.array(sampler.survey),
        "has_rival_mode": np.array(float(sampler.has_rival_mode)),
    }


def hm(summary: Summary, settings: Settings) -> Estimate:
    """The harmonic mean, Z = 1 / mean(1 / L) over the posterior (Newton and Raftery 1994)."""
    return _estimate(summary, harmonic_mean(summary["log_likelihoods"]))


def shm(summary: Summary, settings: Settings) -> Estimate:
    """The stabilised harmonic mean (Newton and Raftery 1994).

    Z solves mean(L / (delta Z + (1 - delta) L)) = 1, as if a share delta of the draws came from
    the prior.
    """
    value = stabilised_harmonic_mean(summary["log_likelihoods"], settings.shm_delta)
    return _estimate(summary, value)


def bs(summary: Summary, settings: Settings) -> Estimate:
    """Bridge sampling between the posterior and the chain's proposal q (Meng and Wong 1996).

    With w = L p / q, Z solves: mean of w / (w + Z) over q = mean of Z / (w + Z) over the posterior.
    """
    bridged = bridge(summary["posterior_log_weights"], summary["proposal_log_weights"])
    is_off = contradicts(Survey(*summary["survey"]), bridged.log_marginal, bridged.std_error)
    doubts = bridged.doubts + Doubt.ITERATION.when(is_off)
    return _estimate(summary, bridged.log_marginal, bridged.std_error).doubting(doubts)


def cpo(summary: Summary, settings: Settings) -> Estimate:
    """Conditional predictive ordinates (Lewis et al. 2013).

    The sum over sites of -log mean(1 / L_i), where L_i is the likelihood of site i.
    """
    return _estimate(summary, summary["predictive"][0])


def ppd(summary: Summary, settings: Settings) -> Estimate:
    """Pointwise predictive density: the sum over sites of log mean(L_i) (Vehtari et al. 2017)."""
    return _estimate(summary, *summary["predictive"][1:])


def harmonic_mean(log_likelihoods: Floats) -> float:
    return -log_mean_exp(-log_likelihoods)


def stabilised_harmonic_mean(log_likelihoods: Floats, delta: float) -> float:
    """The fixed point of Newton and Raftery's iteration.

    It solves mean(L / (delta Z + (1 - delta) L)) = 1, which falls with Z. Bisection finds it
    surely, where the iteration itself can crawl.
    """

    def excess(log_z: float) -> float:
        ratios = np.exp(np.minimum(log_z - log_likelihoods, 600))
        return float(np.mean((1 - ratios) / (delta * ratios + 1 - delta)))

    return _falling_root(excess, log_likelihoods.min(), log_likelihoods.max())


def bridge(posterior_log_weights: Floats, proposal_log_weights: Floats) -> Estimate:
    """Meng and Wong's optimal bridge, for equally many draws from each side.

    The error is the sum of the two means' relative variances, the chain's by batch means.
    """
    log_z = float(np.median(posterior_log_weights))
    for _ in range(_MOST_ITERATIONS):
        above = -np.logaddexp(0, log_z - proposal_log_weights)
        below = -np.logaddexp(0, posterior_log_weights - log_z)
        change = log_mean_exp(above) - log_mean_exp(below)
        log_z += change
        if abs(change) < _TOLERANCE:
            break
    overlap = log_mean_exp(above)
    variance = np.exp(above - overlap).var(ddof=1) / len(above)
    variance += variance_of_mean(np.exp(below - log_mean_exp(below)))
    doubts = Doubt.ITERATION.when(abs(change) >= _TOLERANCE)
    doubts += Doubt.WEIGHTS.when(overlap < math.log(_LEAST_OVERLAP))
    return Estimate(log_z, math.sqrt(variance), doubts=doubts)


def predictive_densities(likelihood: LogLikelihood, points: Floats) -> tuple[float, float, float]:
    """CPO, PPD and PPD's standard error: sums over sites of log harmonic and arithmetic means."""
    weights = likelihood.site_weights
    parts = [points[rows.start : rows.stop] for rows in batches(len(points), len(weights))]
    centre = likelihood.site_values(points.mean(axis=0, keepdims=True))[0]
    sums, inverse_sums = np.zeros((2, len(weights)))
    for part in parts:
        ratios = np.exp(likelihood.site_values(part) - centre)
        sums += ratios.sum(axis=0)
        inverse_sums += (1 / ratios).sum(axis=0)
    means = sums / len(points)
    influences = [np.exp(likelihood.site_values(t) - centre) @ (weights / means) for t in parts]
    return (
        float(weights @ (centre - np.log(inverse_sums / len(points)))),
        float(weights @ (centre + np.log(means))),
        math.sqrt(variance_of_mean(np.concatenate(influences))),
    )


def _falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    while high - low > _TOLERANCE:
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return float(low + high) / 2


def _estimate(summary: Summary, value: float, error: float = math.nan) -> Estimate:
    ess = float(summary["ess"])
    doubts = Doubt.MIXING.when(ess < LEAST_EFFECTIVE_SHARE * len(summary["log_likelihoods"]))
    doubts += Doubt.MODES.when(summary["has_rival_mode"])
    return Estimate(float(value), float(error), ess, doubts=doubts)
