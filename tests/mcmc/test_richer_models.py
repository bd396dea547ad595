"""The whole sampler under mixed matrices, links, some multipliers and constraints."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mcmc.chains import log_marginals, no_data
from scipy.special import logsumexp
from treesearch.topology_space import simulated

from treevidence.data.alignment import Alignment
from treevidence.likelihood.by_point.general import GeneralLikelihood
from treevidence.mcmc.chain import precise_build
from treevidence.mcmc.clade_odds import clade_odds
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.mixed import MIXED_PROTEINS, MIXED_TIES
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior import prior_of
from treevidence.models.prior_notation import Distribution, Priors
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import Substitution, parse_substitution
from treevidence.trees.constraints import Constraint

CONSTRAINTS = (
    Constraint.of_clade(0b000011, 6),
    Constraint.of_clade(0b001100, 6, False),
    Constraint(0b000101, 0b110000),
)


@pytest.fixture(autouse=True)
def _no_spare_time(monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling._SPARE_SECONDS", 0)


def thirds(names, multipliers, sites, **more):
    subsets = tuple(
        Subset(str(i), tuple(own), parse_substitution(name), Priors(multipliers=prior))
        for i, (own, name, prior) in enumerate(zip(sites, names, multipliers, strict=True))
    )
    return Model(partition=Partition("thirds", subsets), **more)


SOME = [Distribution("dirichlet", (2.0,)), Distribution("fixed"), Distribution("dirichlet", (1.0,))]


@pytest.mark.parametrize("largest", [4, 99], ids=["with followers", "one group"])
def test_without_data_it_samples_the_prior_and_has_an_evidence_of_one(largest, monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.proposal.parameter_groups._LARGEST_GROUP", largest)
    sites, links = [[0], [1, 2], [3, 4, 5]], (Link("shape", (0, 1)),)
    model = thirds(["mixed+G", "HKY+G", "JC"], SOME, sites, links=links, constraints=CONSTRAINTS)
    sample = sample_posterior(no_data(6, 6), model, precision=0.004, seed=1)
    assert sample.converged
    assert abs(sample.log_evidence) < 3 * sample.log_evidence_se + 0.005
    shares = [tree.probability for tree in sample.trees]
    assert shares == pytest.approx([1 / len(shares)] * len(shares), abs=0.015)
    first, second, third = layout_of(model).values(sample.draws.points[:, 9:])
    groups = np.array([len(set(ties)) for ties in MIXED_TIES])[first.matrix]
    stirling = np.array([0, 1, 31, 90, 65, 15, 1]) / 203
    assert np.bincount(groups, minlength=7) / len(groups) == pytest.approx(stirling, abs=0.025)
    assert (second.multiplier == 1).all()
    assert first.multiplier + 3 * third.multiplier == pytest.approx(4)
    assert first.multiplier.mean() == pytest.approx(4 * 2 / 3, abs=0.08)  # 4 Beta(2, 1)
    assert first.shape.mean() == pytest.approx(1, abs=0.08)


def test_multipliers_of_some_subsets_scale_their_lengths_alone():
    rng, sites = np.random.default_rng(1), [range(10), range(10, 30), range(30, 60)]
    alignment, model = simulated(5, 60, 1)[0], thirds(["JC"] * 3, SOME, sites)
    tree, lengths = random_topology(5, rng), rng.exponential(0.1, 7)
    build = precise_build()
    point = np.append(lengths, 3.0)  # the first has three quarters of the changes of the two
    found = build.log_likelihoods(build.Sites(alignment, model), tree.parents[None], point[None])
    parts = [Alignment(alignment.taxa, alignment.states[:, own]) for own in sites]
    exact = sum(
        GeneralLikelihood(part, tree, Model()).values(rate * lengths[None])
        for part, rate in zip(parts, [3, 1, 1 / 3], strict=True)
    )
    assert found == pytest.approx(exact)


def test_mixed_rates_match_plain_monte_carlo_from_the_prior_of_each_matrix():
    rng, branches = np.random.default_rng(2), "gammadir(300,300,100,1)"
    tree, general = random_topology(3, rng), Model.parse("SYM", branches)
    alignment = simulate_under(general, tree, np.array([*[0.33] * 3, 1, 5, 2, 1, 5]), 150, rng)
    likelihood, logs, means = GeneralLikelihood(alignment, tree, general), [], []
    for ties in MIXED_TIES:
        groups = np.array(list(map(int, ties)))
        sizes = np.bincount(groups)
        rates = (rng.dirichlet(sizes, 10_000) / sizes)[:, groups]
        lengths = prior_of(general, 3).draw(len(rates), rng)[0][:, :3]
        values = likelihood.values(np.column_stack([lengths, rates[:, :5] / rates[:, 5:]]))
        logs.append(logsumexp(values) - math.log(len(values)))
        means.append(np.average(rates, axis=0, weights=np.exp(values - values.max())))
    exact = np.exp(logs - logsumexp(logs))

    model = Model.parse("mixed+FQ", branches)
    sample = sample_posterior(alignment, model, precision=0.001, seed=1)
    assert sample.log_evidence == pytest.approx(logsumexp(logs) - math.log(203), abs=0.03)
    (values,) = layout_of(model).values(sample.draws.points[:, 3:])
    assert exact.max() > 0.05
    found = np.bincount(values.matrix, minlength=203) / len(values.matrix)
    assert found == pytest.approx(exact, abs=0.02)
    assert values.rates.mean(axis=0) == pytest.approx(exact @ means, abs=0.004)


def test_mixed_proteins_match_the_sum_over_the_matrices():
    rng = np.random.default_rng(3)
    parts = [Substitution(kind="protein", matrix=mrbayes_matrix(name)) for name in MIXED_PROTEINS]
    alignment = simulate_under(Model(parts[1]), random_topology(3, rng), np.full(3, 0.3), 12, rng)
    logs = np.array([logsumexp([*log_marginals(alignment, Model(p)).values()]) for p in parts])
    model = Model(Substitution(kind="protein", is_mixed=True))
    sample = sample_posterior(alignment, model, precision=0.003, seed=1)
    assert sample.log_evidence == pytest.approx(logsumexp(logs) - math.log(10), abs=0.05)
    (values,) = layout_of(model).values(sample.draws.points[:, 3:])
    exact = np.exp(logs - logsumexp(logs))
    assert exact.max() < 0.9
    found = np.bincount(values.matrix, minlength=10) / len(values.matrix)
    assert found == pytest.approx(exact, abs=0.03)


def test_the_evidence_and_a_clades_odds_are_those_of_the_allowed_trees():
    alignment, model, clade = simulated(6, 150, 3)[0], Model(constraints=CONSTRAINTS), 0b110000
    logs = {
        tree: value
        for tree, value in log_marginals(alignment, Model()).items()
        if all(each.holds(tree.splits()) for each in CONSTRAINTS)
    }
    values, has = np.array([*logs.values()]), np.array([clade in tree.splits() for tree in logs])
    whole = sample_posterior(alignment, model, seed=1)
    assert set(whole.draws.topologies) <= set(logs)
    assert whole.log_evidence == pytest.approx(logsumexp(values) - math.log(len(logs)), abs=0.05)
    odds = clade_odds(alignment, model, clade, whole, seed=1)
    assert odds.log_prior_odds == pytest.approx(math.log(has.sum() / (~has).sum()))
    exact = logsumexp(values[has]) - logsumexp(values[~has])
    assert odds.log_posterior_odds == pytest.approx(exact, abs=0.1)


def test_a_fixed_topology_has_its_own_marginal_likelihood():
    alignment = simulated(6, 150, 3)[0]
    tree, exact = min(log_marginals(alignment, Model()).items(), key=lambda pair: pair[1])
    constraints = tuple(Constraint.of_clade(split, 6) for split in tree.splits())
    sample = sample_posterior(alignment, Model(constraints=constraints), seed=1)
    assert sample.converged
    assert sample.trees == [(tree, 1, 0)]
    assert sample.log_evidence == pytest.approx(exact, abs=0.05)


def test_without_a_count_of_the_allowed_trees_there_is_no_evidence(monkeypatch):
    monkeypatch.setattr("treevidence.trees.topology_count._MOST_LISTED", 0)
    model = replace(Model(), constraints=(Constraint(3, 12), Constraint(6, 48)))
    sample = sample_posterior(simulated(6, 50, 3)[0], model, precision=0.02, seed=1)
    assert sample.tree_converged
    assert not sample.has_normaliser
    assert math.isnan(sample.log_evidence)
