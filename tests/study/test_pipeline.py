"""One run of every method through to the figures, with the estimator from the manual."""

import json
import os
import re
import subprocess
import sys

import dendropy
import numpy as np
import pandas as pd
import pytest
import yaml
from study.harness import CHEAP, ROOT, Folder

import treevidence
from treevidence.formats.tables.frames import write_table
from treevidence.marginal.estimators.table import METHODS
from treevidence.study.launch import run_workflow

ALL = [*METHODS, "MINE"]


def from_the_manual(language):
    section = (ROOT / "docs" / "workflow.md").read_text().partition("## Your own estimator")[2]
    return re.search(f"```{language}\n(.*?)```", section, re.S)[1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("pipeline") / "it's a földer")
    folder.set_up(datasets="own", replicates=2, **yaml.safe_load(from_the_manual("yaml")))
    (folder.path / "my_estimator.py").write_text(from_the_manual("python"))
    folder.run()
    return folder


@pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")
def test_the_workflow_gives_the_librarys_numbers(folder):
    paths = folder.path / "own.fasta", folder.path / "own.trees"
    library = treevidence.estimate(*paths, methods="all", replicates=2, **CHEAP)
    columns = ["tree", "method", "replicate", "log_marginal", "std_error", "posterior", "warning"]
    ours = folder.numbers().query("method != 'MINE'")
    pd.testing.assert_frame_equal(
        *(table[columns].set_index(columns[:3]).sort_index() for table in (ours, library)),
        check_exact=True,
        check_dtype=False,
    )


def test_the_manuals_estimator_is_right_and_is_in_every_table(folder):
    means = folder.table("averages").pivot(index="tree", columns="method", values="log_marginal")
    np.testing.assert_allclose(means["MINE"], means["CLIS"], atol=0.2)
    for name in "estimates", "splits", "accuracy", "average_accuracy", "methods":
        assert "MINE" in folder.table(name).to_numpy()
    assert folder.table("consensus")["source"].tolist() == ["reference", *ALL]
    assert len(list(folder.results.glob("figures/*.png"))) == 9


def test_accuracy_agrees_with_dendropy(folder):
    trees = folder.table("trees")
    np.testing.assert_allclose(trees["reference"], [5 / 9, 3 / 9, 1 / 9])
    read = dendropy.TreeList.get(data="".join(trees["newick"]), schema="newick")
    splits = [
        {b.split_bitmask for b in t.encode_bipartitions() if not b.is_trivial()} for t in read
    ]
    has_split = np.array([[split in tree for tree in splits] for split in set().union(*splits)])
    estimates, reference = folder.table("estimates"), trees["reference"].to_numpy()

    def expected(log_marginals):
        weights = np.exp(log_marginals - log_marginals.max()).to_numpy()
        shares = weights / weights.sum()
        rmsd = np.sqrt(np.mean((has_split @ (shares - reference)) ** 2))
        return pytest.approx((rmsd, reference @ np.log(reference / shares)))

    accuracy = folder.table("accuracy")
    assert len(accuracy) == 2 * len(ALL) - sum(m.deterministic for m in METHODS.values())
    for row in accuracy.itertuples():
        rows = estimates.query("method == @row.method and replicate == @row.replicate")
        assert (row.rmsd, row.kl) == expected(rows["log_marginal"])
    for row in folder.table("average_accuracy").itertuples():
        rows = estimates.query("method == @row.method")
        assert (row.rmsd, row.kl) == expected(rows.groupby("tree")["log_marginal"].mean())


def test_the_run_is_recorded_and_a_shared_chain_counts_once(folder):
    record = json.loads((folder.results / "run.json").read_bytes())
    assert (record["format_version"], record["version"]) == (1, treevidence.__version__)
    assert record["config"]["methods"]["SS"]["settings"]["rungs"] == CHEAP["rungs"]
    jobs = folder.table("jobs")
    assert sorted(jobs["task"]) == sorted([*ALL, "chain", "ladder"])
    assert record["cpu_seconds"] == pytest.approx(jobs["seconds"].sum(), abs=0.02)


def test_an_estimate_job_imports_nothing_heavy():
    code = "import sys, treevidence.study.__main__, treevidence.study.compute; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "numpy" in loaded.split()
    assert {"pandas", "matplotlib", "dendropy", "snakemake"}.isdisjoint(loaded.split())


def test_lint_has_only_the_complaints_that_the_manual_explains(folder):
    output = folder.run("--lint", succeeds=False)
    complaints = set(re.findall(r"^ +\* (.*):$", output, re.M))
    assert complaints - {"Mixed rules and functions in same snakefile."} == {
        "Specify a conda environment or container for each rule."
    }
    mixed = set(re.findall(r"Lints for snakefile .*/(\S+):", output))
    assert mixed <= {"figures.smk", "search.smk"}


def test_the_paper_preset_is_a_few_hundred_jobs(tmp_path):
    rules = [job.rule for job in Folder(tmp_path).plan("--config", "preset=paper")]
    assert rules.count("download") == 10
    assert 5 * len(METHODS) < len(rules) < 2000


def test_a_bad_config_stops_the_benchmark_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    assert run_workflow(["--dry-run", "--config", "methods=[ML,GLISS]"]) == 2
    assert "Did you mean GLIS?" in capfd.readouterr().err


def test_the_shipped_profile_is_used_whatever_the_folder_holds(tmp_path):
    for name in "default", "profiles/default":
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "profiles/default/config.yaml").write_text("rerun-triggers: nonsense\n")
    command = [sys.executable, "-m", "treevidence", "benchmark", "--list-rules"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert str(ROOT / "profiles" / "default") in done.stderr


def test_the_projection_of_wall_time(tmp_path):
    jobs = {"dataset": "a", "block": "t1-4_r1-1", "trees": 4, "replicates": 1}
    jobs |= {"task": ["ladder", "SS", "GSS", "MINE"], "seconds": [540, 60, 300, 240]}
    write_table(pd.DataFrame(jobs), tmp_path / "jobs.tsv")

    def minutes(*arguments):
        command = [sys.executable, ROOT / "workflow/scripts/project_wall_time.py", tmp_path]
        output = subprocess.check_output([*command, *arguments], text=True)
        return list(map(float, re.findall(r"([\d.]+) minutes", output)))

    assert minutes("--overhead", "0", "--cores", "1", "2", "100") == [19, 10, 10]
    assert minutes("--overhead", "30", "--cores", "100", "--batch-size", "2") == [6]


def test_the_private_cluster_refuses_where_slurm_is_configured(tmp_path):
    command = ["bash", ROOT / "tests/slow/private_slurm.sh", tmp_path, "true"]
    environment = os.environ | {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Slurm is already configured" in done.stderr
    assert list(tmp_path.iterdir()) == []
