"""What Snakemake plans after each kind of change to a finished run."""

import os
import shutil
import sys

import pytest
from pandas.testing import assert_frame_equal
from study.harness import ALIGNMENT, Folder, Job, computing

METHODS = ["ML", "GLIS", "HM", "SHM", "SS", "PS"]
DATASETS = ["sim10", "own"]  # planned from the catalogue, and through the checkpoint
SAMPLED = ["estimate_GLIS", "estimate_HM", "estimate_SHM", "estimate_SS", "estimate_PS"]
SAMPLED += ["sample_chain", "sample_ladder"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("finished"))
    folder.set_up(datasets=DATASETS, methods=METHODS, top=3, replicates=2).run("tables")
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return Folder(shutil.copytree(finished.path, tmp_path / "a copy é"))


def jobs(rules, datasets=DATASETS, block="t1-3_r1-2"):
    return {Job(rule, dataset, block) for rule in rules for dataset in datasets}


def test_nothing_is_planned_for_another_batch_size_even_after_a_dry_run(folder):
    assert folder.plan("tables", "--config", "seed=2")
    assert folder.plan("tables", "--config", "batch_size=1") == []


def test_no_estimate_is_lost_with_snakemakes_records_and_the_files_times(folder):
    shutil.rmtree(folder.path / ".snakemake")
    for path in [*folder.path.glob("own.*"), *folder.results.rglob("prepared.npz")]:
        path.touch()
    assert computing(folder.plan()) == set()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--config", "recompute=GLIS"], jobs(["estimate_GLIS"])),
        (["--config", "recompute=SS:own"], jobs(["estimate_SS"], ["own"])),
        (["--forcerun", "sample_ladder"], jobs(["sample_ladder", "estimate_SS", "estimate_PS"])),
    ],
)
def test_one_method_is_recomputed_with_what_follows_it(folder, arguments, expected):
    planned = folder.plan("all", *arguments)
    assert computing(planned) == expected
    rules = {job.rule for job in planned}
    assert {"tables", "plot_rmsd"} <= rules
    assert rules.isdisjoint({"prepare", "measure"})


def test_a_recomputation_happens_once_and_gives_the_same_numbers(folder, finished):
    output = folder.run("tables", "--config", "recompute=SHM:own")
    assert output.count("localrule estimate_") == 1
    assert_frame_equal(folder.numbers(), finished.numbers(), check_exact=True)
    assert folder.plan("tables") == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("method_settings={GLIS: {draws: 300}}", jobs(["estimate_GLIS"])),
        ("method_settings={SHM: {shm_delta: 0.1}}", jobs(["estimate_SHM"])),
        (
            "method_settings={SS: {rungs: 5}}",
            jobs(["sample_ladder", "estimate_SS", "estimate_PS"]),
        ),
        (f"methods={','.join(METHODS)},MPS", jobs(["estimate_MPS"])),
        ("replicates=3", jobs(SAMPLED, block="t1-3_r3-3")),
        ("seed=2", jobs(SAMPLED)),
        (
            "top=4",
            jobs(SAMPLED, ["sim10"], "t4-4_r1-2") | jobs(["estimate_ML"], ["sim10"], "t4-4_r1-1"),
        ),
        (
            "datasets=sim10,own,sim14",
            jobs(SAMPLED, ["sim14"]) | jobs(["estimate_ML"], ["sim14"], "t1-3_r1-1"),
        ),
        ("prior_mean=0.2", jobs(SAMPLED) | jobs(["estimate_ML"], block="t1-3_r1-1")),
    ],
)
def test_a_change_computes_what_it_touches_and_no_more(folder, change, expected):
    planned = folder.plan("tables", "--config", change)
    assert computing(planned) == expected
    assert Job("tables", None, None) in planned


def test_narrowing_changes_the_tables_and_deletes_no_estimate(folder, finished):
    narrow = ["--config", "methods=GLIS", "datasets=own", "replicates=1", "top=2"]
    assert "estimate_" not in folder.run("tables", *narrow).partition("Job stats")[2]
    assert folder.numbers()[["dataset", "method", "tree", "replicate"]].values.tolist() == [
        ["own", "GLIS", 1, 1],
        ["own", "GLIS", 2, 1],
    ]
    assert folder.plan("tables") == [Job("tables", None, None)]


def test_an_edited_input_leaves_no_stale_number(folder, finished):
    (folder.path / "own.fasta").write_text(ALIGNMENT.replace("AAAC", "AAAG", 1))
    folder.run("tables")
    before, after = finished.numbers(), folder.numbers()
    changed = before["log_marginal"] != after["log_marginal"]
    assert changed.equals(before["dataset"] == "own")


def test_a_release_with_other_numerics_recomputes_everything(folder):
    later = folder.path / "sitecustomize.py"
    later.write_text("from treevidence import _version\n_version.NUMERICS_VERSION += 1\n")
    search_path = os.pathsep.join([str(folder.path), *sys.path])
    planned = folder.plan("--config", "datasets=sim10", environment={"PYTHONPATH": search_path})
    assert {job.rule for job in computing(planned)} == {"estimate_ML", *SAMPLED}


def test_tables_from_elsewhere_are_not_taken_for_the_folders_own(folder):
    accuracy = folder.results / "accuracy.tsv"
    accuracy.write_text(accuracy.read_text().replace("GLIS", "NMC"))
    assert folder.plan("tables") == [Job("tables", None, None)]
    for state in folder.results / "work", folder.path / ".snakemake":
        shutil.rmtree(state)  # what is left is a fresh clone with committed tables
    planned = folder.plan("results/example/accuracy.tsv", "--config", "datasets=sim10")
    assert computing(planned) >= jobs(SAMPLED, ["sim10"])
