"""The screen and the fit of lengths under other models, against a plain pruning."""

import math
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from general_oracle import log_likelihood
from mcmc.chains import constant_but_for_a_clade
from states_oracle import mk, random_case, random_matrix, site_values
from treesearch.topology_space import evolved

from treevidence.data.alignment import Alignment
from treevidence.formats.partitions.loading import load_partition
from treevidence.models.parameters import layout_of
from treevidence.models.prior import prior_of
from treevidence.models.simulate import random_topology
from treevidence.models.specification import Model
from treevidence.models.substitution import Substitution
from treevidence.simd import INSTRUCTION_SETS
from treevidence.treesearch.budget import Halt, never
from treevidence.treesearch.good_tree import fit_tree
from treevidence.treesearch.landscape import Landscape
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import apply_move, independent
from treevidence.treesearch.screen import GeneralScreen, JC69Screen, Sites

PRIOR = LengthPrior(7, tip_shape=1.6, inner_shape=0.8)


def height(alignment, topology, model, lengths, coordinates):
    powers = np.where(np.arange(len(lengths)) < topology.tip_count, 1.1, 0.3)
    value = log_likelihood(alignment, topology, model, np.append(lengths, coordinates))
    return value + powers @ np.log(lengths) - 7 * lengths.sum()


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
@pytest.mark.parametrize(
    ("name", "scheme", "tips"), [("GTR+I+G", "codon", 9), ("HKY", None, 4), ("JC+G", None, 150)]
)
def test_gains_and_fits_are_those_of_the_whole_tree(instruction_set, name, scheme, tips):
    alignment, topology = evolved(tips, 70, seed=tips, mean_length=0.3)
    rng = np.random.default_rng(0)
    blurred = rng.integers(16, size=alignment.states.shape, dtype=np.uint8)
    blurred[rng.random(blurred.shape) < 0.9] = 0
    alignment = Alignment(alignment.taxa, alignment.states | blurred)
    model = replace(Model.parse(name), partition=load_partition(scheme, alignment))
    coordinates = rng.uniform(0.3, 3, layout_of(model).size)
    module = import_module(f"treevidence.treesearch.screen._{instruction_set}")
    screen = module.GeneralScreen(module.Sites(alignment, model), coordinates, PRIOR)

    lengths, peak = screen.fit_lengths(topology, np.full(topology.branch_count, 0.05), 1e-5)
    assert height(alignment, topology, model, lengths, coordinates) == pytest.approx(peak, abs=0.01)
    for branch in rng.choice(len(lengths), 3):
        for factor in 0.85, 1.15:
            moved = lengths * np.where(np.arange(len(lengths)) == branch, factor, 1)
            assert height(alignment, topology, model, moved, coordinates) < peak + 1e-3

    neighbours = screen.neighbours(topology, lengths, -30, 0, 3)
    for index in rng.choice(len(neighbours), 5):
        gain, _, move = neighbours[index]
        other, moved = apply_move(topology, lengths, move)
        reached = height(alignment, other, model, moved, coordinates)
        assert reached == pytest.approx(peak + gain, abs=0.01)


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
def test_gains_and_fits_are_right_for_other_kinds_of_data_beside_dna(instruction_set):
    protein = Substitution("000000", True, 2, True, "protein", random_matrix(1))
    parts = [Substitution("012345", categories=4), mk(4), protein]
    alignment, topology, model, points = random_case(parts, 9, 120, 1, counts=range(2, 7))
    coordinates = points[0, topology.branch_count :]
    module = import_module(f"treevidence.treesearch.screen._{instruction_set}")
    screen = module.GeneralScreen(module.Sites(alignment, model), coordinates, PRIOR)

    def exact(tree, lengths):
        value = site_values(alignment, tree, model, np.append(lengths, coordinates)).sum()
        return value + PRIOR.powers(9) @ np.log(lengths) - PRIOR.rate * lengths.sum()

    lengths, peak = screen.fit_lengths(topology, np.full(15, 0.05), 1e-5)
    assert exact(topology, lengths) == pytest.approx(peak, abs=0.01)
    for factors in 1 + 0.15 * np.vstack([np.eye(15), -np.eye(15)])[::4]:
        assert exact(topology, lengths * factors) < peak + 1e-3
    for gain, _, move in screen.neighbours(topology, lengths, -30, 0, 3)[::9]:
        other, moved = apply_move(topology, lengths, move)
        assert exact(other, moved) == pytest.approx(peak + gain, abs=0.01)
        assert screen.fit_lengths(other, moved, 1e-5)[1] < peak + gain + 3


