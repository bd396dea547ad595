"""The chain and the whole sampler on proteins, standard and restriction data, and mixtures."""

import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from mcmc.chains import log_marginals
from scipy.special import logsumexp
from states_oracle import mk, model_of, random_case, random_matrix, site_values

from treevidence.data.alignment import ANY_STATE, Alignment
from treevidence.data.alphabets import standard
from treevidence.marginal.estimators.importance import clis
from treevidence.marginal.posterior import Posterior
from treevidence.mcmc.chain import simd
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
from treevidence.settings import Settings
from treevidence.simd.dispatch import usable_instruction_sets
from treevidence.trees.topology import Topology

PACKAGE = "treevidence.mcmc.chain"
PROTEIN = Substitution(kind="protein", matrix=random_matrix(1))
BANDS = Substitution(free_frequencies=True, kind="restriction", coding="noabsencesites")
SNPS = Substitution("010010", coding="variable")
KINDS = {
    "protein": [PROTEIN],
    "standard": [mk(4, "variable")],
    "informative": [mk(coding="informative")],
    "restriction": [BANDS],
    "SNPs": [SNPS],
    "mixture": [Substitution("010010", invariant=True), mk(coding="variable"), PROTEIN],
}


def evolved(parts, tips, sites, prior="gammadir"):
    rng, model = np.random.default_rng(1), model_of(parts, sites, prior)
    topology = random_topology(tips, rng)
    point = np.append(rng.exponential(0.1, topology.branch_count), layout_of(model).start)
    return simulate_under(model, topology, point, sites, rng, standard(3, True)), model


@pytest.mark.parametrize("build", [*usable_instruction_sets(PACKAGE), "precise"])
def test_the_likelihood_that_moves_keep_is_that_of_plain_pruning(build):
    """With no parameters, the chain reports what its moves of the tree have worked out."""
    parts, build = [Substitution(), mk(), PROTEIN], import_module(f"{PACKAGE}._{build}")
    alignment, topology, model, _ = random_case(parts, 9, 90, 1, counts=range(2, 8))
    model = replace(Model.parse("JC", priors="multipliers=fixed"), partition=model.partition)
    chain = build.Chain(build.Target(alignment, model), alignment.states[:, :0])
    swept = chain.advance(topology.parents.copy(), np.full(15, 0.1), 1, 6, regraft_share=1)
    for parents, point, (value, _) in zip(*swept[:3], strict=True):
        exact = site_values(alignment, Topology(parents.tobytes()), model, point).sum()
        assert value == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize("name", ["standard", "informative", "restriction", "SNPs"])
def test_unobserved_characters_leave_the_moves_of_the_tree_exact(name):
    """No move of the parameters helps, so even the tree's length comes from the drawn counts."""
    parts = [Substitution(kind=each.kind, coding=each.coding) for each in KINDS[name]]
    alignment, model = evolved(parts, 4, 6, "exponential")
    rng, topology = np.random.default_rng(1), random_topology(4, np.random.default_rng(1))
    logs, lengths = {}, {}
    for tree in log_marginals(alignment, model):
        draws = rng.exponential(0.1, (40_000, 5))
        values = Posterior.of_tree(alignment, tree, model).likelihood.values(draws)
        logs[tree], lengths[tree] = (
            logsumexp(values),
            np.average(draws.sum(1), weights=np.exp(values)),
        )
    chances = np.exp(list(logs.values()) - logsumexp(list(logs.values())))
    chain = simd.Chain(simd.Target(alignment, model), alignment.states[:, :0])
    parents, points, *_ = chain.advance(
        topology.parents.copy(), np.full(5, 0.1), 1, 60_000, parameter_moves=0, regraft_share=1
    )
    found = [np.mean((parents == tree.parents).all(axis=1)) for tree in logs]
    assert found == pytest.approx(chances, abs=0.012)
    assert points.sum(axis=1).mean() == pytest.approx(chances @ list(lengths.values()), rel=0.02)


@pytest.mark.parametrize("name", ["protein", "standard", "restriction", "mixture"])
def test_it_matches_the_sum_over_all_topologies(name, monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling._SPARE_SECONDS", 0)
    alignment, model = evolved(KINDS[name], 5, 24)
    logs = log_marginals(alignment, model)
    total = logsumexp(list(logs.values()))
    sample = sample_posterior(alignment, model, precision=0.004, seed=1)
    assert sample.converged
    exact = total - math.log(len(logs))
    assert sample.log_evidence == pytest.approx(exact, abs=3 * sample.log_evidence_se + 0.02)
    for split, probability in zip(*sample.splits[:2], strict=True):
        exact = sum(math.exp(logs[tree] - total) for tree in logs if split in tree.splits())
        assert probability == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize(
    "part",
    [
        PROTEIN,
        Substitution("000000", True, 4, True, "protein", random_matrix(1)),
        mk(4),
        Substitution(free_frequencies=True, categories=4, kind="restriction"),
    ],
    ids=["protein", "protein+F+I+G", "standard", "restriction"],
)
def test_an_alignment_of_gaps_has_a_marginal_likelihood_of_1(part):
    gaps, rng = np.full((5, 3), ANY_STATE, np.uint32), np.random.default_rng(1)
    alignment = Alignment.of_sets(tuple("abcde"), gaps, [part.kind] * 3)
    model = model_of([part], 3, "gammadir")
    posterior = Posterior.of_tree(alignment, random_topology(5, rng), model)
    assert clis(posterior, Settings(model), rng).log_marginal == pytest.approx(0, abs=0.05)
