"""The methods that run chains, under models with more parameters than the branch lengths."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import QUARTET, alignment_of
from running import run
from scipy import stats

from treevidence.arrays import log_mean_exp
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.marginal.posterior import Posterior
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior import matching, prior_of
from treevidence.models.specification import Model

# So few sites that the plain mean of the likelihood over the prior is precise.
FEW_SITES = alignment_of(AAAA=2, CCCC=1, AAGG=1, TTTC=1, GGGG=1)
HALVES = Partition("halves", (Subset("one", (0, 2, 4)), Subset("other", (1, 3, 5))))
MODELS = {
    "GTR+I+G": Model.parse("GTR+I+G", "gammadir"),
    "partitioned": replace(Model.parse("HKY+G"), partition=HALVES),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_estimates_agree_with_the_mean_over_the_prior(model):
    posterior = Posterior.of_tree(FEW_SITES, QUARTET, model)
    draws = posterior.prior.draw(200_000, np.random.default_rng(0))[0]
    log_likelihoods = posterior.likelihood.values(draws)
    table = run(FEW_SITES, [QUARTET], "BS,GSS,SS,PS,MPS,NS,PPD", model=model, rungs=20)
    table = table.set_index("method")
    errors = (table.log_marginal - log_mean_exp(log_likelihoods)).drop("PPD").abs()
    assert (errors < 3 * table.std_error.drop("PPD") + 0.04).all()
    assert table.std_error.drop("NS").max() < 0.15
    assert table.warning.eq("").all()

    weights = np.exp(log_likelihoods - log_mean_exp(log_likelihoods)) / len(draws)
    sites = np.log(weights @ np.exp(posterior.likelihood.site_values(draws)))
    expected = sites @ posterior.likelihood.site_weights
    assert table.log_marginal["PPD"] == pytest.approx(expected, abs=0.25)


def test_gaps_alone_have_probability_one():
    alignment = Alignment(tuple("abcd"), np.full((4, 6), DNA.missing, dtype=np.uint8))
    methods = "HM,SHM,BS,CPO,PPD,SS,PS,MPS,GSS,NS"
    table = run(alignment, [QUARTET], methods, model=MODELS["GTR+I+G"], rungs=20)
    np.testing.assert_allclose(table.log_marginal, 0, atol=0.08)
    assert table.warning.eq("").all()


def test_the_reference_of_gss_recovers_gammas_and_a_dirichlet():
    rng, shapes = np.random.default_rng(0), [30, 10, 20, 40]
    shares = rng.dirichlet(shapes, 50_000)
    lengths = rng.gamma(4, 0.02, (len(shares), 5))
    points = np.column_stack([lengths, shares[:, :3] / shares[:, 3:]])
    reference = matching(prior_of(Model.parse("F81", "gammadir"), 4), points)
    expected = stats.gamma.logpdf(lengths[:50], 4, scale=0.02).sum(axis=1)
    expected += stats.dirichlet.logpdf(shares[:50].T, shapes) + 4 * np.log(shares[:50, 3])
    np.testing.assert_allclose(reference.log_density(points[:50]), expected, atol=0.1)