def test_under_a_condition_the_heights_differ_as_the_corrected_ones_do():
    alignment, topology, model, _ = random_case([mk(4, "variable")], 9, 300, 1)
    held = fit_tree(alignment, topology, model, Halt(never)).point
    landscape = Landscape(alignment, model, held)
    home = landscape.fit(topology)
    assert home.lengths.sum() == pytest.approx(held[:15].sum(), rel=0.05)
    points = [
        home,
        *(landscape.step(home, n[2]) for n in landscape.neighbours(home, home.height - 8)),
    ]
    gaps = [
        site_values(alignment, tree, model, np.append(lengths, held[15:])).sum()
        + (0.5 * np.log(lengths) - 10 * lengths).sum()
        - height
        for tree, lengths, height in points
    ]
    assert len(gaps) > 3
    assert np.ptp(gaps) < 0.2


@pytest.mark.parametrize("name", ["JC+I", "JC+G"])
def test_a_category_that_falls_far_behind_in_one_clade_can_still_win(name):
    model = Model.parse(name)
    alignment, topology, point = constant_but_for_a_clade(model)
    lengths, coordinates = np.split(point, [topology.branch_count])
    screen = GeneralScreen(Sites(alignment, model), coordinates, PRIOR)
    lengths, peak = screen.fit_lengths(topology, lengths, 1e9)
    assert height(alignment, topology, model, lengths, coordinates) == pytest.approx(peak, abs=0.02)


def test_the_jc69_screen_tells_tips_from_inner_branches():
    alignment, topology = evolved(7, 50, seed=1)
    lengths, model = np.full(11, 0.1), Model()
    before = height(alignment, topology, model, lengths, [])
    for gain, _, move in JC69Screen(alignment, PRIOR).neighbours(topology, lengths, -20, 0)[::5]:
        other, moved = apply_move(topology, lengths, move)
        assert height(alignment, other, model, moved, []) - before == pytest.approx(gain, abs=1e-6)


def test_the_length_prior_has_the_slope_of_the_compound_dirichlet():
    model = Model.parse("HKY", "gammadir(2,1,1.5,0.5)")
    lengths = np.random.default_rng(1).exponential(0.1, 9)
    prior = LengthPrior.near(model, lengths)
    slopes = (prior.powers(6) - 0.5) / lengths - prior.rate
    point = np.append(lengths, layout_of(model).start)
    assert slopes == pytest.approx(prior_of(model, 6).gradient(point)[:9])


@pytest.mark.parametrize("seed", range(5))
def test_independent_moves_together_change_the_splits_that_each_does_alone(seed):
    rng = np.random.default_rng(seed)
    alignment, topology = evolved(40, 5, seed)[0], random_topology(40, rng)
    lengths = np.full(77, 0.1)
    found = JC69Screen(alignment, PRIOR).neighbours(topology, lengths, -math.inf, math.inf, 3)
    moves = independent(topology, (found[index][2] for index in rng.permutation(len(found))))
    assert len(moves) > 4
    expected = set(topology.splits())
    for move in moves:
        expected ^= set(topology.splits()) ^ set(apply_move(topology, lengths, move)[0].splits())
    assert set(apply_move(topology, lengths, *moves)[0].splits()) == expected
