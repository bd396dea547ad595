"""The results say all that matters, and give no number that they do not know."""

import html
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import dendropy
import pandas as pd
import pytest
from report.infer.made_up_draws import made_up_findings, species

import treevidence
from treevidence.mcmc.diagnostics.convergence import rounded_error
from treevidence.mcmc.results import CladeOdds, Doubts
from treevidence.report.infer.methods_paragraph import methods_paragraph
from treevidence.report.infer.result import Inference
from treevidence.report.infer.verdict import verdicts_of

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

NEXUS_FILES = "consensus.nex", "samples.t", "trees.trprobs"


def changed(findings, diagnostics=(), **of_sample):
    measured = findings.sample.diagnostics._replace(**dict(diagnostics))
    return replace(findings, sample=replace(findings.sample, diagnostics=measured, **of_sample))


def page_in(folder):
    page = (folder / "report.html").read_text()
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("</head>")[1])).split())


def test_too_few_draws_leave_supports_and_intervals_empty(tmp_path):
    counted = CladeOdds(0.25, -1.1, -3.0, 1.9, math.inf, "time")
    findings = made_up_findings(
        species(8), stop="time", count=38, clades={"x": (1, 2)}, odds={"x": counted}
    )
    result = Inference(findings)
    assert result.summary["effective_draws"] == 19
    result.write(tmp_path)
    for name, empty, given in (
        ("splits.tsv", ["probability", "probability_se"], "taxa"),
        ("parameters.tsv", ["lower", "upper"], "mean"),
        ("clades.tsv", ["probability", "log_bayes_factor"], "log_prior_odds"),
    ):
        table = pd.read_csv(tmp_path / name, sep="\t")
        assert table[empty].isna().all(axis=None)
        assert table[given].notna().sum() == len(table) > 0
    newick = (tmp_path / "consensus.tre").read_text()
    assert "[" not in newick
    for tree in dendropy.Tree.get(data=newick, schema="newick"), result.consensus:
        assert len(tree.internal_nodes()) > 1
        assert not any(node.label for node in tree)
    for name in NEXUS_FILES:
        text = (tmp_path / name).read_text()
        assert "[WARNING. Tree not converged" in text
        assert not re.search(r"prob=|95%|&W|\bnan\b|no burn-in", text)
        assert dendropy.TreeList.get(data=text, schema="nexus")
    assert "fewer than 20 effective draws" in page_in(tmp_path)
    assert not re.search(r"\bnan\b|posterior probabilities\.|probability of", page_in(tmp_path))


@pytest.mark.parametrize("stop", ["converged", "time"])
def test_twenty_draws_give_supports_and_only_an_unconverged_run_warns(tmp_path, stop):
    note = "a.nex: 842 <characters> were dropped."
    Inference(made_up_findings(species(8), stop=stop, notes=(note,))).write(tmp_path)
    assert "prob=" in (tmp_path / "consensus.nex").read_text()
    for name in NEXUS_FILES:
        assert ("WARNING" in (tmp_path / name).read_text()) == (stop == "time")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["notes"] == [note]
    assert note not in summary["warnings"]
    assert page_in(tmp_path).index(note) < page_in(tmp_path).index("Majority-rule")


def test_clean_data_have_no_notes_and_a_missing_font_is_one():
    assert Inference(made_up_findings([*species(4), "é"])).summary["notes"] == []
    (note,) = Inference(made_up_findings([*species(4), "\U000f0000"])).summary["notes"]
    assert "No font" in note


@pytest.mark.parametrize(
    ("error", "goal", "shown"),
    [(0.005000001, 0.005, 0.0051), (0.00499, 0.005, 0.005), (0.01255, 0.0126, 0.012)],
)
def test_an_error_is_shown_on_its_own_side_of_the_target(error, goal, shown):
    assert rounded_error(error, goal) == shown


def test_a_verdict_beside_errors_that_meet_their_targets_gives_its_reason():
    findings = made_up_findings(species(5), stop="time")
    findings = changed(findings, {"split_error": 0.004}, log_evidence_se=0.01)
    tree, evidence = verdicts_of(findings)
    assert "The runs disagree on a split." in tree.text
    assert "until the tree has converged" in evidence.text
    _, evidence = verdicts_of(changed(findings, doubts=Doubts(evidence=("Ended.",))))
    assert evidence.headline == "Evidence unconfirmed: time ran out."


def test_constraints_that_cannot_be_counted_leave_no_evidence_and_no_bayes_factor(tmp_path):
    odds = {"x": CladeOdds(0.25, -1.1, math.nan, math.nan, 0.01, "converged")}
    findings = made_up_findings(species(5), clades={"x": (1, 2)}, odds=odds)
    unknown = {"log_evidence": math.nan, "log_evidence_se": math.inf}
    Inference(changed(findings, has_normaliser=False, **unknown)).write(tmp_path)
    page = page_in(tmp_path)
    assert "Evidence out of reach. The constraints put it" in page
    assert "We give no marginal likelihood" in page
    assert not re.search(r"\bnan\b|unknown|evidence (has|have) converged", page)
    assert "\t-1.1\t\t\t0.01" in (tmp_path / "clades.tsv").read_text()


def test_a_run_that_never_sampled_does_not_claim_to_have():
    findings = made_up_findings(species(5), stop="interrupted", count=4)
    early = changed(findings, {"split_error": math.inf, "runs": 3}, log_evidence=math.nan)
    paragraph = methods_paragraph(early)
    assert "only those that 3 of its Markov chains had reached" in paragraph
    assert not re.search("We inferred|We sampled|proposals|burn-in|bridge", paragraph)


def test_sequences_without_data_are_named_and_the_supports_come_back(tmp_path):
    alignment = Path(__file__).with_name("cases") / "no_data.fasta"
    result = treevidence.infer(
        alignment, model="HKY", precision=0.05, threads=1, outgroup="Fusca", output=tmp_path
    )
    assert result.splits.probability.max() < 0.85
    page = page_in(tmp_path)
    assert "much higher without Inanis, Nulla and Vacua." in page
    tree = dendropy.Tree.get(data=re.search(r"As Newick (.*?;)", page)[1], schema="newick")
    assert len(tree.leaf_nodes()) == 6
    supports = [float(node.label) for node in tree if node.label]
    assert len(supports) == 3
    assert min(supports) > 0.95
