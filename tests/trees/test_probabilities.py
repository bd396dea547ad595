import numpy as np
import pytest
from scipy.special import softmax

from treevidence.models.simulate import random_topology
from treevidence.trees.probabilities import log_posterior, posterior, posterior_se
from treevidence.trees.splits import SplitIndex


def test_probabilities_survive_log_marginals_that_underflow():
    log_marginals = -70_000 + np.log([6, 3, 1])
    assert posterior(log_marginals) == pytest.approx([0.6, 0.3, 0.1])
    assert log_posterior([-70_000, -75_000]) == pytest.approx([0, -5_000])


def test_errors_of_trees_and_splits_match_simulation():
    rng = np.random.default_rng(1)
    topologies = [random_topology(6, rng) for _ in range(12)]
    log_marginals, errors = rng.normal(-500, 1.5, 12), rng.uniform(0.01, 0.1, 12)
    simulated = softmax(rng.normal(log_marginals, errors, (40_000, 12)), axis=1)
    assert posterior_se(log_marginals, errors) == pytest.approx(simulated.std(axis=0), rel=0.03)

    index = SplitIndex(topologies)
    has_split = np.array([[s in tree.splits() for s in index.splits] for tree in topologies])
    found = index.standard_errors(posterior(log_marginals), errors)
    assert found == pytest.approx((simulated @ has_split).std(axis=0), rel=0.03)


@pytest.mark.parametrize("gap", [0, 2, 60])
def test_two_trees_have_the_error_of_a_logistic(gap):
    expected = 0.05 * np.exp(-gap) / (1 + np.exp(-gap)) ** 2
    assert posterior_se([0, -gap], [0.03, 0.04]) == pytest.approx([expected] * 2, rel=1e-12, abs=0)


def test_a_lone_tree_is_certain():
    assert (posterior([-9])[0], posterior_se([-9], [0.5])[0]) == (1, 0)


def test_a_missing_error_spreads_unless_its_tree_has_no_probability():
    assert np.isnan(posterior_se([0, -1], [0.1, np.nan])).all()
    assert posterior_se([0, 0, -np.inf], [0.3, 0.4, np.nan]) == pytest.approx([0.125, 0.125, 0])
