"""`treevidence.search`, against the posterior over every topology."""

import math
from functools import cache
from itertools import count

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from treesearch.topology_space import simulated

import treevidence
from treevidence import InputError, TreevidenceWarning
from treevidence.commands.search import analyse_alignment
from treevidence.data.alignment import Alignment
from treevidence.formats.inputs import load_inputs
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models.simulate import all_topologies, random_topology, simulate_alignment
from treevidence.settings import Settings
from treevidence.treesearch import exploration, refinement
from treevidence.treesearch.budget import Budget

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")


@cache
def exhaustive(sites, seed):
    """An alignment of 7 taxa, and CLIS on all 945 topologies, with another seed."""
    alignment, _ = simulated(7, sites, seed)
    newicks = [to_newick(topology, alignment.taxa) for topology in all_topologies(7)]
    table = treevidence.estimate(alignment, newicks, draws=2048, seed=99)
    assert len(table) == 945
    return alignment, table.set_index("newick").sort_values("posterior", ascending=False)


@pytest.mark.parametrize(("sites", "seed"), [(15, 1), (60, 2), (300, 3)])
def test_it_matches_the_exhaustive_posterior(sites, seed, record_property):
    alignment, truth = exhaustive(sites, seed)
    table = treevidence.search(alignment)
    found = table.set_index("newick")["posterior"]
    total_variation = found.sub(truth["posterior"], fill_value=0).abs().sum() / 2
    record_property("total_variation", float(total_variation))
    assert total_variation < 0.01
    assert table.attrs["stopped"] == "exhausted"
    log_evidence = logsumexp(truth["log_marginal"]) - math.log(945)
    assert table.attrs["log_evidence"] == pytest.approx(log_evidence, abs=0.03)
    assert table["posterior"].is_monotonic_decreasing
    assert table["tree"].tolist() == list(range(1, len(table) + 1))
    assert list(table) == [*truth, "newick"]


@pytest.mark.parametrize(("sites", "seed", "trees"), [(15, 1, 30), (60, 2, 3)])
def test_a_limit_keeps_the_best_trees_and_owns_up_to_the_rest(sites, seed, trees):
    alignment, truth = exhaustive(sites, seed)
    with pytest.warns(TreevidenceWarning, match="partial"):
        table = treevidence.search(alignment, max_trees=trees)
    held = truth["posterior"][table["newick"]].sum()
    assert (len(table), table.attrs["stopped"]) == (trees, "max_trees")
    assert held > 0.95 * truth["posterior"].head(trees).sum()
    assert table.attrs["missing_mass"] == pytest.approx(1 - held, abs=0.05)


def test_missing_mass_counts_trees_far_from_any_seen():
    """With no data all 135,135 topologies of 9 taxa are equal. Each has 132 SPR neighbours."""
    table = treevidence.search(dict.fromkeys("abcdefghi", "N"), max_trees=20)
    assert 5 * (20 * 132) < 20 / (1 - table.attrs["missing_mass"]) < 135_135
    assert table.attrs["log_evidence"] == pytest.approx(math.log(20 / 135_135), abs=0.03)


def test_with_a_limit_on_trees_the_result_depends_on_the_seed_alone():
    alignment, _ = simulated(14, 80, seed=4)
    one, two, other = (
        treevidence.search(alignment, max_trees=25, seed=seed, threads=threads)
        for seed, threads in [(5, 1), (5, 3), (6, 1)]
    )
    pd.testing.assert_frame_equal(
        one.drop(columns="seconds"), two.drop(columns="seconds"), check_exact=True
    )
    assert one.attrs == two.attrs != other.attrs
    assert Budget(max_trees=25).time_limit == math.inf


def two_islands():
    """Two copies of an alignment, with taxa exchanged in one, so each tree has an equal twin."""
    rng = np.random.default_rng(2)
    alignment = simulate_alignment(random_topology(10, rng), np.full(17, 0.05), 300, rng)
    pairs, order = rng.permutation(10).reshape(2, 5), np.arange(10)
    order[pairs] = pairs[::-1]
    return Alignment(alignment.taxa, np.hstack([alignment.states, alignment.states[order]]))


