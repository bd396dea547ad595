"""GLIS, NMC and CLIS: the mean of the posterior's density over a proposal's."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from numpy.random import Generator

from treevidence.arrays import batches
from treevidence.marginal.estimators.result import Doubt, Estimate
from treevidence.marginal.fits.defended import defended_weights
from treevidence.marginal.fits.importance_weights import Tally, Weights
from treevidence.marginal.fits.laplus import Peak, fit_gammas
from treevidence.marginal.fits.mixture import Mixture, can_mix, fit_mixture, needs_mixture
from treevidence.marginal.fits.mode import Mode
from treevidence.marginal.fits.peaks import FittedPeak, Peaks, find_peaks
from treevidence.marginal.fits.variational import LognormalProduct
from treevidence.marginal.posterior import Posterior
from treevidence.models.prior import Prior
from treevidence.settings import CLIS_DRAWS, MAX_TARGET_DRAWS, PAPER_DRAWS, Settings

Weigher = Callable[[int], Weights]  # makes so many draws

_PILOT_DRAWS = 2048
_MARGIN = 2  # on the draws that a pilot calls for, so that a second helping is rare
_WORST_K = 0.7
_LEAST_ESS = 100
_LEAST_TO_JUDGE = 500  # fewer draws may fail the checks whatever the proposal
_EVEN_SHARE = 0.7  # with this share of the draws effective, the tail's shape does not matter


def glis(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The mean of f / q over draws from q, the gammas of GL (Fourment et al. 2020)."""
    peak = Peak(posterior)
    estimate = sample_from(fit_gammas(peak), posterior, settings, rng)
    return estimate.doubting(Doubt.MODES.when(peak.has_rival))


def nmc(posterior: Posterior, settings: Settings, rng: Generator) -> Estimate:
    """The mean likelihood of draws from the prior (Fourment et al. 2020)."""
    return sample_from(posterior.prior, posterior, settings, rng)


def clis(
    posterior: Posterior, settings: Settings, rng: Generator, highest: Mode | None = None
) -> Estimate:
    """The mean of f / q over draws from q, where f is the likelihood times the prior.

    q starts as the Gaussian of CL. It is fitted more closely by pilot draws, and its tails are
    defended by a mixture (Hesterberg 1995). If the weights are unreliable, they are thrown away
    and a closer q is fitted. `highest` is CL's mode, if that is known.
    """
    peaks, may_be_more = find_peaks(posterior, rng, highest)
    proposals: Iterable[Weigher]
    if len(peaks) > 1:
        proposals = [_on_peaks(posterior, peaks, not may_be_more, rng)]
    else:
        proposals = _ever_closer(posterior, peaks[0], rng)
    for weigh in proposals:
        tally = _first_draws(weigh, posterior.dimension, settings, CLIS_DRAWS)
        estimate = _judge(tally)
        if tally.draws < _LEAST_TO_JUDGE or not estimate.doubts:
            break
    if settings.target_se:
        estimate = _to_target(weigh, posterior.dimension, settings, tally)
    doubts = Doubt.MODES.when(may_be_more)
    doubts += Doubt.DIAGONAL.when(peaks[0].laplace.root.ndim == 1)
    return estimate.doubting(doubts)


def _ever_closer(posterior: Posterior, peak: FittedPeak, rng: Generator) -> Iterator[Weigher]:
    """Proposals of rising cost. One is passed over if its pilots show that it fits badly."""
    laplace, gaussian = peak
    if gaussian.skew_map is None:
        yield partial(defended_weights, posterior, gaussian, rng=rng)
        gaussian = gaussian.skewed(posterior, rng)
    if gaussian.skew_map and not needs_mixture(gaussian):
        yield partial(defended_weights, posterior, gaussian, rng=rng)
    if can_mix(gaussian):
        yield partial(fit_mixture(posterior, gaussian, laplace.mode, rng).weights, rng=rng)


def _on_peaks(
    posterior: Posterior, peaks: list[FittedPeak], is_worth_effort: bool, rng: Generator
) -> Weigher:
    proposals = [
        fit_mixture(posterior, gaussian, laplace.mode, rng)
        if is_worth_effort and needs_mixture(gaussian)
        else Mixture.of_one(posterior, gaussian)
        for laplace, gaussian in peaks
    ]
    return partial(Peaks.by_mass(proposals, rng).weights, rng=rng)


def sample_from(
    proposal: Prior | LognormalProduct,
    posterior: Posterior,
    settings: Settings,
    rng: Generator,
) -> Estimate:
    """Importance sampling from a proposal that can draw points and give their log densities."""

    def weigh(count: int) -> Weights:
        points, log_densities = proposal.draw(count, rng)
        return Weights((posterior.log_density(points) - log_densities)[None])

    return importance_sample(weigh, posterior.dimension, settings, PAPER_DRAWS)


def importance_sample(
    weigh: Weigher, dimension: int, settings: Settings, default_draws: int
) -> Estimate:
    """The log of the mean weight, from as many draws as the settings call for."""
    tally = _first_draws(weigh, dimension, settings, default_draws)
    return _to_target(weigh, dimension, settings, tally) if settings.target_se else _judge(tally)


def _first_draws(weigh: Weigher, dimension: int, settings: Settings, default_draws: int) -> Tally:
    """All the draws or, with a target, the pilot."""
    draws = _PILOT_DRAWS if settings.target_se else settings.draws or default_draws
    return _extend(Tally(draws), weigh, dimension, draws)


def _to_target(weigh: Weigher, dimension: int, settings: Settings, known: Tally) -> Estimate:
    # A pilot that is thrown away sets the number of draws. Stopping as soon as the error looked
    # small would favour the runs that have not met their large weights yet.
    target, cap = settings.target_se or math.inf, settings.draws or MAX_TARGET_DRAWS
    tally = Tally(cap)
    while True:
        needed = _MARGIN * known.draws * min(known.std_error / target, cap) ** 2
        known = _extend(tally, weigh, dimension, min(max(math.ceil(needed), _PILOT_DRAWS), cap))
        if tally.std_error < target or tally.draws >= cap:
            return _judge(tally).doubting(Doubt.CAP.when(tally.std_error >= target))


def _extend(tally: Tally, weigh: Weigher, dimension: int, total: int) -> Tally:
    # Four times the usual batch: threads then wait for the GIL a quarter as often.
    for rows in batches(total - tally.draws, max(dimension // 4, 1)):
        tally.add(weigh(len(rows)))
    return tally


def _judge(tally: Tally) -> Estimate:
    shape, ess = tally.pareto_k, tally.ess
    is_heavy = shape > _WORST_K and ess < _EVEN_SHARE * tally.draws
    doubts = Doubt.WEIGHTS.when(is_heavy or ess < _LEAST_ESS)
    return Estimate(tally.log_mean, tally.std_error, ess, shape, doubts)
