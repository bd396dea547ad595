"""Chains that stick, and the population that climbs from a wide prior."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import QUARTET, alignment_of
from running import run, simulated
from scipy import signal, stats

from treevidence.marginal.fits.gaussian_proposal import CubeRootGaussian
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.autocorrelation import distinct_size, effective_size
from treevidence.marginal.samplers.independence import IndependenceChain
from treevidence.marginal.samplers.rescaling import Rescaler, clades_of
from treevidence.models.specification import Model


def test_the_effective_size_is_that_of_an_autoregression():
    noise = np.random.default_rng(0).standard_normal((40, 9000))
    sizes = [effective_size(values) for values in signal.lfilter([1], [1, -0.8], noise)]
    assert stats.hmean(sizes) == pytest.approx(9000 * 0.2 / 1.8, rel=0.12)


def test_the_effective_size_sees_a_stuck_series():
    values = np.random.default_rng(0).standard_normal(900)
    values[200:650] = 0  # at the mean, where batch means notice nothing
    assert effective_size(values) == pytest.approx(4, abs=0.02)
    assert effective_size(np.full(900, -70.0)) == 1


def test_a_flat_likelihood_is_not_taken_for_a_stuck_chain():
    assert effective_size(np.zeros(900), np.arange(900)) == 900


def test_a_chain_runs_on_past_a_heavy_proposal_and_gives_it_its_due():
    rng, proposed = np.random.default_rng(0), []

    def propose(count):
        is_heavy = np.arange(count) + sum(proposed) == 100
        proposed.append(count)
        return is_heavy.astype(float), np.log(np.where(is_heavy, 400, 1))

    kept, labels = IndependenceChain(propose, 1, rng).run(1000, 2000, 1000)
    assert sum(proposed) > 8000
    assert distinct_size(labels) > 300
    assert kept.mean() == pytest.approx(400 / sum(proposed), rel=0.7)


def test_rungs_that_never_move_are_reported(monkeypatch):
    def first_only(totals, count, rng):
        return np.zeros(count, dtype=int)

    monkeypatch.setattr("treevidence.marginal.samplers.independence._choose", first_only)
    alignment, topology = simulated(5, 100)
    table = run(alignment, [topology], "HM,SS", rungs=8)
    assert table.warning.str.contains("poor mixing").all()
    assert table.ess[0] == 1


def test_proposals_that_overflow_get_no_weight(monkeypatch):
    alignment, topology = simulated(5, 100)
    truth, weigh = run(alignment, [topology], "CLIS").log_marginal[0], CubeRootGaussian.weigh

    def overflowing(gaussian, posterior, z):
        batch = weigh(gaussian, posterior, z)
        for values in batch:
            values[::300] = np.nan
        return batch

    monkeypatch.setattr(CubeRootGaussian, "weigh", overflowing)
    table = run(alignment, [topology], "BS,GSS,SS", rungs=20)
    np.testing.assert_allclose(table.log_marginal, truth, atol=0.25)


def test_a_quartets_clades():
    found = {tuple(np.flatnonzero(row)) for row in clades_of(QUARTET)}
    assert found == {(0, 1, 4), (2, 3, 4), (0, 1, 2, 3, 4)}


def test_rescaling_leaves_a_power_posterior_as_it_is():
    rng, power = np.random.default_rng(0), 0.1
    alignment = alignment_of(AAAA=30, AACC=3, ACAA=2)
    posterior = Posterior.of_tree(alignment, QUARTET, Model.parse(prior_mean=3))
    # Exact draws, by rejection from the prior.
    draws = posterior.prior.draw(1_000_000, rng)[0]
    heights = power * posterior.likelihood.values(draws)
    before = draws[heights + rng.standard_exponential(len(draws)) > heights.max()]
    after = np.asfortranarray(before)
    log_likelihoods, rescaler = posterior.likelihood.values(after), Rescaler(posterior, draws, rng)
    for _ in range(3):
        rescaler.move(replace(posterior, power=power), after, log_likelihoods)
    assert (after != before).any(axis=1).mean() > 0.99
    np.testing.assert_allclose(log_likelihoods, posterior.likelihood.values(after))
    for old, new in zip(before.T, after.T, strict=True):
        assert stats.ks_2samp(old, new).pvalue > 1e-3


@pytest.fixture(scope="module")
def wide():
    alignment, topology = simulated(10, 300)
    truth = run(alignment, [topology], "CLIS", prior_mean=10).log_marginal[0]
    return alignment, [topology], truth


def test_the_saturated_lengths_of_a_wide_prior_are_found(wide):
    alignment, trees, truth = wide
    table = run(alignment, trees, "SS,PS,MPS,GSS,NS", prior_mean=10).set_index("method")
    assert ((table.log_marginal - truth).abs() < 3 * table.std_error + 0.05).all()
    assert table.std_error.drop("NS").max() < 0.4
    assert table.warning.eq("").all()


def test_chains_that_miss_those_lengths_are_reported(wide, monkeypatch):
    monkeypatch.setattr("treevidence.marginal.samplers.rungs.needs_climb", lambda posterior: False)
    alignment, trees, truth = wide
    (ss,) = run(alignment, trees, "SS", prior_mean=10).itertuples()
    assert ss.log_marginal - truth > 1
    assert "not converged" in ss.warning


def test_nested_sampling_gets_off_the_plateau_of_saturated_lengths():
    alignment = alignment_of(AAAA=900, AACC=40, ACAA=20, AAAC=30)
    clis, ns = run(alignment, [QUARTET], "CLIS,NS", prior_mean=40).itertuples()
    assert ns.log_marginal == pytest.approx(clis.log_marginal, abs=3)
    assert ns.warning == ""


def test_a_ladder_crosses_from_long_branches_with_a_tiny_shape_to_the_peak():
    alignment, topology = simulated(8, 400)
    table = run(alignment, [topology], "CLIS,SS", model="HKY+G", prior_mean=10, chain_draws=400)
    clis, ss = table.itertuples()
    assert ss.log_marginal == pytest.approx(clis.log_marginal, abs=1)
    assert ss.warning == ""
