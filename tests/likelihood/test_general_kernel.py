"""The general kernel against plain pruning, on every instruction set that this CPU runs."""

import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from general_oracle import discrete_gamma, log_likelihood, mixture_sites
from hypothesis import given
from hypothesis import strategies as st
from running import simulated

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.data.patterns import subset_patterns
from treevidence.models.gamma_rates import log_category_rates
from treevidence.models.parameters import layout_of
from treevidence.models.partition import Partition, Subset
from treevidence.models.simulate import random_topology, simulate_alignment
from treevidence.models.specification import Link, Model
from treevidence.models.substitution import MATRICES, parse_substitution
from treevidence.simd.dispatch import usable_instruction_sets

PACKAGE = "treevidence.likelihood.by_point.general"
KERNELS = [import_module(f"{PACKAGE}._{name}") for name in usable_instruction_sets(PACKAGE)]
NAMES = st.builds(
    str.__add__,
    st.sampled_from([name for m in MATRICES for name in (m.equal_names[0], m.free_names[0])]),
    st.sampled_from(["", "+I", "+G", "+I+G", "+G2", "+I+G8"]),
)


def case(tips, sites, model, seed, spread=1.0, mean_length=0.1, rows=3):
    rng = np.random.default_rng(seed)
    alignment, topology = simulated(tips, sites, mean_length, seed)
    states = alignment.states.copy()
    blurred = rng.random(states.shape) < 0.15
    states[blurred] |= rng.integers(1, 16, blurred.sum(), dtype=np.uint8)
    states[rng.random(states.shape) < rng.choice([0, 0.4])] = DNA.missing
    lengths = mean_length * np.exp(spread * rng.normal(size=(rows, topology.branch_count)))
    others = np.exp(spread * rng.uniform(-1.5, 1.5, (rows, layout_of(model).size)))
    return Alignment(alignment.taxa, states), topology, np.hstack([lengths, others])


def partitioned(names, sites, **priors):
    subsets = (
        Subset(name, tuple(range(i, sites, len(names))), parse_substitution(name))
        for i, name in enumerate(names)
    )
    return replace(Model.parse(priors=priors), partition=Partition("thirds", tuple(subsets)))


def assert_values_agree(alignment, topology, model, points):
    expected = [log_likelihood(alignment, topology, model, point) for point in points]
    for kernel in KERNELS:
        found = kernel.GeneralLikelihood(alignment, topology, model).values(points)
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-10)


def assert_gradient_agrees(alignment, topology, model, point, chosen):
    """With differences of the values in the logarithms of the chosen coordinates."""
    for kernel in KERNELS:
        likelihood = kernel.GeneralLikelihood(alignment, topology, model)
        factors = np.exp(1e-4 * np.eye(len(point))[chosen])
        slopes = (likelihood.values(point * factors) - likelihood.values(point / factors)) / 2e-4
        value, gradient = likelihood.gradients(point[None])
        assert value[0] == pytest.approx(likelihood.values(point[None])[0], rel=1e-14)
        np.testing.assert_allclose((gradient[0] * point)[chosen], slopes, rtol=1e-5, atol=1e-5)


@given(NAMES, st.integers(3, 25), st.integers(1, 80), st.integers(0, 999), st.sampled_from([1, 4]))
def test_values_are_those_of_plain_pruning_even_at_extreme_rates(name, tips, sites, seed, spread):
    model = Model.parse(name)
    alignment, topology, points = case(tips, sites, model, seed, spread)
    assert_values_agree(alignment, topology, model, points)


@given(st.lists(NAMES, min_size=1, max_size=3), st.integers(3, 12), st.integers(0, 999))
def test_subsets_have_their_own_models_and_exact_gradients(names, tips, seed):
    model = partitioned(names, 40, shape="uniform(0.1,5)" if seed % 2 else "exponential(1)")
    alignment, topology, points = case(tips, 40, model, seed)
    assert_values_agree(alignment, topology, model, points)
    assert_gradient_agrees(alignment, topology, model, points[0], slice(None))