def test_peaks_that_no_path_joins_are_found_by_other_starts_or_the_users(monkeypatch):
    whole = treevidence.search(two_islands())
    monkeypatch.setattr(exploration, "BARREN_STARTS", 0)
    one_start = treevidence.search(two_islands())
    unfound = whole[~whole["newick"].isin(one_start["newick"])]
    assert unfound["posterior"].sum() == pytest.approx(0.5, abs=0.01)
    helped = treevidence.search(two_islands(), start=unfound["newick"].tolist())
    assert set(helped["newick"]) == set(whole["newick"])


@pytest.mark.parametrize("seconds", [1, 300])
def test_when_time_runs_out_the_result_says_so(seconds):
    alignment, _ = simulated(12, 10, seed=1)
    budget = Budget(seconds, clock=count().__next__)  # a second passes at each look
    findings = analyse_alignment(alignment, None, Settings(), budget, seed=1, threads=1)
    assert findings.ending == "seconds"
    assert "time ran out" in findings.doubts[-1]
    assert findings.missing_mass > 0.5
    assert findings.results.table["posterior"].sum() == pytest.approx(1)


def test_ctrl_c_during_sampling_keeps_the_trees_and_the_samples(monkeypatch):
    def interrupted(*arguments, rows=refinement.sampled_rows):
        yield next(rows(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(refinement, "sampled_rows", interrupted)
    alignment, truth = exhaustive(60, 2)
    with pytest.warns(TreevidenceWarning, match="interrupted"):
        table = treevidence.search(alignment)
    assert table.attrs["stopped"] == "interrupted"
    assert table["ess"].notna().sum() == 1
    assert truth["posterior"][table["newick"]].sum() > 0.99


def test_identical_sequences_are_named_and_their_trees_are_equal():
    sequences = dict.fromkeys("abc", "ACGTACGTAC" * 9) | {"d": "ACGTTCGAAC" * 9}
    with pytest.warns(TreevidenceWarning, match="identical: b = a, c = a"):
        table = treevidence.search(sequences)
    assert table["posterior"].tolist() == pytest.approx([1 / 3] * 3, abs=0.01)
    assert treevidence.consensus(table) == "(a,b,c,d);"


def test_a_start_on_other_taxa_is_refused_without_the_advice_to_prune():
    with pytest.raises(InputError, match=r"Only in the alignment: 'd'\. Make the names agree\.$"):
        treevidence.search(dict.fromkeys("abcd", "ACGT"), start="(a,b,c);")


def test_three_taxa_have_one_tree():
    sequences = {"a": "ACGT", "b": "ACGA", "c": "TCGA"}
    table = treevidence.search(sequences)
    (log_marginal,) = treevidence.estimate(sequences, "(a,b,c);")["log_marginal"]
    assert table.attrs == {"stopped": "exhausted", "log_evidence": log_marginal, "missing_mass": 0}


@pytest.mark.parametrize(
    "setting",
    [
        *({"seconds": value} for value in (0, -1, math.nan, "5", True)),
        *({"max_trees": value} for value in (0, 2.5)),
        {"seed": -1},
        {"threads": 0},
    ],
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(InputError, match=f"^{next(iter(setting))} must be"):
        treevidence.search(two_islands(), **setting)


def test_ds1_has_both_islands_and_the_published_evidence(mirror):
    alignment, golden = load_inputs(mirror / "DS1.nex", mirror / "JC_no_gamma_credible_set_ds1")
    table = treevidence.search(alignment, seed=11)
    assert {to_newick(tree.topology, alignment.taxa) for tree in golden} <= set(table["newick"])
    assert table.attrs["log_evidence"] == pytest.approx(-7108.42, abs=0.2)
