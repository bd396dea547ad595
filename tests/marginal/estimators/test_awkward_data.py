"""Awkward data must give a right answer or a warning, never a confident wrong one."""

import numpy as np
import pytest
from oracles import QUARTET, STAR, Quadrature, alignment_of
from running import run, simulated

from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.trees.topology import Topology


def with_empty_sequence(alignment):
    states = np.vstack([alignment.states, np.full_like(alignment.states[:1], DNA.missing)])
    return Alignment((*alignment.taxa, "empty"), states)


@pytest.mark.parametrize(
    ("alignment", "topology"),
    [
        (alignment_of(AAAA=1), QUARTET),
        (alignment_of(ACAC=1, ACGT=1), QUARTET),
        (alignment_of(AAAA=500), QUARTET),
        (alignment_of(AAA=50, AAC=150), STAR),
    ],
    ids=["one site", "two sites", "identical", "saturated"],
)
def test_small_cases_are_right(alignment, topology):
    longest = 0.05 if alignment.states.shape[1] == 500 else 5 if topology == STAR else 2
    truth = Quadrature(alignment, topology, 90 if topology == STAR else 18, longest).log_marginal
    table = run(alignment, [topology], "CLIS,GSS,CL")
    np.testing.assert_allclose(table.log_marginal[:2], truth, atol=0.015)
    assert table.log_marginal[2] == pytest.approx(truth, abs=0.4)


def test_an_empty_sequence_makes_a_ridge_that_cl_reports_and_clis_and_gss_follow():
    three = alignment_of(AAA=1500, CAA=90, ACA=60, AAC=350, ACG=20)
    # The empty tip cuts the third branch in two, so that its length has a prior of shape 2.
    grid = Quadrature(three, STAR, 120, longest=0.4)
    truth = grid.log_marginal + np.log(10 * grid.moments(1)[2])
    table = run(with_empty_sequence(three), [QUARTET], "CL,CLIS,GSS", 3).set_index("method")
    assert "curved ridge" in table.warning["CL"]
    assert table.warning["CLIS"].eq("").all()
    np.testing.assert_allclose(table.log_marginal["CLIS"], truth, atol=0.01)
    assert table.log_marginal["GSS"].mean() == pytest.approx(truth, abs=0.04)


def test_no_data_at_all_has_probability_one():
    alignment = Alignment(tuple("abcd"), np.full((4, 9), DNA.missing, dtype=np.uint8))
    table = run(alignment, [QUARTET], "all").set_index("method")
    np.testing.assert_allclose(table.log_marginal.drop(["MAP", "BL", "ELBO", "CL"]), 0, atol=0.1)


def test_two_equal_peaks_are_reported():
    # Against this tree, either a and c or b and d must be far from the rest.
    table = run(alignment_of(AAAA=100, ACAC=100), [QUARTET], "ML,MAP,GL,CL,GLIS,CLIS,BS,GSS,NS")
    assert table.warning.str.contains("several modes")[2:].all()


def test_the_tree_that_fits_the_same_data_has_one_peak():
    fitting = Topology.from_edges([(0, 4), (2, 4), (1, 5), (3, 5), (4, 5)])
    assert run(alignment_of(AAAA=100, ACAC=100), [fitting], "CLIS").warning[0] == ""


def test_cl_warns_where_the_data_say_too_little_about_many_branches():
    alignment, topology = simulated(40, 1)
    cl, clis = run(alignment, [topology], "CL,CLIS").itertuples()
    assert abs(cl.log_marginal - clis.log_marginal) > 1
    assert (cl.warning, clis.warning) == ("rough approximation", "")


def test_too_few_rungs_are_reported():
    alignment, topology = simulated(8, 500)
    assert run(alignment, [topology], "SS,PS", rungs=2).warning.eq("coarse ladder").all()


def test_a_bias_of_the_quadrature_is_reported():
    alignment, topology = simulated(10, 300)
    clis, ss, ps = run(alignment, [topology], "CLIS,SS,PS", rungs=7).itertuples()
    assert clis.log_marginal - ps.log_marginal > 1
    assert (ss.warning, ps.warning) == ("", "coarse ladder")


def test_a_chain_that_does_not_mix_is_reported(monkeypatch):
    monkeypatch.setattr("treevidence.marginal.samplers.hamiltonian._PATH_LENGTH", 0.01)
    monkeypatch.setattr("treevidence.marginal.samplers.hamiltonian._TARGET_ACCEPTANCE", 1.3)
    monkeypatch.setattr("treevidence.marginal.samplers.posterior_sampler._SLOWEST_INDEPENDENCE", 0)
    alignment, topology = simulated(5, 100)
    table = run(alignment, [topology], "HM,SS", rungs=8)
    assert table.warning.str.contains("poor mixing").all()