def test_two_thousand_taxa_are_rescaled():
    model = Model.parse("GTR+I+G")
    alignment, topology, points = case(2000, 70, model, 1, mean_length=0.3, rows=2)
    alignment.states[:, :3] = 2
    points[1, -2] = 0.02  # a shape at which the slowest category underflows at once
    assert_values_agree(alignment, topology, model, points)
    for point in points:
        assert_gradient_agrees(alignment, topology, model, point, [0, 2500, *range(-10, 0)])


def test_equal_eigenvalues_have_gradients_too():
    model = Model.parse("GTR+G")
    alignment, topology, points = case(6, 100, model, 2)
    points[0, topology.branch_count :] = 1
    assert_gradient_agrees(alignment, topology, model, points[0], slice(None))


def test_site_values_are_in_the_order_of_the_weights():
    model = Model.parse("HKY+I+G")
    alignment, topology, points = case(40, 2500, model, 3, rows=1)
    (states, weights, *_), branches = subset_patterns(alignment, None)[0], topology.branch_count
    (values,) = layout_of(model).values(points[0, branches:])
    expected = mixture_sites(states, topology, points[0, :branches], values, 4)
    likelihood = KERNELS[-1].GeneralLikelihood(alignment, topology, model)
    assert len(likelihood.schedules) > 1
    np.testing.assert_array_equal(likelihood.site_weights, weights)
    np.testing.assert_allclose(likelihood.site_values(points)[0], expected, rtol=1e-10)


def test_the_curvature_is_that_of_plain_pruning():
    model = Model.parse("HKY+I+G")
    alignment, topology, (point, *_) = case(5, 200, model, 4, spread=0.5)
    _, _, found = KERNELS[-1].GeneralLikelihood(alignment, topology, model).derivatives(point)
    heights = [
        [log_likelihood(alignment, topology, model, point + k * step) for k in (-1, 0, 1)]
        for step in np.diag(1e-3 * point)
    ]
    np.testing.assert_allclose(found * point**2, np.diff(heights, 2)[:, 0] / 1e-6, 1e-4, 1e-4)


def test_a_value_does_not_depend_on_its_neighbours_in_the_batch():
    model = Model.parse("GTR+I+G")
    alignment, topology, points = case(9, 60, model, 5, spread=2, rows=11)
    likelihood = KERNELS[-1].GeneralLikelihood(alignment, topology, model)
    assert likelihood.values(points).tolist() == [likelihood.values(p[None])[0] for p in points]


@pytest.mark.parametrize("shape", [0.03, 0.4, 7, 5000])
def test_the_category_rates_are_the_means_between_quantiles(shape):
    rates = np.exp(log_category_rates(np.array(shape), 5))
    np.testing.assert_allclose(rates, discrete_gamma(shape, 5), rtol=1e-10)


def test_subsets_that_share_a_parameter_act_as_if_they_had_equal_ones():
    rng = np.random.default_rng(0)
    topology = random_topology(6, rng)
    alignment = simulate_alignment(topology, np.full(9, 0.2), 90, rng)
    thirds = Partition("thirds", tuple(Subset(str(i), tuple(range(i, 90, 3))) for i in range(3)))
    apart = replace(Model.parse("HKY+G"), partition=thirds)
    linked = replace(apart, links=(Link("shape", (0, 2)), Link("frequencies", (0, 1, 2))))
    names = layout_of(linked).names
    assert [name for name in names if "shape" in name] == ["shape{1,3}", "shape{2}"]

    def place(name):
        stem, subset = name[:-1].split("{")
        return next(i for i, own in enumerate(names) if re.match(rf"{stem}{{.*{subset}", own))

    places = np.append(np.arange(9), [9 + place(name) for name in layout_of(apart).names])
    point = rng.lognormal(-1, 0.5, (1, 9 + len(names)))
    value, slopes = KERNELS[-1].GeneralLikelihood(alignment, topology, linked).gradients(point)
    own = KERNELS[-1].GeneralLikelihood(alignment, topology, apart).gradients(point[:, places])
    assert value == pytest.approx(own[0])
    np.testing.assert_allclose(slopes[0], np.bincount(places, own[1][0]))
