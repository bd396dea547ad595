"""What the benchmark reports, whatever the times are."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

RUN = Path(__file__).parents[1] / "benchmarks" / "run.py"


def benchmark(folder, mirror, *tasks, **variables):
    command = [sys.executable, RUN, "--quick", "--no-install", "--output", folder, *tasks]
    environment = os.environ | {"TREEVIDENCE_MIRROR": str(mirror)} | variables
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def test_missing_peers_are_reported_and_meet_no_target(tmp_path, mirror):
    finished = benchmark(tmp_path, mirror, "likelihood-batch", "ml", PATH=str(tmp_path), CC="cc")
    assert finished.returncode == 0, finished.stderr
    for package in ("libpll-dev", "libhmsbeagle-dev", "iqtree"):
        assert f"apt-get install {package}" in finished.stdout
    speeds = rows(tmp_path / "speed.tsv")
    assert list(speeds[0]) == ["task", "dataset", "peer", "peer_seconds", "our_seconds", "ratio"]
    assert {row["peer"] for row in speeds} == {
        f"{peer} (missing)" for peer in ("libpll", "BEAGLE", "IQ-TREE")
    }
    assert {row["ratio"] for row in speeds} == {""}
    assert {row["verdict"] for row in rows(tmp_path / "targets.tsv")} == {"not measured"}


@pytest.mark.parametrize(("trees", "complaint"), [(20, "differ by"), (19, "19 log likelihoods")])
def test_a_peer_that_disagrees_fails_the_run(tmp_path, mirror, trees, complaint):
    impostor = tmp_path / "iqtree3"
    impostor.write_text("#!/bin/sh\n" + "echo 'Tree 1 / LogL: -7878.547'\n" * trees)
    impostor.chmod(0o755)
    finished = benchmark(tmp_path, mirror, "ml", PATH=str(tmp_path))
    assert finished.returncode == 1
    assert complaint in finished.stdout
    assert rows(tmp_path / "speed.tsv") == []


def test_the_race_on_real_analyses_skips_without_their_folder(tmp_path):
    finished = benchmark(tmp_path, "", "infer-real", TREEVIDENCE_REAL="")
    assert finished.returncode == 0, finished.stderr
    assert "Skipped. Set TREEVIDENCE_REAL" in finished.stdout
