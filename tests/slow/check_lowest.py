"""`make test-lowest`: run the example with each dependency at its declared lower bound."""

import os
import re
import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement
from study.harness import ROOT, Folder

from treevidence.marginal.estimators.table import METHODS

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
EXAMPLE = ROOT / "data" / "example"


def output(*command, cwd=None):
    return subprocess.check_output(command, cwd=cwd, env=CLEAN, text=True)


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["slurm"]]
    for requirement in map(Requirement, declared):
        (lowest,) = (bound.version for bound in requirement.specifier if bound.operator == ">=")
        yield f"{requirement.name}=={lowest}"


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The last commit, installed as the manual says. What its dependencies need is the newest."""
    clone = tmp_path_factory.mktemp("clone")
    output("git", "clone", "--quiet", ROOT, clone)
    manual = (clone / "docs" / "install.md").read_text()
    steps = re.search(r"(?s)```sh\n(.*?pip install \.)\n```", manual)[1]
    output("bash", "-ec", " ".join([steps, *lowest_versions()]), cwd=clone)
    return clone / ".venv" / "bin"


@pytest.mark.parametrize("command", ["infer", "compare", "estimate", "search", "benchmark"])
def test_help_is_readable(programs, command):
    text = output(programs / "treevidence", command, "--help")
    assert text.startswith(f"Usage: treevidence {command}")
    assert "\\[" not in text


def test_the_commands_run(programs, tmp_path):
    program, alignment = programs / "treevidence", EXAMPLE / "sim10.fasta"
    output(program, "search", alignment, "--consensus", "best.nwk", cwd=tmp_path)
    trees = EXAMPLE / "sim10.credible_set.tsv"
    output(program, "estimate", alignment, trees, "--plot", "trees.png", cwd=tmp_path)
    models = output(program, "compare", alignment, "--model", "JC,HKY+G", cwd=tmp_path)
    output(program, "infer", alignment, "--output", "inferred", cwd=tmp_path)
    assert "HKY+G" in models
    assert "Tree converged" in (tmp_path / "inferred" / "report.html").read_text()
    assert "t10" in (tmp_path / "best.nwk").read_text()
    assert (tmp_path / "trees.png").read_bytes().startswith(b"\x89PNG")


def test_the_slurm_plugin_has_the_options_that_the_docs_name(programs):
    text = output(programs / "snakemake", "--help")
    assert "--slurm-status-command" in text
    assert "--slurm-no-account" in text


def test_the_example_study_runs(programs, tmp_path):
    folder = Folder(tmp_path)
    output(programs / "treevidence", "benchmark", "--cores", "1", "--quiet", "all", cwd=tmp_path)
    assert set(folder.table("accuracy")["method"]) == set(METHODS)
    assert (folder.results / "figures" / "rmsd.png").exists()
