"""The screen's moves, fingerprints and gains, against the full likelihood."""

import math
from importlib import import_module

import numpy as np
import pytest
from treesearch.topology_space import simulated

from treevidence.data.alignment import Alignment
from treevidence.marginal.posterior import Posterior
from treevidence.models.simulate import all_topologies
from treevidence.models.specification import Model
from treevidence.simd import INSTRUCTION_SETS
from treevidence.treesearch.landscape import Landscape
from treevidence.treesearch.length_prior import LengthPrior
from treevidence.treesearch.moves import apply_move
from treevidence.treesearch.screen import JC69Screen, fingerprint


def height(alignment, topology, lengths):
    log_density = Posterior.of_tree(alignment, topology, Model()).log_density(lengths[None])[0]
    return log_density + 0.5 * np.log(lengths).sum()


@pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)
@pytest.mark.parametrize(("tips", "mean_length"), [(4, 0.05), (11, 0.05), (600, 2)])
def test_a_gain_is_that_of_the_tree_which_the_move_makes(instruction_set, tips, mean_length):
    """With ambiguous bases, and on a tree so large that unscaled likelihoods would underflow."""
    alignment, topology = simulated(tips, 90, seed=tips, mean_length=mean_length)
    rng = np.random.default_rng(0)
    blurred = rng.integers(16, size=alignment.states.shape, dtype=np.uint8)
    blurred[rng.random(blurred.shape) < 0.9] = 0
    alignment = Alignment(alignment.taxa, alignment.states | blurred)
    lengths = rng.exponential(mean_length, topology.branch_count)
    module = import_module(f"treevidence.treesearch.screen._{instruction_set}")
    neighbours = module.JC69Screen(alignment, LengthPrior(10)).neighbours(topology, lengths, -30, 0)
    before = height(alignment, topology, lengths)
    for index in rng.choice(len(neighbours), 25):
        gain, label, move = neighbours[index]
        moved, moved_lengths = apply_move(topology, lengths, move)
        assert fingerprint(moved) == label
        assert height(alignment, moved, moved_lengths) - before == pytest.approx(gain, abs=1e-6)


@pytest.mark.parametrize("tips", [3, 4, 5, 12])
def test_it_reaches_every_spr_neighbour(tips):
    alignment, topology = simulated(tips, 50, seed=1)
    lengths = np.full(topology.branch_count, 0.1)
    found = JC69Screen(alignment, LengthPrior(10)).neighbours(
        topology, lengths, -math.inf, math.inf
    )
    neighbours = {apply_move(topology, lengths, move)[0] for _, _, move in found}
    assert topology not in neighbours
    assert len(neighbours) == 2 * (tips - 3) * (2 * tips - 7)


def test_fingerprints_tell_all_topologies_apart():
    assert len(set(map(fingerprint, all_topologies(8)))) == 10_395


def test_a_rating_is_a_close_lower_bound():
    alignment, topology = simulated(15, 300, seed=2)
    landscape = Landscape(alignment, Model())
    point = landscape.fit(topology)
    rising = sorted(landscape.neighbours(point, point.height - 25))
    best = {label: (gain, move) for gain, label, move in rising}
    gaps = [landscape.step(point, move).height - point.height - g for g, move in best.values()]
    assert len(gaps) > 10
    assert min(gaps) > -0.02
    assert np.median(gaps) < 1


def test_a_tree_of_another_size_is_refused():
    screen, (_, other) = (
        JC69Screen(simulated(5, 10, seed=1)[0], LengthPrior(10)),
        simulated(6, 10, seed=1),
    )
    with pytest.raises(ValueError, match="7 branches"):
        screen.neighbours(other, np.ones(9), 0, 0)
