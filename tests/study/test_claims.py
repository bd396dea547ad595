"""Every claim holds on tables made to agree with the paper, and fails on one change of them."""

import shutil
import tomllib
from pathlib import Path
from runpy import run_path

import numpy as np
import pandas as pd
import pytest

from treevidence.errors import InputError
from treevidence.study import figures
from treevidence.study.claims.criteria import CLAIMS, RANDOM, judge_claims
from treevidence.study.claims.measures import PAPER_TREES, Run

ROOT = Path(__file__).parents[2]
BOTH_SIDES = np.array([0.1, 0.1, 1, 1, 2.8])
# fmt: off
RMSD = {
    "CLIS": 0.0001, "GSS": 0.001, "GLIS": 0.0012, "VBIS": 0.0015, "BS": 0.005, "SS": 0.005,
    "PS": 0.005, "MPS": 0.005, "ELBO": 0.008, "GL": 0.009 * BOTH_SIDES, "BL": 0.0095 * BOTH_SIDES,
    "CPO": 0.01, "PPD": 0.01, "MAP": 0.012 * BOTH_SIDES, "ML": 0.013 * BOTH_SIDES,
    "LL": 0.02 * BOTH_SIDES, "SHM": 0.03, "NS": 0.06, "HM": 0.1, "NMC": 0.3,
}
SECONDS = {
    "ML": 0.1, "MAP": 0.1, "GL": 0.2, "BL": 0.2, "LL": 0.2, "ELBO": 2, "GLIS": 10, "VBIS": 12,
    "NMC": 10, "CLIS": 1, "HM": 200, "SHM": 200, "BS": 200, "CPO": 200, "PPD": 200, "NS": 900,
    "SS": 1e4, "PS": 1e4, "MPS": 1e4, "GSS": 1.1e4,
}
REVERSED = {method: 1 / np.mean(rmsd) for method, rmsd in RMSD.items()}
BREAKS = {
    "gss_most_accurate": {"rmsd": {"GLIS": 0.001}},
    "gss_most_precise": {"sd": {"VBIS": 0.0009}},
    "glis_level_with_gss": {"rmsd": {"GLIS": 0.0021}},
    "vbis_level_with_glis": {"rmsd": {"VBIS": 0.0025}},
    "elbo_worse": {"rmsd": {"ELBO": 0.0029}},
    "nmc_worst": {"rmsd": {"HM": 0.31}},
    "ladder_acceptable": {"rmsd": {"PS": [0, 0, 0, 0, 0.05]}},
    "ladder_mostly_good": {"rmsd": {"PS": 0.01, "SS": [0, 0, 0.01, 0.01, 0.01]}},
    "bs_level_with_ladder": {"rmsd": {"BS": 0.0024}},
    "hm_poor": {"rmsd": {"HM": 0.049}},
    "ns_poor": {"rmsd": {"NS": [0.1, 0.1, 0.01, 0.01, 0.01]}},
    "shm_acceptable": {"rmsd": {"SHM": 0.009}},
    "sitewise_beat_harmonic": {"rmsd": {"PPD": 0.031}},
    "map_beats_six": {"rmsd": {"CPO": 0.02}},
    "gl_best_deterministic": {"rmsd": {"BL": 0.0089 * BOTH_SIDES}},
    "ll_spans_three": {"rmsd": {"LL": 0.017 * BOTH_SIDES}},
    "quick_span_two": {"rmsd": {"ML": 0.02 * BOTH_SIDES}},
    "kl_agrees_with_rmsd": {"kl": REVERSED},
    "spread_follows_rmsd": {"sd": REVERSED},
    "consensus_glis": {"distances": {"GLIS": 1}},
    "consensus_ml": {"distances": {"ML": 2}},
    "consensus_nmc": {"distances": {"NMC": 16}},
    "time_order": {"seconds": {"ELBO": 11}},
    "ladder_fifty_times_slower": {"seconds": dict.fromkeys(["SS", "PS", "MPS"], 4900)},
    "gss_thousand_times_slower": {"seconds": {"GSS": 3100}},
}
# fmt: on


def run(trees=PAPER_TREES, methods=RMSD, replicates=10, default_settings=True, **changes):
    def values(column, usual, method):
        return np.broadcast_to(changes.get(column, {}).get(method, usual[method]), 5)

    accuracy, averages = [], []
    for method in methods:
        for number, (dataset, count) in enumerate(trees.items()):
            measures = [("rmsd", RMSD), ("kl", RMSD), ("seconds", SECONDS)]
            labels = {"dataset": dataset, "method": method, "replicates": replicates}
            accuracy.append(labels | {c: values(c, usual, method)[number] for c, usual in measures})
            sd = values("sd", RMSD, method)[0] if method in RANDOM and replicates > 1 else np.nan
            averages.append(pd.DataFrame(labels | {"tree": range(count), "sd": sd}))
    distances = {"GLIS": 0, "ML": 4, "NMC": 14} | changes.get("distances", {})
    consensus = pd.DataFrame(
        [("DS5", *pair) for pair in distances.items() if pair[0] in methods],
        columns=["dataset", "source", "robinson_foulds"],
    )
    table = pd.DataFrame(accuracy)
    # Two replicates, whose errors are on average twice that of their average.
    by_replicate = pd.concat([table, table.assign(rmsd=3 * table["rmsd"])])
    return Run(table, by_replicate, pd.concat(averages), consensus, default_settings)


