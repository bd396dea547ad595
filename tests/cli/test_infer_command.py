"""`infer` from end to end, as a command and as a function."""

import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import dendropy
import pandas as pd
import pytest
from report.infer.made_up_draws import made_up_findings

import treevidence
from treevidence.cli import status
from treevidence.commands import infer as analysis
from treevidence.mcmc.limits import Limits
from treevidence.mcmc.results import Doubts, Progress
from treevidence.report.infer.folder import ALWAYS

QUICK = ["--model", "JC", "--branch-prior", "exponential", "--precision", "0.02", "--threads", "1"]
INFER = [sys.executable, "-m", "treevidence", "infer", "genes.fasta", "-o", "out"]


def summary():
    return json.loads(Path("out/summary.json").read_text(), parse_constant=pytest.fail)


def table(name):
    return pd.read_csv(f"out/{name}.tsv", sep="\t")


def test_the_command_and_the_function_agree_with_each_other_and_with_all_15_trees(run):
    Path("members.txt").write_text("a\r\n\r\n b \r\n")
    clades = ["--clade", "ab=@members.txt", "--clade", "ae=a,e"]
    ran = run("infer", "genes.fasta", "-o", "out", *QUICK, "--outgroup", "e,d", *clades)
    assert (ran.exit_code, ran.stdout) == (0, ""), ran.stderr
    assert "\nTree converged." in ran.stderr
    assert "\nEvidence converged." in ran.stderr
    assert (
        set(os.listdir("out")) - {"infer-checkpoint"}
        == {*ALWAYS, "clades.tsv"}
        == set(summary()["files"])
    )

    result = treevidence.infer(
        "genes.fasta",
        model="JC",
        branch_prior="exponential",
        precision=0.02,
        threads=2,
        outgroup=["d", "e"],
        clades={"ab": ["a", "b"], "ae": "a,e"},
    )
    assert result.converged
    assert (result.tree_converged, result.split_error) == (True, summary()["split_error"])
    assert result.log_evidence == summary()["log_evidence"]
    for name in "splits", "parameters", "clades":
        pd.testing.assert_frame_equal(getattr(result, name), table(name))
    taxa = result.consensus.taxon_namespace
    written = dendropy.Tree.get(path="out/consensus.nex", schema="nexus", taxon_namespace=taxa)
    assert dendropy.calculate.treecompare.euclidean_distance(written, result.consensus) < 1e-5
    outgroup = result.consensus.seed_node.child_nodes()[0]
    assert [leaf.taxon.label for leaf in outgroup.leaf_nodes()] == ["d", "e"]
    lengths = [tree.length() for tree in result.samples]
    assert lengths == pytest.approx(result.parameter_samples["tree_length"])

    trees = [
        f"({lone},({rest[0]},{mate}),({','.join(rest[1:].replace(mate, ''))}));"
        for lone in "abcde"
        for rest in ["abcde".replace(lone, "")]
        for mate in rest[1:]
    ]
    every = treevidence.estimate("genes.fasta", trees)
    evidence = math.log(every["log_marginal"].map(math.exp).sum() / 15)
    assert result.log_evidence == pytest.approx(evidence, abs=0.1)
    assert result.trees[0].weight == pytest.approx(every["posterior"].max(), abs=0.05)
    exact = treevidence.split_probabilities(every).set_index("taxa")["probability"]
    odds = [math.log(p / (1 - p)) for p in exact[["a,b", "a,e"]]]
    assert result.clades["log_posterior_odds"].tolist() == pytest.approx(odds, abs=0.3)
    assert result.clades["log_prior_odds"].tolist() == pytest.approx([math.log(3 / 12)] * 2)


def test_by_default_the_model_is_chosen_and_the_page_shows_the_comparison(run):
    ran = run("infer", "genes.fasta", "-o", "out", "--precision", "0.05", "--threads", "1")
    assert ran.exit_code == 0, ran.stderr
    best, second = table("models")["model"][:2]
    assert (summary()["model"], summary()["priors"]["branches"]) == (best, "gammadir(1,0.1,1,1)")
    assert f"The evidence for it over {second} is" in Path("out/report.html").read_text()


