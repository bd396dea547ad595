import os
import subprocess
import sys
from importlib import import_module
from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import pruned_sites
from running import simulated

from treevidence.data.alignment import Alignment
from treevidence.data.patterns import jc69_patterns
from treevidence.models.simulate import random_topology, simulate_alignment
from treevidence.simd import INSTRUCTION_SETS
from treevidence.trees.topology import Topology

pytestmark = pytest.mark.parametrize("instructions", INSTRUCTION_SETS)


def likelihood_of(instructions, alignment, topology):
    module = import_module(f"treevidence.likelihood.by_point.jc69._{instructions}")
    return module.JC69Likelihood(alignment, topology)


def ladder(tips):
    edges = [(0, tips), (tips - 1, 2 * tips - 3)]
    edges += [(tip, tips + tip - 1) for tip in range(1, tips - 1)]
    return Topology.from_edges(edges + [(node, node + 1) for node in range(tips, 2 * tips - 3)])


def messy_case(tips, sites, seed, shape=None):
    """Related sequences with gaps and ambiguity codes, and lengths from tiny to saturated."""
    rng = np.random.default_rng(seed)
    topology = shape or random_topology(tips, rng)
    lengths = rng.exponential(rng.choice([0.01, 0.1, 1]), topology.branch_count)
    clean = simulate_alignment(topology, lengths, sites, rng)
    codes = rng.choice([15, 15, 15, 15, *range(1, 16)], clean.states.shape)
    states = np.where(rng.random(codes.shape) < 0.1, codes, clean.states).astype(np.uint8)
    points = 10 ** rng.uniform(-7, 1, (rng.integers(1, 11), topology.branch_count))
    points[0] = lengths + 1e-4
    return Alignment(clean.taxa, states), topology, points


def assert_agrees(instructions, alignment, topology, points):
    likelihood = likelihood_of(instructions, alignment, topology)
    expected = [pruned_sites(alignment.states, topology, point).sum() for point in points]
    for found in (
        likelihood.values(points),
        likelihood.values(np.asfortranarray(points)),
        likelihood.gradients(points)[0],
        likelihood.site_values(points) @ likelihood.site_weights,
        [likelihood.derivatives(point)[0] for point in points],
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


@given(st.integers(3, 60), st.integers(1, 200), st.integers(0, 2**32))
def test_agrees_with_plain_pruning(instructions, tips, sites, seed):
    assert_agrees(instructions, *messy_case(tips, sites, seed))


@pytest.mark.parametrize("tips", [300, 2000])
@given(st.integers(0, 2))
def test_rescales_large_trees(instructions, tips, seed):
    alignment, topology, points = messy_case(tips, 20, seed)
    assert_agrees(instructions, alignment, topology, points[:2])


def test_a_ladder_of_5000_taxa_does_not_underflow(instructions):
    alignment, topology, points = messy_case(5000, 60, 1, ladder(5000))
    assert_agrees(instructions, alignment, topology, points[:1])


def test_patterns_beyond_one_segment(instructions):
    alignment, topology = simulated(14, 6000, 0.3)
    assert likelihood_of(instructions, alignment, topology).plan.segments > 1
    assert_agrees(instructions, alignment, topology, np.full((2, topology.branch_count), 0.2))


def test_site_values_follow_the_patterns(instructions):
    alignment, topology, points = messy_case(9, 80, 5)
    found = likelihood_of(instructions, alignment, topology).site_values(points)
    expected = [pruned_sites(jc69_patterns(alignment).states, topology, point) for point in points]
    np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(("tips", "sites"), [(3, 30), (4, 5), (17, 90), (14, 4000), (700, 12)])
def test_derivatives_match_finite_differences(instructions, tips, sites):
    alignment, topology, _ = messy_case(tips, sites, tips)
    rng = np.random.default_rng(0)
    point = rng.uniform(0.02, 0.6, topology.branch_count)
    likelihood = likelihood_of(instructions, alignment, topology)
    value, gradient, curvature = likelihood.derivatives(point)
    np.testing.assert_allclose(likelihood.gradients(point[None])[1][0], gradient, atol=1e-8)
    for branch in rng.permutation(len(point))[:4]:
        step = 1e-4 * (np.arange(len(point)) == branch)
        up, down = (
            pruned_sites(alignment.states, topology, point + s).sum() for s in (step, -step)
        )
        assert gradient[branch] == pytest.approx((up - down) / 2e-4, rel=1e-4, abs=1e-5)
        assert curvature[branch] == pytest.approx(
            (up + down - 2 * value) / 1e-8, rel=1e-3, abs=0.01
        )


def test_a_value_does_not_depend_on_its_batch(instructions):
    alignment, topology = simulated(100, 50)
    points = np.random.default_rng(0).exponential(0.05, (11, topology.branch_count))
    points[7] = 1e-9  # this row alone needs rescaling
    together = likelihood_of(instructions, alignment, topology).values(points)
    alone = [likelihood_of(instructions, alignment, topology).values(p[None])[0] for p in points]
    np.testing.assert_allclose(together, alone, rtol=1e-14)


def test_impossible_data_give_minus_infinity(instructions):
    alignment, topology = simulated(6, 50)
    zeros = np.zeros((1, topology.branch_count))
    assert likelihood_of(instructions, alignment, topology).values(zeros)[0] == -np.inf


def test_the_wrong_number_of_lengths_is_refused(instructions):
    with pytest.raises(ValueError, match="expected 9 branch lengths, not 8"):
        likelihood_of(instructions, *simulated(6, 10)).values(np.ones((1, 8)))


def test_a_long_call_stops_when_asked(instructions):
    likelihood = likelihood_of(instructions, *simulated(50, 2000))
    likelihood.stop = Event()
    likelihood.stop.set()
    with pytest.raises(KeyboardInterrupt):
        likelihood.values(np.broadcast_to(0.1, (100_000, likelihood.dimension)))


def test_the_environment_chooses_the_instructions(instructions):
    code = "from treevidence.likelihood.by_point.jc69 import simd; print(simd.__name__)"
    environment = os.environ | {"TREEVIDENCE_SIMD": instructions}
    chosen = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert chosen.strip().endswith(f"_{instructions}")
