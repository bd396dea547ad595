"""Counts of constrained topologies, and starts that comply, against a list of all trees."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from treevidence.models.simulate import all_topologies, random_topology
from treevidence.trees.constrained_trees import constrained
from treevidence.trees.constraints import Constraint
from treevidence.trees.splits import as_bits
from treevidence.trees.topology_count import log_topology_count, topology_count

TIPS, EVERYONE = 7, 127
TREES = {tree: [*tree.splits(), *(1 << tip for tip in range(TIPS))] for tree in all_topologies(7)}


@st.composite
def constraints(draw):
    kind, tips = draw(st.sampled_from("hnpp")), draw(st.permutations(range(TIPS)))
    first = draw(st.integers(1, 4))
    last = draw(st.integers(first + 1, 6)) if kind == "p" else TIPS
    return Constraint(as_bits(tips[:first]), as_bits(tips[first:last]), kind != "n")


def complies(splits, constraint):
    sides = [*splits, *(split ^ EVERYONE for split in splits)]
    parts = (not constraint.inside & ~side and not constraint.outside & side for side in sides)
    return any(parts) == constraint.is_wanted


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(constraints(), max_size=4))
def test_the_count_is_that_of_the_list_and_a_start_is_in_it(chosen):
    allowed = [tree for tree, splits in TREES.items() if all(complies(splits, c) for c in chosen)]
    assert topology_count(TIPS, tuple(chosen)) == len(allowed)
    rng = np.random.default_rng(1)
    start = constrained(random_topology(TIPS, rng), chosen, rng, 300 if allowed else 3)
    assert start in (allowed or [None])


def test_a_backbone_is_counted_and_met_in_one_pass():
    rng = np.random.default_rng(2)
    backbone = tuple(Constraint.of_clade(split, 40) for split in random_topology(40, rng).splits())
    assert topology_count(40, backbone) == 1
    # Each further tip may join any branch of the tree so far.
    assert topology_count(60, backbone) == math.prod(2 * tips - 3 for tips in range(40, 60))
    for _ in range(5):
        assert constrained(random_topology(60, rng), backbone, rng, 1) is not None


def test_partial_constraints_that_overlap_on_many_tips_have_no_count():
    one = Constraint(as_bits(range(8)), as_bits(range(8, 16)))
    other = Constraint(as_bits(range(4, 12)), as_bits(range(16, 24)))
    assert math.isnan(log_topology_count(30, [one, other]))
