import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import treevidence
from treevidence.marginal.estimators.custom import OwnPosterior
from treevidence.marginal.estimators.result import Doubt
from treevidence.report.tables.result_table import RESULT_COLUMNS

REFERENCE = Path(__file__).parents[2] / "docs" / "reference.md"


@pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"methods": "gl,GLIS", "top": 2, "replicates": 2, "seed": 5, "prior_mean": 1, "draws": 99},
        {"target_se": 0.005, "threads": 2},
        {"methods": "SHM,SS,NS", "top": 1, "chain_draws": 60, "rungs": 4, "ladder_shape": 0.5}
        | {"live_points": 6, "shm_delta": 0.2},
    ],
)
def test_the_command_gives_the_library_s_table_to_the_last_digit(estimate, table_of, settings):
    options = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    result = estimate(*(option.replace("--methods", "--method") for option in options))
    expected = treevidence.estimate("genes.fasta", "trees.txt", **settings)
    pd.testing.assert_frame_equal(
        table_of(result).drop(columns="seconds"), expected.drop(columns="seconds"), check_exact=True
    )
    assert "Probabilities are relative to the" in result.stderr


def test_runs_are_pooled_after_burn_in_and_pruning(run, table_of, folder):
    early, late = "(a,b,(c,(d,x)));\n", "(a,c,(b,(d,x)));\n"
    (folder / "one.t").write_text(early + late * 3)
    (folder / "two.t").write_text(early * 2 + late * 2)
    result = run("estimate", "genes.fasta", "one.t", "two.t", "--burnin=0.25", "--prune", "-mGL")
    assert table_of(result)["reference"].tolist() == pytest.approx([5 / 6, 1 / 6])
    assert "warning: Pruned" in result.stderr


def test_a_file_s_name_is_not_taken_for_an_option(run, folder):
    (folder / "trees").write_bytes("[caf\xe9](a,b,(c,(d,e)));".encode("cp1252"))
    assert "warning: trees is not UTF-8" in run("estimate", "genes.fasta", "trees", "-mGL").stderr


def test_an_input_named_from_the_home_folder_is_not_overwritten(run, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    result = run("estimate", "genes.fasta", "~/trees.txt", "-o", "trees.txt")
    assert "would overwrite the input" in result.stderr


def test_methods_can_be_repeated_and_an_idle_setting_is_pointed_out(estimate, table_of):
    result = estimate("-m", "ML", "-m", "MAP", "--live-points", "9")
    assert table_of(result)["method"].tolist() == ["ML", "MAP"] * 3
    assert "warning: --live-points has no effect" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--method", "GLISS"], "Did you mean GLIS?"),
        (["--prior-mean", "0"], "--prior-mean must be a number above"),
        (["--target-se", "nan"], "--target-se must be"),
        (["--replicates", "0"], "--replicates must be"),
        (["--threads", "0"], "--threads must be"),
        (["--seed", "-1"], "--seed must be"),
        (["--top", "0"], "--top is 0"),
        (["--draws", "many"], "--draws"),
        (["[bold]absent\x1b[2J.nwk"], "[bold]absent"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(estimate, folder, arguments, message):
    result = estimate(*arguments, "--output", "out.tsv")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert "\x1b" not in result.stderr
    assert not (folder / "out.tsv").exists()


def test_a_failed_estimate_exits_1(estimate, monkeypatch):
    def fail(*_, **__):
        raise treevidence.EstimationError("tree 2, GL: no optimum")

    monkeypatch.setattr("treevidence.commands.estimate.estimate_rows", fail)
    result = estimate()
    assert (result.exit_code, result.output) == (1, "error: tree 2, GL: no optimum\n")


def test_unreliable_estimates_are_warned_of(estimate, table_of):
    result = estimate("--method", "NMC", "--prior-mean", "10")
    assert all(table_of(result)["warning"])
    assert re.search("^warning: .*NMC", result.stderr, re.MULTILINE)


def test_with_a_target_the_draws_are_the_cap(estimate, table_of):
    assert table_of(estimate("--target-se=0.002"))["std_error"].max() < 0.002
    capped = table_of(estimate("--target-se=0.002", "--draws=500"))
    assert capped["ess"].max() <= 500
    assert capped["warning"].str.contains("target not reached").all()


def test_methods_marks_the_additions(run, table_of):
    sources = table_of(run("methods")).groupby("source")["method"].apply(list)
    assert (len(sources["paper"]), sources["addition"]) == (19, ["CL", "CLIS"])


def test_version(run):
    assert run("--version").stdout == f"treevidence {treevidence.__version__}\n"


def test_benchmark_passes_on_its_arguments_and_its_status(run, monkeypatch):
    seen = []
    monkeypatch.setattr("treevidence.study.launch.run_workflow", lambda a: seen.append(a) or 3)
    arguments = ["-np", "--version", "--config", "methods=[ML,GL]", "--", "all"]
    assert run("benchmark", *arguments).exit_code == 3
    assert seen == [arguments]


def test_the_reference_names_all_that_is_public(run):
    options = re.findall(r"--[a-z-]+", run("estimate", "--help").stdout)
    parameters = inspect.signature(treevidence.estimate).parameters
    code = " ".join(re.findall("`+([^`]+)`+", REFERENCE.read_text()))
    members = [name for name in vars(OwnPosterior) if not name.startswith("_")]
    public = {*options, *parameters, *treevidence.__all__, *RESULT_COLUMNS, *members}
    assert [doubt for doubt in Doubt if doubt not in code] == []
    assert public - set(re.findall(r"[\w-]+", code)) == set()
