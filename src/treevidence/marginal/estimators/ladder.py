"""SS, PS, MPS and GSS: chains on a ladder from a known density to the posterior.

At power b the target is base^(1 - b) * posterior^b. Each rung records the log of the
unnormalised posterior over the base, which is the log likelihood if the base is the prior.
"""

import math

import numpy as np
from numpy.random import Generator

from treevidence.arrays import Floats
from treevidence.marginal.estimators.posterior_chain import (
    LEAST_EFFECTIVE_SHARE,
    contradicts,
    draw_posterior,
)
from treevidence.marginal.estimators.result import Doubt, Estimate, Summary
from treevidence.marginal.fits.mode import Mode
from treevidence.marginal.fits.peaks import find_peaks, peak_shares
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.autocorrelation import covariance_of_means
from treevidence.marginal.samplers.posterior_sampler import Sampler, Survey
from treevidence.marginal.samplers.rungs import Rung, sample_rungs
from treevidence.models.prior import Prior, matching
from treevidence.settings import Settings

_LEAST_STONE_SHARE = 0.01  # of a rung's draws that count towards the next rung
_STUCK_SHARE = 0.01  # of the effective draws asked for
_MOST_JUMP = 8  # in standard errors of the difference between two rungs' means
_SLIGHT = 0.02  # a share of the mass, in which a fault hardly matters
_MOST_QUADRATURE_BIAS = 1.0


def summarise(posterior: Posterior, settings: Settings, rng: Generator) -> Summary:
    """Run the ladder from the prior that SS, PS and MPS share."""
    return _run_ladder(Sampler(posterior, rng), posterior.prior, settings, rng)


def ss(summary: Summary, settings: Settings) -> Estimate:
    """Stepping stone (Xie et al. 2010).

    log Z is the sum over rungs of log mean(L^step), where step is the rise to the next power.
    """
    return _estimate(summary, summary["log_stones"].sum(), summary["stone_errors"].sum())


def ps(summary: Summary, settings: Settings) -> Estimate:
    """Path sampling (Gelman and Meng 1998; Lartillot and Philippe 2006).

    log Z is the integral of mean(log L) over the power, here by the trapezoid rule.
    """
    return _quadrature(summary, corrected=False)


def mps(summary: Summary, settings: Settings) -> Estimate:
    """Modified path sampling (Friel et al. 2014).

    The slope of mean(log L) is its variance V, so each step of the trapezoid rule is corrected
    by -step^2 (V[i + 1] - V[i]) / 12.
    """
    return _quadrature(summary, corrected=True)


def gss(
    posterior: Posterior, settings: Settings, rng: Generator, highest: Mode | None = None
) -> Estimate:
    """Generalised stepping stone (Fan et al. 2010).

    The ladder starts from a reference r, a product of gammas and Dirichlets with the posterior's
    means and variances, and log Z is the sum over rungs of log mean((L p / r)^step).
    Each peak of the posterior has its own ladder, and their results are added. `highest` is
    CL's mode, if that is known.
    """
    peaks, may_be_more = find_peaks(posterior, rng, highest)
    parts, logs = [], []
    for index, peak in enumerate(peaks):
        sampler = Sampler(posterior, rng, peak)
        points = draw_posterior(sampler, settings.chain_draws)[0].points
        reference = matching(posterior.prior, points)
        parts.append(ss(_run_ladder(sampler, reference, settings, rng), settings))
        # A chain that strays to another peak must not count that one twice.
        logs.append(parts[-1].log_marginal + np.log(peak_shares(posterior, peaks, points)[index]))
    total = float(np.logaddexp.reduce(logs))
    shares = np.exp(np.array(logs) - total)
    error = float(np.linalg.norm(shares * [part.std_error for part in parts]))
    doubts = [d for part, s in zip(parts, shares, strict=True) if s > _SLIGHT for d in part.doubts]
    doubts += Doubt.MODES.when(may_be_more)
    return Estimate(total, error, parts[0].ess).doubting(tuple(doubts))


def ladder_powers(settings: Settings) -> Floats:
    """Quantiles of Beta(shape, 1), from 0 to 1."""
    return np.linspace(0, 1, settings.rungs) ** (1 / settings.ladder_shape)


def summarise_rungs(rungs: list[Rung]) -> Summary:
    """Reduce each rung's log ratios to its moments and its stone, with their squared errors."""
    table, powers = [], np.array([rung.power for rung in rungs])
    for step, (_, values, ess, inflation) in zip(np.diff(powers, append=1), rungs, strict=True):
        mean, top = values.mean(), values.max()
        squares, stones = (values - mean) ** 2, np.exp(step * (values - top))
        stone = stones.mean()
        series = np.array([values - mean, squares, stones / stone])
        if math.isnan(ess):  # a step of a climb, whose members are in no order
            errors = np.cov(series) * (inflation / len(values))
        else:
            errors = covariance_of_means(series)
        table.append(
            {
                "means": mean,
                "variances": squares.mean(),
                "moment_errors": errors[:2, :2],
                "log_stones": step * top + math.log(stone),
                "stone_errors": errors[2, 2],
                "stone_shares": stone**2 / (stones**2).mean(),
                "ess": ess,
            }
        )
    return {"powers": powers} | {key: np.array([row[key] for row in table]) for key in table[0]}


def _run_ladder(sampler: Sampler, base: Prior, settings: Settings, rng: Generator) -> Summary:
    rungs = sample_rungs(sampler, base, ladder_powers(settings), settings.chain_draws, rng)
    return summarise_rungs(rungs) | {
        "survey": np.array(sampler.survey),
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

    The two chains are then on different peaks. The errors are the measured ones, since a chain
    that lingers on one state has a mean that is further off than its length suggests.
    """
    variances = np.maximum(summary["variances"][:-1], summary["variances"][1:])
    excess = np.diff(summary["means"]) - np.diff(summary["powers"]) * variances
    errors = summary["moment_errors"][:, 0, 0]
    return bool((excess > _MOST_JUMP * np.sqrt(errors[:-1] + errors[1:]) + 1e-6).any())


def _estimate(summary: Summary, value: float, variance: float) -> Estimate:
    sizes = summary["ess"][~np.isnan(summary["ess"])]
    shares = sizes / summary["draws"]
    # One sticky rung in fifty is in the standard error; a tenth of the rungs is a failure.
    sticky = np.quantile(shares, 0.1) < LEAST_EFFECTIVE_SHARE or shares.min() < _STUCK_SHARE
    doubts = Doubt.MIXING.when(sticky) + Doubt.MODES.when(summary["has_rival_mode"])
    # The stones come from the same draws and have no error of quadrature.
    by_stones, error = summary["log_stones"].sum(), math.sqrt(summary["stone_errors"].sum())
    is_coarse = summary["stone_shares"].min() < _LEAST_STONE_SHARE
    doubts += Doubt.LADDER.when(is_coarse or abs(value - by_stones) > _MOST_QUADRATURE_BIAS)
    is_off = not is_coarse and contradicts(Survey(*summary["survey"]), by_stones, error)
    doubts += Doubt.ITERATION.when(is_off or _jumps(summary))
    return Estimate(float(value), math.sqrt(variance), float(np.median(sizes)), doubts=doubts)
