"""The kernel for any number of states against plain pruning, in both precisions and every build."""

import math
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from states_oracle import mk, model_of, random_case, random_matrix, site_values

from treevidence.data.alignment import Alignment
from treevidence.models.simulate import random_topology
from treevidence.models.substitution import Substitution
from treevidence.simd.dispatch import usable_instruction_sets


def builds(package):
    return [import_module(f"{package}._{name}") for name in usable_instruction_sets(package)]


KERNELS = builds("treevidence.likelihood.by_point.any_states")
CHAINS = builds("treevidence.mcmc.chain")
PRECISE = import_module("treevidence.mcmc.chain._precise")

CATEGORIES, FLAGS = st.sampled_from([1, 4, 3]), st.booleans()
CODINGS = ["all", "variable", "informative"]
PARTS = st.one_of(
    st.builds(mk, CATEGORIES, st.sampled_from(CODINGS)),
    st.builds(
        Substitution,
        free_frequencies=FLAGS,
        categories=CATEGORIES,
        invariant=FLAGS,
        kind=st.just("protein"),
        matrix=st.sampled_from([None, random_matrix(1), random_matrix(2, zeros=0.4)]),
    ),
    st.builds(
        Substitution,
        free_frequencies=FLAGS,
        categories=CATEGORIES,
        kind=st.just("restriction"),
        coding=st.sampled_from([*CODINGS, "noabsencesites", "nopresencesites"]),
    ),
    st.builds(
        Substitution, st.sampled_from(["000000", "010010", "012345"]), FLAGS, CATEGORIES, FLAGS
    ),
    st.builds(Substitution, st.just("012345"), FLAGS, CATEGORIES, coding=st.just("variable")),
)
SEEDS = st.integers(0, 999)


def in_chain(build, alignment, topology, model, points):
    parents = np.tile(topology.parents, (len(points), 1))
    return build.log_likelihoods(build.Sites(alignment, model), parents, points)


def assert_values_agree(alignment, topology, model, points, single=1e-3):
    expected = [site_values(alignment, topology, model, point).sum() for point in points]
    for kernel in KERNELS:
        likelihood = kernel.StatesLikelihood(alignment, topology, model)
        np.testing.assert_allclose(likelihood.values(points), expected, rtol=1e-9, atol=1e-9)
        by_site = likelihood.site_values(points) @ likelihood.site_weights
        np.testing.assert_allclose(by_site, expected, rtol=1e-9, atol=1e-9)
    found = in_chain(PRECISE, alignment, topology, model, points)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)
    for chain in CHAINS if single else ():
        found = in_chain(chain, alignment, topology, model, points)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=single)


def assert_gradient_agrees(alignment, topology, model, point, chosen=slice(None)):
    factors = np.exp(1e-4 * np.eye(len(point))[chosen])
    for kernel in KERNELS:
        likelihood = kernel.StatesLikelihood(alignment, topology, model)
        slopes = (likelihood.values(point * factors) - likelihood.values(point / factors)) / 2e-4
        gradient = likelihood.gradients(point[None])[1][0]
        np.testing.assert_allclose((gradient * point)[chosen], slopes, rtol=1e-5, atol=1e-5)


@given(st.lists(PARTS, min_size=1, max_size=3), st.integers(4, 12), SEEDS)
def test_any_mixture_of_kinds_has_the_values_and_slopes_of_plain_pruning(parts, tips, seed):
    alignment, topology, model, points = random_case(parts, tips, 40, seed, counts=range(2, 7))
    assert_values_agree(alignment, topology, model, points, single=0.02)
    assert_gradient_agrees(alignment, topology, model, points[0])


@given(st.integers(2, 24), CATEGORIES, st.sampled_from(CODINGS), SEEDS, st.sampled_from([0.02, 3]))
def test_standard_characters_have_up_to_24_states(count, categories, coding, seed, length):
    alignment, topology, model, points = random_case(
        [mk(categories, coding)], 9, 12, seed, counts=[count], mean_length=length
    )
    assert_values_agree(alignment, topology, model, points)
    assert_gradient_agrees(alignment, topology, model, points[0])


@pytest.mark.parametrize(
    "part",
    [mk(4, "variable"), Substitution("000000", True, 2, True, "protein", random_matrix(1))],
    ids=["standard", "protein"],
)
def test_two_thousand_taxa_are_rescaled(part):
    alignment, topology, model, points = random_case([part], 2000, 12, 1, (2, 5), 0.3, rows=1)
    assert_values_agree(alignment, topology, model, points)
    assert_gradient_agrees(alignment, topology, model, points[0], [0, 2500, -2, -1])


def test_a_long_step_between_ordered_states_is_not_lost_to_rounding():
    sets = np.array([[1], [1], [1 << 23], [1 << 12]], np.uint32)
    alignment = Alignment.of_sets(tuple("abcd"), sets, ["standard"], [True])
    topology = random_topology(4, np.random.default_rng(1))
    assert_values_agree(alignment, topology, model_of([mk()], 1), np.full((1, 5), 0.01), single=0)


@pytest.mark.parametrize("count", [2, 5, 24])
@pytest.mark.parametrize("length", [1e-7, 1e-20])
def test_on_a_vanishing_tree_a_variable_character_has_one_change(count, length):
    """It is on a branch by that branch's share of the tree, and between any two states."""
    sets = np.array([[1 << count - 1]] + [[1]] * 19, np.uint32)
    alignment = Alignment.of_sets(tuple(map(str, range(20))), sets, ["standard"])
    rng, model = np.random.default_rng(2), model_of([mk(coding="variable")], 1)
    topology, points = random_topology(20, rng), length * rng.dirichlet(np.ones(37), 1)
    expected = pytest.approx(math.log(points[0, 0] / length / count / (count - 1)), abs=1e-4)
    for kernel in KERNELS:
        assert kernel.StatesLikelihood(alignment, topology, model).values(points)[0] == expected
    for chain in CHAINS:
        assert in_chain(chain, alignment, topology, model, points)[0] == expected


def test_a_character_at_odds_with_the_coding_is_refused_and_not_miscounted():
    alignment = Alignment.of_sets(tuple("abc"), np.ones((3, 1), np.uint32), ["standard"])
    topology = random_topology(3, np.random.default_rng(1))
    with pytest.raises(ValueError, match="at odds"):
        KERNELS[0].StatesLikelihood(alignment, topology, model_of([mk(coding="variable")], 1))
