import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from treevidence.marginal.estimators.importance import importance_sample
from treevidence.marginal.estimators.result import Doubt
from treevidence.marginal.fits.importance_weights import Tally, Weights
from treevidence.settings import Settings


def tally_of(logs, pieces=7):
    tally = Tally(logs.size)
    for piece in np.array_split(np.atleast_2d(logs), pieces, axis=1):
        tally.add(Weights(piece))
    return tally


def test_running_sums_equal_those_of_all_weights_at_once():
    logs = np.sort(np.random.default_rng(0).normal(size=1000))
    weights, tally = np.exp(logs), tally_of(logs - 30_000)
    assert tally.log_mean == pytest.approx(logsumexp(logs, b=1e-3) - 30_000, abs=1e-9)
    assert tally.ess == pytest.approx(weights.sum() ** 2 / (weights**2).sum())
    assert tally.std_error == pytest.approx(weights.std(ddof=1) / weights.mean() / 1000**0.5)


def test_the_error_of_mirrored_pairs_is_that_of_their_means():
    z = np.random.default_rng(0).normal(0, 0.2, 500)
    means = np.cosh(z)
    expected = means.std(ddof=1) / means.mean() / 500**0.5
    assert tally_of(np.array([z, -z])).std_error == pytest.approx(expected)


def test_controls_remove_the_noise_that_they_share_with_the_weights():
    controls, tally = np.random.default_rng(0).exponential(size=300), Tally(300)
    tally.add(Weights(np.log(5 * controls)[None], controls))
    assert (tally.log_mean, tally.std_error) == pytest.approx((np.log(5), 0), abs=1e-7)


@pytest.mark.parametrize("shape", [0.1, 0.5, 0.9, 2])
@pytest.mark.parametrize("draws", [200, 10_000])
def test_pareto_k_agrees_with_arviz(shape, draws):
    logs = np.random.default_rng(draws).exponential(shape, draws)
    _, expected = array_stats.psislw(-logs)
    assert tally_of(logs).pareto_k == pytest.approx(float(expected), abs=1e-6)


def test_even_weights_have_no_tail():
    tally = tally_of(np.zeros(500))
    assert np.isnan(tally.pareto_k)
    assert (tally.ess, tally.std_error) == pytest.approx((500, 0), abs=1e-8)


def test_the_error_stays_honest_when_one_weight_is_the_whole_sum():
    rng = np.random.default_rng(0)
    tallies = [tally_of(rng.normal(0, 100, 2000), 1) for _ in range(60)]
    spread = np.std([tally.log_mean for tally in tallies])
    assert spread > 20
    assert 0.5 < np.mean([tally.std_error for tally in tallies]) / spread < 2


def lognormal_run(rng, sigma, **settings):
    def weigh(count):
        return Weights(rng.normal(-(sigma**2) / 2, sigma, (1, count)))

    return importance_sample(weigh, 3, Settings(**settings), 1000)


def test_a_target_is_met_without_biasing_the_estimate_or_its_error():
    rng = np.random.default_rng(1)
    runs = [lognormal_run(rng, 1.4, target_se=0.03) for _ in range(600)]
    values, errors = np.array([run[:2] for run in runs]).T
    assert errors.max() < 0.03
    assert abs(np.exp(values).mean() - 1) < 3 * values.std() / len(runs) ** 0.5
    assert 0.92 < np.mean(np.abs(values) < 1.96 * errors) < 0.98


def test_the_cap_is_reported():
    run = lognormal_run(np.random.default_rng(0), 0.1, target_se=1e-5, draws=5000)
    assert run.doubts == (Doubt.CAP,)
    assert run.ess == pytest.approx(5000, rel=0.02)


def test_heavy_weights_are_reported():
    assert lognormal_run(np.random.default_rng(0), 4).doubts == (Doubt.WEIGHTS,)
