"""Methods and samplers against quadrature, on trees of three and four taxa."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import QUARTET, STAR, Quadrature, alignment_of
from running import run
from scipy import stats

from treevidence.marginal.fits.laplus import Peak
from treevidence.marginal.posterior import Posterior
from treevidence.marginal.samplers.hamiltonian import run_hamiltonian_chains
from treevidence.marginal.samplers.posterior_sampler import Sampler
from treevidence.models.specification import Model

CASES = {
    "three taxa": (alignment_of(AAA=40, CAA=5, ACA=2, AAC=3, ACG=1), STAR, 40),
    "zero inner branch": (alignment_of(AAAA=30, CAAA=3, ACAA=2, AACA=2, AAAC=1), QUARTET, 22),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    alignment, topology, nodes = CASES[request.param]
    return alignment, topology, Quadrature(alignment, topology, nodes, longest=0.8)


def test_the_quartets_inner_branch_has_its_mode_at_zero():
    peak = Peak(Posterior.of_tree(*CASES["zero inner branch"][:2], Model()))
    assert peak.at_zero.tolist() == [False] * 4 + [True]


def test_methods_agree_with_quadrature(case):
    alignment, topology, truth = case
    allowed = {"GLIS": 0.01, "VBIS": 0.03, "NMC": 0.04, "BS": 0.005, "SS": 0.02, "PS": 0.03}
    allowed |= {"MPS": 0.02, "GSS": 0.003, "NS": 0.25, "CLIS": 0.003}
    means = run(alignment, [topology], allowed, 8).groupby("method").log_marginal.mean()
    for name, tolerance in allowed.items():
        assert means[name] == pytest.approx(truth.log_marginal, abs=tolerance), name


def test_the_prior_mean_is_used():
    alignment = CASES["three taxa"][0]
    truth = Quadrature(alignment, STAR, 40, prior_mean=0.02).log_marginal
    found = run(alignment, [STAR], "CLIS,GLIS,GSS", prior_mean=0.02).log_marginal
    np.testing.assert_allclose(found, truth, atol=0.01)


def draw(kind, posterior, poor_proposal):
    rng = np.random.default_rng(3)
    sampler = Sampler(posterior, rng)
    if poor_proposal:  # the chain must be right in spite of it
        gaussian = sampler.gaussian
        sampler.gaussian = replace(
            gaussian, mean=gaussian.mean * 1.04, factor=gaussian.factor * 1.2
        )
    if kind == "independence":
        return sampler.thinned(20_000, 4, lambda batch: batch.points).kept
    gaussian = sampler.gaussian
    return run_hamiltonian_chains(posterior, gaussian, 20_000, 2, lambda b: b.points, rng).kept


@pytest.mark.parametrize("poor_proposal", [False, True])
@pytest.mark.parametrize("kind", ["independence", "hamiltonian"])
def test_samplers_give_the_prior_at_power_0_and_the_posterior_at_power_1(case, kind, poor_proposal):
    alignment, topology, truth = case
    posterior = Posterior.of_tree(alignment, topology, Model())
    for lengths in draw(kind, replace(posterior, power=0.0), poor_proposal).T:
        assert stats.kstest(lengths, stats.expon(scale=0.1).cdf).statistic < 0.015
    points = draw(kind, posterior, poor_proposal)
    np.testing.assert_allclose(points.mean(axis=0), truth.moments(1), rtol=0.025)
    np.testing.assert_allclose((points**2).mean(axis=0), truth.moments(2), rtol=0.06)
