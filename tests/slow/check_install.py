"""`make test-install`: install the last commit in three ways, and run the example from each."""

import os
import subprocess
import sys

import numpy as np
import pytest
from study.harness import ROOT, Folder

from treevidence.marginal.estimators.table import METHODS

CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def run(*command, cwd=None):
    subprocess.run(command, cwd=cwd, env=CLEAN, check=True)


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    clone = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT, clone)
    run(sys.executable, "-m", "build", "--quiet", cwd=clone)  # the wheel is built from the sdist
    (wheel,), (sdist,) = clone.glob("dist/*.whl"), clone.glob("dist/*.tar.gz")
    return {"wheel": wheel, "sdist": sdist, "git": f"git+{clone.as_uri()}"}


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_the_example_runs_from_an_installed_package(sources, source, tmp_path):
    programs, folder = tmp_path / "environment" / "bin", Folder(tmp_path / "an empty folder")
    folder.path.mkdir()
    run(sys.executable, "-m", "venv", programs.parent)
    run(programs / "pip", "install", "--quiet", sources[source])
    start = os.times()
    run(programs / "treevidence", "benchmark", "--cores", "2", "--quiet", "all", cwd=folder.path)
    *_, user, system, wall = np.subtract(os.times(), start)
    print(f"{source}: the example took {wall:.0f} s, and {user + system:.0f} s of CPU time")

    assert set(folder.table("accuracy")["method"]) == set(METHODS)
    assert (folder.results / "figures" / "rmsd.png").exists()

    options = ["--clade", "archosaurs=crocodile,chicken", "--model", "JC", "--precision", "0.05"]
    genes = ROOT / "data" / "example" / "loci"
    run(programs / "treevidence", "loci", genes, "-o", "genes", *options, cwd=folder.path)
    assert "<svg" in (folder.path / "genes" / "report.html").read_text()