def test_with_no_time_at_all_it_writes_the_folder_and_claims_nothing(run):
    ran = run("infer", "genes.fasta", "-o", "out", "--seconds", "0.001", "--clade", "x=a,b")
    assert ran.exit_code == 0, ran.stderr
    assert "Tree not converged: time ran out." in ran.stderr
    assert (summary()["converged"], summary()["log_evidence"]) == (False, None)
    assert (summary()["tree_converged"], summary()["split_error"]) == (False, None)
    with pytest.warns(treevidence.TreevidenceWarning) as caught:
        treevidence.infer("genes.fasta", model="JC", seconds=0.001)
    assert str(caught[0].message).startswith("Tree not converged")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--outgroup zebra", "outgroup: 'zebra' is no taxon"),
        ("--outgroup a,b,c --outgroup d,e", "--outgroup must be some of the taxa"),
        ("--clade x=a", "clade 'x' has 1 of the 5 taxa"),
        ("--clade x=a,b,c,d", "clade 'x' has 4 of the 5 taxa"),
        ("--clade x=a,b --clade x=c,d", "Two clades are called 'x'"),
        ("--clade =a,b", "has no name"),
        ("--clade x=", "names no taxon"),
        ("--clade x=@nowhere", "nowhere: no such file"),
        ("--clade apes", "'apes' is no taxon or TAXSET"),
        ("--precision 0", "--precision must be"),
        ("--seconds nan", "--seconds must be"),
        ("--model WAG", "is for proteins"),
        ("--output genes.fasta", "is not a folder"),
    ],
)
def test_a_mistake_is_refused_before_any_work(run, options, message):
    ran = run("infer", "genes.fasta", "-o", "out", *options.split())
    assert (ran.exit_code, message in ran.stderr) == (2, True), ran.stderr
    assert sorted(os.listdir()) == ["genes.fasta", "trees.txt"]


def test_ctrl_c_on_a_terminal_that_shows_the_errors_writes_what_there_is(on_terminal):
    with on_terminal([*INFER, *QUICK, "--precision=1e-6", "--clade=x=a,e"]) as (process, read):
        screen = read(until=b"evidence error")
        for _ in range(20):  # as an impatient user does
            process.send_signal(signal.SIGINT)
            time.sleep(0.005)
        screen += read()
        assert process.wait() == 130, screen
    assert re.search(r"split error 0\.\d+ \(target 1e-06\), evidence error", screen)
    assert "Tree not converged: the run was interrupted." in screen
    assert summary()["stopped"] == "interrupted"
    assert set(os.listdir("out")) - {"infer-checkpoint"} == {*ALWAYS, "clades.tsv"}


def test_ctrl_c_during_the_choice_of_model_writes_a_first_folder_but_spares_one(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(analysis, "compare_models", interrupt)
    monkeypatch.setattr(analysis, "_LAST_SECONDS", 0.05)
    assert run("infer", "genes.fasta", "-o", "out").exit_code == 130
    first = summary()
    assert (first["stopped"], first["model"]) == ("interrupted", "GTR+G")
    assert run("infer", "genes.fasta", "-o", "out", "--seed", "2").exit_code == 130
    assert summary() == first


@pytest.fixture
def asked(monkeypatch):
    """Whether each run might give up the evidence. The sampler returns at once, without it."""
    seen = []

    def sample(alignment, model, *, gives_up_evidence, **_):
        seen.append(gives_up_evidence)
        unknown = {"log_evidence": math.nan, "log_evidence_se": math.inf}
        whole = made_up_findings(alignment.taxa, model).sample
        return replace(whole, stop="time", doubts=Doubts(evidence=("Too few.",)), **unknown)

    monkeypatch.setattr(analysis, "sample_posterior", sample)
    return seen


@pytest.mark.parametrize(
    ("option", "keywords"),
    [
        ("--seed=1", {}),
        ("--seconds=600", {"seconds": Limits.seconds}),
        ("--precision=0.005", {"precision": Limits.precision}),
        ("--clade=x=a,b", {"clades": "x=a,b"}),
    ],
)
def test_the_evidence_is_given_up_only_if_nothing_asks_for_it(run, asked, option, keywords):
    ran = run("infer", "genes.fasta", "-o", "out", "--model=JC", option)
    with pytest.warns(treevidence.TreevidenceWarning) as caught:
        result = treevidence.infer("genes.fasta", model="JC", **keywords)
    assert asked == [not keywords] * 2
    for said in ran.stderr, str(caught[0].message), repr(result):
        assert "Evidence unknown" in said
        assert ("stopped early" in said) == (not keywords)
        assert "not converged" not in said.lower()
    for record in summary(), result.summary:
        outcome = [record[key] for key in ("converged", "tree_converged", "stopped")]
        assert outcome == [False, True, "seconds"]


def test_progress_says_what_the_runs_have_reached_before_there_are_errors():
    begun = Progress("settling", 0.0, 0, math.inf, math.nan, math.inf)
    settling = begun._replace(sweeps=1200, log_likelihood=-5000.04, settled_runs=3)
    sampling = settling._replace(stage="sampling", split_error=0.02)
    assert [status._describe("Trees", each, Limits()) for each in (begun, settling, sampling)] == [
        "Trees: building the first trees",
        "Trees: 3 of the runs settled, log likelihood -5,000.0, sweep 1,200",
        "Trees: split error 0.02 (target 0.005)",
    ]


def test_help_needs_no_numerical_library():
    command = [sys.executable, "-X", "importtime", *INFER[1:4], "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--outgroup" in result.stdout
    assert not re.search(r"\| +(numpy|pandas|matplotlib|jinja2)", result.stderr)