def judged(run, notes=None):
    return judge_claims(run, notes).set_index("id")


def test_all_hold_on_tables_that_agree_with_the_paper():
    table = judged(run())
    assert set(table["holds"]) == {"yes"}
    assert table.at["map_beats_six", "ours"] == "6: ML, LL, SHM, NS, HM, NMC"
    assert table.at["gss_most_accurate", "ours"] == "rank 1 of 19: GSS 0.001, GLIS 0.0012"
    assert table.at["glis_level_with_gss", "ours"] == "ratio 1.2 (0.0012 against 0.001)"
    assert table["basis"].iloc[0].startswith("the paper's design")


def test_single_runs_stand_beside_the_averages():
    table = judged(run(**BREAKS["hm_poor"]))
    shown = table[["ours", "holds", "single_runs", "holds_for_single_runs"]]
    assert list(shown.loc["hm_poor"]) == [
        "acceptable: 0.049 (datasets 0.049 to 0.049)",
        "no",
        "poor: 0.098 (datasets 0.098 to 0.098)",
        "yes",
    ]
    of_accuracy = table["criterion"].str.contains("RMSD|class|acceptable")
    assert list(table["single_runs"] != "") == list(of_accuracy)


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.id)
def test_each_can_fail(claim):
    assert not claim.judge(run(**BREAKS[claim.id])).holds


def test_a_subset_is_judged_only_as_far_as_it_goes():
    table = judged(run({"DS5": 20}, ["ML", "GLIS", "GSS", "HM"], replicates=1))
    assert set(table.index[table["holds"] != "cannot be judged"]) == {
        "glis_level_with_gss",
        "hm_poor",
        "gss_thousand_times_slower",
    }
    assert table.at["ns_poor", "note"] == "needs NS"
    assert "1000 trees of DS5" in table.at["consensus_ml", "note"]
    assert "2 or more replicates" in table.at["gss_most_precise", "note"]
    assert table["basis"].iloc[0].startswith("not the paper's design (DS5; 20 trees")


@pytest.mark.filterwarnings("error")
def test_exact_estimates_divide_nothing_by_zero():
    zeros = dict.fromkeys(RMSD, 0.0)
    table = judged(run({"one": 1}, rmsd=zeros, kl=zeros))
    assert set(table["holds"][["glis_level_with_gss", "kl_agrees_with_rmsd"]]) == {
        "cannot be judged"
    }


def test_a_note_shows_only_under_its_verdict_and_on_the_papers_design():
    notes = {"fails": {"hm_poor": "Why\n not.", "ns_poor": "Stale."}, "holds": {"nmc_worst": "So."}}

    def shown(**design):
        table = judged(run(**design, **BREAKS["hm_poor"]), notes)
        return list(table["note"][["hm_poor", "ns_poor", "nmc_worst"]])

    assert shown() == ["Why not.", "", "So."]
    for design in ({"replicates": 3}, {"trees": {"DS1": 42}}, {"default_settings": False}):
        assert shown(**design) == ["", "", ""]


@pytest.mark.parametrize("notes", [{"fails": {"hm_por": "?"}}, {"failed": {}}])
def test_a_misspelt_note_is_refused(notes):
    with pytest.raises(InputError, match=r"hm_por|failed"):
        judge_claims(run({"one": 1}), notes)


def test_the_shipped_notes_name_known_claims():
    path = ROOT / "workflow" / "report" / "claim_notes.toml"
    assert len(judge_claims(run({"one": 1}), tomllib.loads(path.read_text()))) == len(BREAKS)


def test_the_committed_claims_and_their_page_follow_from_the_committed_tables(tmp_path):
    for name in "results/paper", "results/gtr", "docs":
        shutil.copytree(
            ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("work", "*.png")
        )
    page = tmp_path / "docs" / "results.md"
    text = page.read_text().replace("| GSS is the most precise |", "| stale |")
    page.write_text(text.replace("| keeps its class |", "| stale |"))
    figures.claims(tmp_path / "results/paper", ROOT / "workflow/report/claim_notes.toml")
    run_path(ROOT / "workflow/scripts/update_results_page.py")["update"](tmp_path)
    for name in "results/paper/claims.tsv", "docs/results.md":
        assert (tmp_path / name).read_text() == (ROOT / name).read_text(), f"{name} is stale"


def test_the_page_says_which_methods_keep_their_class():
    def accuracy(hm):
        return pd.DataFrame({"dataset": "DS1", "method": ["HM", "HM", "GSS"], "rmsd": [*hm, 0.001]})

    classes_table = run_path(ROOT / "workflow/scripts/update_results_page.py")["classes_table"]
    assert classes_table(accuracy([0.01, 0.03]), accuracy([0.04, 0.1])).splitlines()[2:] == [
        "| GSS | good: 0.001 | good: 0.001 | yes |",
        "| HM | acceptable: 0.02 | poor: 0.07 | **no** |",
    ]
