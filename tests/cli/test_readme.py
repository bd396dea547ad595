"""Run the README's commands. Those that take minutes or need a cluster get a dry run.

`.ci/run` runs `make test` in full, and tests/slow/ the example's study, locally and through Slurm.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from study.harness import Folder

import treevidence

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()
COMMANDS = [
    shlex.split(line, comments=True)
    for block in re.findall(r"(?ms)^```\w*\n(.*?)^```", README)
    for line in block.splitlines()
]


def arguments_of(program):
    return [command[1:] for command in COMMANDS if command[0] == program]


def steps_of_make(target):
    assert [target] in arguments_of("make")
    command = ["make", "--dry-run", "--always-make", "--no-print-directory", target]
    plain = {"PATH": os.environ["PATH"]}  # without the variables of a make that runs these tests
    return subprocess.check_output(command, cwd=ROOT, env=plain, text=True).splitlines()


def test_no_command_is_left_out():
    assert {command[0] for command in COMMANDS} == {"make", "source", "treevidence", "snakemake"}
    assert arguments_of("make") == [["run"], ["test"]]


def test_make_run_sets_up_the_environment_and_runs_the_example(folder):
    first, *_, last = steps_of_make("run")
    (environment,) = re.findall(r"-m venv (\S+)", first)
    assert arguments_of("source") == [[f"{environment}/bin/activate"]]
    program, *arguments = shlex.split(last)
    assert program == f"{environment}/bin/snakemake"
    assert "results/example/" in Folder(folder).run("--dry-run", *arguments)


def test_make_test_sets_up_the_environment_and_runs_the_tests():
    first, *_, last = steps_of_make("test")
    assert "-m venv" in first
    assert last.startswith(".venv/bin/pytest")


@pytest.mark.parametrize("arguments", arguments_of("snakemake"), ids=" ".join)
def test_the_workflow_plans_the_study(folder, arguments):
    os.symlink(ROOT / "workflow", "workflow")
    assert "results/paper/" in Folder(folder).run("--dry-run", *arguments)


def test_the_example_writes_the_page_that_the_readme_opens(run, folder):
    os.symlink(ROOT / "data", "data")
    for arguments in arguments_of("treevidence"):
        result = run(*arguments)
        assert result.exit_code == 0, result.stderr
    assert "Tree converged" in (folder / re.search(r"Open `(.*?)`", README)[1]).read_text()


def test_the_call_in_python_converges():
    os.symlink(ROOT / "data", "data")
    (call,) = re.findall(r"`(treevidence\..*?)`", README)
    assert eval(call, {"treevidence": treevidence}).converged


def test_the_pictures_exist():
    pictures = re.findall(r'<img src="(.*?)"', README)
    assert pictures
    assert [name for name in pictures if not (ROOT / name).exists()] == []
