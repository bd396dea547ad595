"""The search and the good tree under models other than JC69."""

import math
from itertools import count

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from treesearch.topology_space import evolved

import treevidence
from treevidence.commands.search import analyse_alignment
from treevidence.data.alignment import Alignment
from treevidence.data.alphabets import DNA
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import all_topologies
from treevidence.models.specification import Model
from treevidence.settings import Settings
from treevidence.treesearch import landscape
from treevidence.treesearch.budget import Budget, Halt, never
from treevidence.treesearch.good_tree import fit_tree, good_tree

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

RICH = Model.parse("GTR+G", "gammadir")


@pytest.mark.parametrize(("copies", "is_warned"), [(1, True), (5, False)])
def test_it_warns_of_a_peak_that_its_scores_do_not_see(copies, is_warned):
    """With two changes, the best tree has 0.50 of the posterior, but 0.78 of the trees found."""
    columns = ["AACCC", "GGGTT"] * copies
    sequences = {
        name: "".join(column[row] for column in columns) + "ACGT" * 750
        for row, name in enumerate("abcde")
    }
    settings = Settings(Model.parse("JC+I", "gammadir"))
    found = analyse_alignment(sequences, None, settings, Budget(None, 100), seed=1, threads=1)
    assert any("fit a long tree" in doubt for doubt in found.doubts) == is_warned


@pytest.mark.parametrize(
    ("tips", "sites", "options"),
    [
        (7, 150, {"model": "GTR+G"}),
        (5, 90, {"model": "HKY", "partition": "codon", "branch_prior": "gammadir(1,1,0.7,0.5)"}),
        (6, 20, {"branch_prior": "gammadir"}),
    ],
)
def test_it_matches_the_exhaustive_posterior(tips, sites, options, record_property):
    alignment, _ = evolved(tips, sites, seed=3)
    newicks = [to_newick(topology, alignment.taxa) for topology in all_topologies(tips)]
    # CL is within 1 of CLIS, so it can tell which trees have no probability to speak of.
    rough = treevidence.estimate(alignment, newicks, "CL", **options)
    near = rough["log_marginal"] > rough["log_marginal"].max() - 14
    truth = treevidence.estimate(alignment, rough["newick"][near].tolist(), seed=99, **options)
    assert truth["posterior"].max() < 0.9
    table = treevidence.search(alignment, max_trees=1000, **options)
    found, exact = (each.set_index("newick")["posterior"] for each in (table, truth))
    total_variation = found.sub(exact, fill_value=0).abs().sum() / 2
    record_property("total_variation", float(total_variation))
    assert total_variation < 0.01
    log_evidence = logsumexp(truth["log_marginal"]) - math.log(len(newicks))
    assert table.attrs["log_evidence"] == pytest.approx(log_evidence, abs=0.03)
    assert set(table["model"]) == {options.get("model", "JC")}


def test_threads_change_nothing():
    alignment, _ = evolved(9, 100, seed=4)
    one, two = (
        treevidence.search(alignment, model="HKY+G", max_trees=5, threads=threads)
        for threads in (1, 3)
    )
    pd.testing.assert_frame_equal(
        one.drop(columns="seconds"), two.drop(columns="seconds"), check_exact=True
    )


def test_with_no_time_the_values_are_still_marginal_likelihoods():
    alignment, _ = evolved(8, 200, seed=1)
    budget = Budget(1, clock=count().__next__)  # a second passes at each look
    findings = analyse_alignment(alignment, None, Settings(RICH), budget, seed=1, threads=1)
    best = findings.results.table.iloc[0]
    exact = treevidence.estimate(alignment, best["newick"], model="GTR+G", branch_prior="gammadir")
    assert (findings.ending, best["method"]) == ("seconds", "CL")
    assert best["log_marginal"] == pytest.approx(exact["log_marginal"][0], abs=1.5)


def test_ctrl_c_while_exploring_still_turns_heights_into_marginal_likelihoods():
    def interrupt(exploration):
        if exploration.scored:
            raise KeyboardInterrupt

    alignment, _ = evolved(8, 200, seed=1)
    findings = analyse_alignment(
        alignment, None, Settings(RICH), Budget(), seed=1, threads=1, watch=interrupt
    )
    best = findings.results.table.iloc[0]
    exact = treevidence.estimate(alignment, best["newick"], model="GTR+G", branch_prior="gammadir")
    assert findings.ending == "interrupted"
    assert best["log_marginal"] == pytest.approx(exact["log_marginal"][0], abs=1.5)


def test_a_good_tree_is_the_true_one_given_many_sites():
    alignment, topology = evolved(20, 3000, seed=2)
    good = good_tree(alignment, RICH)
    assert len(set(topology.splits()) - set(good.topology.splits())) <= 1
    (values,) = layout_of(RICH).values(good.point[37:])
    assert values.shape == pytest.approx(0.4, rel=0.15)
    assert values.frequencies == pytest.approx(np.array([1.6, 0.5, 0.7, 1]) / 3.8, abs=0.03)


def test_a_fit_in_stages_ends_where_one_at_once_does_unless_it_is_late(monkeypatch):
    alignment, topology = evolved(20, 300, seed=2)
    held = fit_tree(alignment, topology, RICH, Halt(never)).point
    at_once = landscape.Landscape(alignment, RICH, held).fit(topology).height
    monkeypatch.setattr(landscape, "_LARGEST_AT_ONCE", 0)
    staged, late = (
        landscape.Landscape(alignment, RICH, held, is_late=is_late).fit(topology).height
        for is_late in (never, lambda: True)
    )
    assert late + 0.1 < staged == pytest.approx(at_once, abs=0.02)


@pytest.mark.parametrize("checks", [1, 3, 10, 30, 100])
def test_a_good_tree_is_returned_at_whatever_stage_time_runs_out(checks):
    alignment, _ = evolved(60, 1000, seed=2)
    calls = count()
    good = good_tree(alignment, RICH, is_late=lambda: next(calls) >= checks)
    assert np.isfinite(np.log(good.point)).all()
    assert checks < next(calls) < checks + 20


@pytest.mark.parametrize("model", [RICH, Model.parse("JC", "gammadir"), Model()])
@pytest.mark.parametrize("tips", [3, 12])
@pytest.mark.parametrize("kind", ["identical", "empty", "some of each", "late"])
def test_a_good_tree_is_found_whatever_the_data(model, tips, kind):
    alignment, _ = evolved(tips, 60, seed=1)
    states = alignment.states
    if kind == "identical":
        states[:] = states[0]
    elif kind == "empty":
        states[:] = DNA.missing
    elif kind == "some of each":
        states[::3], states[1::3] = DNA.missing, states[1]
    good = good_tree(Alignment(alignment.taxa, states), model, is_late=lambda: kind == "late")
    assert good.topology.tip_count == tips
    assert len(good.point) == 2 * tips - 3 + layout_of(model).size
    assert (np.isfinite(good.point) & (good.point > 0)).all()
