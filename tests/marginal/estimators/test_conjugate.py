"""Each formula on Poisson counts with a gamma prior, where every answer has a closed form."""

import numpy as np
import pytest
from oracles import PoissonCounts
from running import apply
from scipy import integrate, optimize, stats
from scipy.special import digamma, gammaln

from treevidence.marginal.estimators.nested import sum_shells
from treevidence.marginal.estimators.posterior_chain import stabilised_harmonic_mean

MODEL = PoissonCounts([[3, 1, 4, 1, 5], [0, 0, 0, 0, 0], [0, 1, 0, 0, 1], [2, 2, 3, 1, 0]])
SHAPES, RATE = 1 + MODEL.totals, 6
# So weak against its prior that even the harmonic mean has a finite variance.
FAINT = PoissonCounts([[1], [0]], shape=8.0, rate=8.0)


def value(name, model=MODEL, **settings):
    return apply(name, model.posterior, **settings).log_marginal


def error_of_height(log_heights, modes):
    """By how much a Laplace-type estimate is off, given the fitted densities at the modes."""
    return (stats.gamma.logpdf(modes, SHAPES, scale=1 / RATE) - log_heights).sum()


def test_ml_and_map_are_the_heights_of_the_peaks():
    totals, counts = MODEL.totals[:, None], MODEL.counts
    assert value("ML") == pytest.approx(stats.poisson.logpmf(counts, totals / 5).sum(), abs=1e-5)
    height = stats.poisson.logpmf(counts, totals / 6).sum() - totals.sum() / 6
    assert value("MAP") == pytest.approx(height, abs=1e-5)


def test_gl_is_exact_for_a_gamma_posterior_even_with_a_mode_at_zero():
    assert value("GL") == pytest.approx(MODEL.log_marginal(), abs=1e-4)


def test_bl_fits_the_beta_prime_of_the_same_mode_and_curvature():
    modes = (SHAPES - 1) / RATE
    betas = RATE * (modes + 1) - 1
    heights = stats.betaprime.logpdf(modes + 1e-300, modes * (betas + 1) + 1, betas)
    expected = MODEL.log_marginal() + error_of_height(heights, modes)
    assert value("BL") == pytest.approx(expected, abs=1e-4)


def test_ll_fits_the_lognormal_of_the_same_mode_and_curvature_or_a_gamma_at_zero():
    modes = (SHAPES - 1) / RATE
    heights = [
        stats.lognorm.logpdf(mode, total**-0.5, scale=mode * np.exp(1 / total))
        if total
        else np.log(RATE)
        for mode, total in zip(modes, MODEL.totals, strict=True)
    ]
    expected = MODEL.log_marginal() + error_of_height(np.array(heights), modes)
    assert value("LL") == pytest.approx(expected, abs=1e-4)


def test_cl_is_stirlings_formula_shifted_by_a_third():
    a = SHAPES - 1 / 3
    error = (a * np.log(a) - a + 0.5 * np.log(2 * np.pi * a ** (-1 / 3)) - gammaln(SHAPES)).sum()
    assert value("CL") == pytest.approx(MODEL.log_marginal() + error, abs=1e-3)


def test_elbo_falls_short_by_the_error_of_stirlings_formula():
    gap = gammaln(SHAPES) - (SHAPES - 0.5) * np.log(SHAPES) + SHAPES - 0.5 * np.log(2 * np.pi)
    values = [value("ELBO", seed=seed) for seed in range(10)]
    assert np.mean(values) == pytest.approx(MODEL.log_marginal() - gap.sum(), abs=0.025)


@pytest.mark.parametrize("name", ["VBIS", "GLIS", "NMC", "CLIS", "BS", "SS", "MPS", "GSS", "NS"])
def test_estimates_and_their_errors_are_right(name):
    estimates = [apply(name, MODEL.posterior, seed, rungs=20) for seed in range(24)]
    values = np.array([estimate.log_marginal for estimate in estimates])
    error = np.mean([estimate.std_error for estimate in estimates])
    assert values.mean() == pytest.approx(MODEL.log_marginal(), abs=error + 1e-6)
    assert error < (0.4 if name == "NS" else 0.12)
    assert error / 2 - 1e-6 < values.std(ddof=1) < 2 * error + 1e-6


def test_ps_and_mps_have_the_bias_of_their_rules_on_a_coarse_ladder():
    powers = np.linspace(0, 1, 4) ** 2
    shapes, rates = 1 + np.outer(powers, MODEL.totals), 1 + 5 * powers[:, None]
    means = MODEL.totals * (digamma(shapes) - np.log(rates)) - 5 * shapes / rates
    trapezoid = integrate.trapezoid(means.sum(axis=1) - gammaln(MODEL.counts + 1).sum(), powers)
    variances = [
        np.diff([MODEL.log_marginal(power + h) for h in (-1e-4, 0, 1e-4)], 2)[0] / 1e-8
        for power in powers
    ]
    corrected = trapezoid - np.diff(powers) ** 2 @ np.diff(variances) / 12
    assert corrected - trapezoid > 0.5
    settings = {"rungs": 4, "ladder_shape": 0.5, "chain_draws": 100_000}
    assert value("PS", **settings) == pytest.approx(trapezoid, abs=0.03)
    assert value("MPS", **settings) == pytest.approx(corrected, abs=0.03)


@pytest.mark.parametrize("name", ["HM", "SHM"])
def test_harmonic_means_converge_where_their_variance_is_finite(name):
    assert value(name, FAINT, chain_draws=20_000) == pytest.approx(FAINT.log_marginal(), abs=0.01)


def test_shm_is_the_fixed_point_of_the_papers_iteration():
    likelihoods, delta = np.exp(np.random.default_rng(0).normal(0, 2, 50)), 0.2
    imagined = delta * 50 / (1 - delta)

    def update(z):
        mixture = delta * z + (1 - delta) * likelihoods
        return (imagined + (likelihoods / mixture).sum()) / (imagined / z + (1 / mixture).sum())

    expected = np.log(optimize.fixed_point(update, 1.0, method="iteration", maxiter=5000))
    found = stabilised_harmonic_mean(np.log(likelihoods) - 9000, delta)
    assert found + 9000 == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("name", "leave_out"), [("PPD", False), ("CPO", True)])
def test_predictive_densities_are_negative_binomial(name, leave_out):
    model = PoissonCounts(np.random.default_rng(0).poisson([[1], [3]], (2, 12)))
    expected = model.log_predictive(leave_out)
    assert value(name, model, chain_draws=20_000) == pytest.approx(expected, abs=0.04)


def test_the_shells_and_the_live_points_share_out_the_whole_prior():
    assert sum_shells(np.full(70, -3.0), np.full(20, -3.0)).log_marginal == pytest.approx(-3)
