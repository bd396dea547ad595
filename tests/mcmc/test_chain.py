"""The compiled chain alone, with no proposal to cover for a faulty move."""

from collections import Counter
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from general_oracle import log_likelihood
from mcmc.chains import constant_but_for_a_clade, no_data
from oracles import QUARTET, Quadrature, alignment_of
from scipy import stats

from treevidence.data.alignment import Alignment
from treevidence.mcmc.chain import build_for, simd
from treevidence.models.partition import Partition, Subset
from treevidence.models.prior import prior_of
from treevidence.models.simulate import random_topology, simulate_alignment, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import parse_substitution
from treevidence.simd.dispatch import usable_instruction_sets
from treevidence.trees.constrained_trees import constrained
from treevidence.trees.constraints import Constraint
from treevidence.trees.topology import Topology

PACKAGE = "treevidence.mcmc.chain"
BUILDS = [*usable_instruction_sets(PACKAGE), "precise"]
SUBSETS = (
    Subset("first", tuple(range(0, 90, 2))),
    Subset("second", tuple(range(1, 90, 2)), parse_substitution("K80+I")),
)
MODELS = {
    **{name: Model.parse(name) for name in ("JC", "JC+G", "F81", "HKY+I", "GTR+I+G", "TIM2+G7")},
    "partition": replace(Model.parse("GTR+G"), partition=Partition("two", SUBSETS)),
}


def chain_of(alignment, model, *, build=simd, draws_categories=False):
    target = build.Target(alignment, model)
    return build.Chain(target, alignment.states[:, :0], draws_categories)


def chains_value(alignment, model, topology, point):
    build = build_for(*alignment.states.shape)
    return build.log_likelihoods(
        build.Sites(alignment, model), topology.parents[None], point[None]
    )[0]


def sweeps(alignment, model, count, **moves):
    rng, tips = np.random.default_rng(1), len(alignment.taxa)
    start = constrained(random_topology(tips, rng), model.constraints, rng, 100)
    point = prior_of(model, tips).draw(1, rng)[0][0].copy()
    chain = chain_of(alignment, model)
    return chain.advance(start.parents.copy(), point, 1, count, **moves)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_that_moves_keep_is_that_of_plain_pruning(name, build):
    rng, model = np.random.default_rng(2), MODELS[name]
    topology, point = random_topology(9, rng), prior_of(model, 9).draw(1, rng)[0][0].copy()
    alignment = simulate_under(model, topology, point, 90, rng)
    vague = rng.random(alignment.states.shape) < 0.1
    alignment.states[vague] |= rng.integers(1, 16, vague.sum(), np.uint8)
    chain = chain_of(alignment, model, build=import_module(f"{PACKAGE}._{build}"))
    all_parents, points, values, *_ = chain.advance(topology.parents.copy(), point, 1, 4)
    for parents, point, (value, log_prior, *_) in zip(all_parents, points, values, strict=True):
        tree = Topology(parents.tobytes())
        assert tree == Topology.from_edges(list(enumerate(parents)))
        exact = log_likelihood(alignment, tree, model, point)
        assert value == pytest.approx(exact, abs=1e-7 if build == "precise" else 1e-3)
        assert log_prior == pytest.approx(prior_of(model, 9).log_density(point[None])[0])


@pytest.mark.parametrize("name", ["JC", "GTR+I+G"])
def test_a_large_tree_does_not_underflow(name):
    rng, model = np.random.default_rng(3), MODELS[name]
    topology, point = random_topology(400, rng), prior_of(model, 400).draw(1, rng)[0][0].copy()
    alignment = simulate_under(model, topology, point, 40, rng)
    value = chains_value(alignment, model, topology, point)
    assert value == pytest.approx(log_likelihood(alignment, topology, model, point), abs=0.01)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("name", ["JC+I", "JC+G", "GTR+I+G"])
def test_a_category_that_falls_far_behind_in_one_clade_can_still_win(name, build):
    model, build = Model.parse(name), import_module(f"{PACKAGE}._{build}")
    alignment, topology, point = constant_but_for_a_clade(model)
    exact = log_likelihood(alignment, topology, model, point)
    (value,) = build.log_likelihoods(
        build.Sites(alignment, model), topology.parents[None], point[None]
    )
    assert value == pytest.approx(exact, abs=0.02)


def test_a_genome_of_few_changes_keeps_its_precision():
    rng, model = np.random.default_rng(4), MODELS["JC"]
    topology, lengths = random_topology(5, rng), rng.exponential(2e-6, 7)
    alignment = simulate_alignment(topology, lengths, 1_000_000, rng)
    value = chains_value(alignment, model, topology, lengths)
    columns, counts = np.unique(alignment.states.T.copy().view("S5"), return_counts=True)
    exact = sum(
        count * log_likelihood(Alignment(alignment.taxa, column[:, None]), topology, model, lengths)
        for column, count in zip(columns.view(np.uint8).reshape(-1, 5), counts, strict=True)
    )
    assert value == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("prior", ["exponential", "gammadir(3,2,0.6,4)", "gammadir(2,1,2,0.2)"])
def test_without_data_it_samples_the_prior(prior):
    model = Model.parse("HKY+I+G", prior)
    parents, points, *_ = sweeps(no_data(6), model, 42_000, regraft_share=1, parameter_moves=3)
    counts = list(Counter(row.tobytes() for row in parents[::4]).values())
    assert len(counts) == 105
    assert stats.chisquare(counts).pvalue > 1e-3
    exact = prior_of(model, 6).draw(20_000, np.random.default_rng(1))[0]
    for column in (0, 3, 6, 8, 9, 10, 13, 14):  # tips, inner branches, and each kind of parameter
        assert stats.ks_2samp(points[::60, column], exact[:, column]).pvalue > 1e-4


@pytest.mark.parametrize(
    ("constraints", "trees"),
    [
        ([Constraint.of_clade(0b010110, 6)], 9),
        ([Constraint.of_clade(0b010110, 6, False)], 96),
        ([Constraint(0b000011, 0b001100)], 35),
        # More than fit in one word.
        ([Constraint(0b000011, 0b001100)] * 70 + [Constraint.of_clade(0b110000, 6, False)], 30),
    ],
    ids=["hard", "negative", "partial", "many"],
)
def test_constraints_leave_the_allowed_trees_equally_likely(constraints, trees):
    model = Model(constraints=tuple(constraints))
    parents, *_ = sweeps(no_data(6), model, 30_000, regraft_share=1)
    counts = Counter(row.tobytes() for row in parents[::4])
    assert len(counts) == trees
    assert all(each.holds(Topology(key).splits()) for key in counts for each in constraints)
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_the_three_quartets_are_visited_as_quadrature_says():
    alignment = alignment_of(AAAA=30, AACC=2, ACAC=1, CAAA=3, ACAA=1, AAAG=4)
    logs = [
        Quadrature(Alignment(alignment.taxa, alignment.states[order]), QUARTET, 14).log_marginal
        for order in ([0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2])
    ]
    parents, *_ = sweeps(alignment, MODELS["JC"], 60_000, regraft_share=1)
    found = [np.mean(parents[:, 0] == parents[:, partner]) for partner in (1, 2, 3)]
    assert found == pytest.approx(np.exp(logs - np.logaddexp.reduce(logs)), abs=0.006)
