"""`treevidence.compare`, against reference values and against `estimate`."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from published import EXAMPLES, needs_examples
from scipy.special import logsumexp
from treesearch.topology_space import evolved

import treevidence
from treevidence import EstimationError, InputError, TreevidenceWarning
from treevidence.comparison import evidence, model_choice, ranking
from treevidence.comparison.candidates import parse_wanted, usual_substitutions
from treevidence.comparison.lineup import Lineup
from treevidence.comparison.model_choice import compare_models
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.marginal.estimators.result import Doubt
from treevidence.models.prior_notation import GAMMADIR, Priors
from treevidence.models.simulate import all_topologies
from treevidence.models.specification import Model

PRIMATES = EXAMPLES / "primates.nex"
PRIMATE_TREE = (Path(__file__).resolve().parents[2] / "data/primates.nwk").read_text().strip()
# Plain, +I, +G and +I+G, by importance sampling with 100,000 draws or more in a program that shares
# no code with this one. The standard errors are at most 0.014.
PRIMATE_VALUES = {
    "JC": (-6470.254, -6326.041, -6319.684, -6318.335),
    "F81": (-6340.658, -6175.037, -6162.602, -6161.949),
    "K80": (-6191.883, -6026.410, -6001.517, -6002.340),
    "HKY": (-6040.748, -5828.642, -5773.301, -5774.681),
    "SYM": (-6050.007, -5906.749, -5883.513, -5883.777),
    "GTR": (-6003.264, -5826.756, -5778.878, -5779.945),
}
ALIGNMENT, TOPOLOGY = evolved(6, 300, seed=1)
TREE = to_newick(TOPOLOGY, ALIGNMENT.taxa)


def lineup(alignment, names=None):
    return Lineup.to_compare(alignment, [Model(priors=Priors(GAMMADIR))], parse_wanted(names))


@needs_examples
@pytest.mark.parametrize("tree", [PRIMATE_TREE, None])
def test_the_primates_have_the_reference_values(tree):
    table = treevidence.compare(PRIMATES, tree)
    expected = {
        matrix + rates: value
        for matrix, values in PRIMATE_VALUES.items()
        for rates, value in zip(("", "+I", "+G", "+I+G"), values, strict=True)
    }
    rows = table.set_index("model")
    assert rows["log_marginal"].to_dict() == pytest.approx(expected, abs=0.1)
    assert list(rows.index[:4]) == ["HKY+G", "HKY+I+G", "GTR+G", "GTR+I+G"]
    assert rows["parameters"][["JC", "HKY+G", "GTR+I+G"]].tolist() == [21, 26, 31]
    assert rows["log_bayes_factor"]["GTR+G"] == pytest.approx(-5.577, abs=0.05)
    assert rows["posterior"]["HKY+G"] == pytest.approx(0.796, abs=0.01)
    assert set(table["warning"]) == {""}


@pytest.mark.parametrize(("tips", "sites"), [(5, 200), (6, 25)])
def test_several_trees_give_the_mean_of_their_marginal_likelihoods(tips, sites):
    """Of 105 trees, most are left to a sample."""
    alignment, _ = evolved(tips, sites, seed=2)
    trees = [to_newick(topology, alignment.taxa) for topology in all_topologies(tips)]
    options = {"model": "JC" if tips > 5 else "K80+G", "branch_prior": "exponential"}
    each = treevidence.estimate(alignment, trees, **options)
    (row,) = treevidence.compare(alignment, trees + trees[:3], **options).itertuples()
    exact = logsumexp(each["log_marginal"]) - math.log(len(trees))
    assert row.std_error < 0.1
    assert row.log_marginal == pytest.approx(exact, abs=3 * row.std_error + 0.02)
    best = each.set_index("newick")["log_marginal"]
    assert best[row.newick] > best.max() - 0.3


def test_trees_that_hold_their_mass_at_another_peak_are_counted():
    """Three changes are a short tree, or else saturated sites that suit any tree."""
    columns = ["AACCC", "GGGTT", "CAAAA"]
    sequences = {
        name: "".join(column[row] for column in columns) + "ACGT" * 750
        for row, name in enumerate("abcde")
    }
    trees = [to_newick(topology, list(sequences)) for topology in all_topologies(5)]
    with warnings.catch_warnings(action="ignore"):
        each = treevidence.estimate(sequences, trees, model="JC+I", branch_prior="gammadir")
        best_first = each.sort_values("log_marginal", ascending=False)["newick"].tolist()
        (row,) = treevidence.compare(sequences, best_first, model="JC+I").itertuples()
    exact = logsumexp(each["log_marginal"]) - math.log(len(trees))
    assert row.log_marginal == pytest.approx(exact, abs=0.035)


def test_each_model_is_estimated_under_each_partition_once(tmp_path):
    own = tmp_path / "own.txt"
    own.write_text("HKY, left = 1-100\nK80+G, right = 101-300\n")
    schemes = ["none", "codon", own, "codon"]
    with pytest.warns(treevidence.TreevidenceWarning, match="the partition's own model"):
        table = treevidence.compare(
            ALIGNMENT, TREE, model=["hky,K80", "HKY85+F"], partition=schemes
        )
    assert sorted(table["model"]) == ["HKY", "HKY", "HKY,K80+G", "K80", "K80"]
    row = table.set_index(["model", "partition"]).loc["HKY", "codon"]
    alone = treevidence.estimate(
        ALIGNMENT, TREE, model="HKY", partition="codon", branch_prior="gammadir"
    )
    assert row["log_marginal"] == pytest.approx(alone["log_marginal"][0], abs=0.1)
    assert row["parameters"] == 9 + 3 * 4 + 2
    assert len(usual_substitutions("dna", is_all=True)) == 88


def test_threads_and_the_order_of_models_change_nothing():
    one = treevidence.compare(ALIGNMENT, model="JC,HKY+G,GTR+G", seed=3)
    two = treevidence.compare(ALIGNMENT, model="GTR+G,JC,HKY+G", seed=3, threads=3)
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_draws_go_to_the_models_near_the_best():
    table = treevidence.compare(ALIGNMENT, TREE, model="HKY+G,GTR+G,SYM", target_se=0.002)
    assert (table["std_error"] < 0.002).tolist() == [True, True, False]
    assert table["log_bayes_factor"][2] < -13


def test_gss_takes_over_where_the_weights_of_clis_are_unreliable(monkeypatch):
    def unreliable(*arguments, clis=evidence._ESTIMATORS["CLIS"]):
        estimate = clis(*arguments)
        return estimate._replace(log_marginal=estimate.log_marginal - 1, doubts=(Doubt.WEIGHTS,))

    sound = treevidence.compare(ALIGNMENT, TREE, model="F81,JC")
    monkeypatch.setitem(evidence._ESTIMATORS, "CLIS", unreliable)
    with pytest.warns(TreevidenceWarning, match="^JC: unreliable weights.*more than 10 below"):
        table = treevidence.compare(ALIGNMENT, TREE, model="F81,JC")
    assert table["method"].tolist() == ["GSS", "CLIS"]
    assert table["warning"].tolist() == ["", "unreliable weights"]
    assert table["log_marginal"][0] == pytest.approx(sound["log_marginal"][0], abs=0.1)


def test_a_model_that_fails_is_named_and_costs_no_other_row(monkeypatch):
    def fit(posterior, fit_laplace=evidence.fit_laplace):
        if posterior.other_names:
            raise EstimationError("no optimum")
        return fit_laplace(posterior)

    monkeypatch.setattr(evidence, "fit_laplace", fit)
    with pytest.warns(TreevidenceWarning, match="HKY could not be estimated.*no optimum"):
        table = treevidence.compare(ALIGNMENT, TREE, model="HKY,JC")
    assert table["warning"].tolist() == ["", "failed"]
    assert np.array_equal(table["posterior"], [1, np.nan], equal_nan=True)
    with pytest.raises(EstimationError, match="no optimum"):
        treevidence.compare(ALIGNMENT, TREE, model="HKY")


def test_a_quick_comparison_leaves_out_only_models_that_are_far_behind():
    alignment, topology = evolved(8, 1500, seed=1)
    whole, quick = (
        compare_models(lineup(alignment), [topology], seed=1, threads=1, quick=quick)
        for quick in (False, True)
    )
    factors = whole.table.set_index("model")["log_bayes_factor"]
    assert quick.best == whole.best
    assert len(quick.models) < 16
    assert factors.drop(quick.columns["model"]).max() < -10
    assert (quick.is_complete, quick.doubts) == (True, [])


def test_a_quick_comparison_of_many_taxa_uses_a_sample_and_says_so():
    alignment, _ = evolved(330, 40, seed=1)
    alignment.states[:20] = 15
    found = compare_models(lineup(alignment, "JC"), seed=1, threads=1, quick=True)
    assert (found.tree, found.columns["parameters"]) == (None, [597])
    assert set(found.alignment.taxa) < set(alignment.taxa[20:])
    assert "300 of the 330 taxa" in found.doubts[0]


def test_a_quick_comparison_takes_fewer_taxa_of_a_longer_alignment(monkeypatch):
    monkeypatch.setattr(model_choice, "_MOST_QUICK_WORK", 3e6)
    short, long = (
        compare_models(lineup(evolved(50, sites, seed=1)[0], "JC"), seed=1, threads=1, quick=True)
        for sites in (100, 250)
    )
    assert (len(short.alignment.taxa), short.doubts) == (50, [])
    assert 30 <= len(long.alignment.taxa) < 50


def test_a_quick_comparison_keeps_laplaces_value_where_clis_needs_too_much_work(monkeypatch):
    models = lineup(ALIGNMENT, "HKY+G,HKY+I+G")
    whole = compare_models(models, [TOPOLOGY], seed=1, threads=1)
    monkeypatch.setattr(ranking, "_QUICK_CLIS", 1e4)
    quick = compare_models(models, [TOPOLOGY], seed=1, threads=1, quick=True)
    assert (quick.columns["method"], quick.is_complete) == (["CL", "CL"], True)
    assert quick.columns["log_marginal"] == pytest.approx(whole.columns["log_marginal"], abs=1)
    assert "only Laplace's approximation" in quick.doubts[0]


def test_with_no_time_it_falls_back_on_the_richest_model_and_says_so():
    found = compare_models(lineup(ALIGNMENT), seed=1, threads=1, seconds=0, quick=True)
    assert (found.best.name, found.is_complete, len(found.table)) == ("GTR+I+G", False, 0)
    assert "24 of the 24 models not compared" in found.doubts[0]


def test_without_data_all_models_are_equal():
    table = treevidence.compare(dict.fromkeys("abcde", "---"), model="JC,K80+I,F81+G")
    assert table["log_marginal"].tolist() == pytest.approx([0, 0, 0], abs=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": []}, "model must be"),
        ({"model": "HKY,GTT"}, "Did you mean GTR"),
        ({"model": "GTR{1,2,1,1,2}"}, "fixes values"),
        ({"prior_mean": 0.1}, "prior_mean must be left out"),
        ({"top": 3}, "top must be left out"),
        ({"target_se": 0}, "target_se must be"),
        ({"partition": ["codon", 3]}, "partition must be"),
        ({"priors": "rates=fixed(1,2,3,4,5,6)"}, "rates that are equal"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        treevidence.compare(ALIGNMENT, **options)
