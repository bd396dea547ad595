"""Quick versions of what tests/slow/check_crashes.py does at length."""

import resource
import shutil
import signal
import time

import pytest
from pandas.testing import assert_frame_equal
from study.harness import Folder, kill, resume

from treevidence.errors import InputError
from treevidence.study.layout import Study
from treevidence.study.record import read_record
from treevidence.study.tidy_tables import write_tables

SLOW = """\
import pathlib, time

def estimate(posterior, rng):
    if pathlib.Path("hold").exists():
        pathlib.Path("held").touch()
        time.sleep(600)
    return rng.normal()
"""


def set_up(path):
    (path / "slow.py").write_text(SLOW)
    own = {"SLOW": {"file": "slow.py", "function": "estimate"}}
    return Folder(path).set_up(datasets="own", methods="GLIS,SLOW", own_methods=own, replicates=2)


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = set_up(tmp_path_factory.mktemp("calm"))
    folder.run("tables")
    return folder


@pytest.fixture
def folder(tmp_path):
    return set_up(tmp_path)


def test_an_interrupted_and_then_killed_run_resumes(calm, folder):
    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore it

    hold, held = folder.path / "hold", folder.path / "held"
    hold.touch()
    for signal_number in signal.SIGINT, signal.SIGKILL:
        process = folder.start("tables", preexec_fn=heed_ctrl_c)
        while not held.exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.05)
        kill(process, signal_number)
        held.unlink()
    hold.unlink()
    assert not (folder.results / "estimates.tsv").exists()
    resume(folder, "tables")
    assert_frame_equal(folder.numbers(), calm.numbers(), check_exact=True)


def test_a_write_that_fails_half_way_leaves_no_result(tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    folder = Folder(tmp_path).set_up(datasets="sim10", methods="BS", top=20, chain_draws=900)
    output = folder.run("tables", succeeds=False, preexec_fn=limit_file_size)
    assert "dataset sim10: [Errno 27] File too large" in output
    assert list(folder.results.glob("work/*/*/chain-*/*")) == []
    folder.run("tables")
    assert len(folder.numbers()) == 60


def test_a_failing_tree_is_named_with_its_dataset_and_method(folder):
    (folder.path / "bad.py").write_text("def estimate(posterior, rng):\n    return float('nan')\n")
    folder.configure(methods="BAD", own_methods={"BAD": {"file": "bad.py", "function": "estimate"}})
    output = folder.run("tables", succeeds=False)
    message = next(line for line in output.splitlines() if line.startswith("error: dataset own"))
    assert "BAD" in message
    assert "tree 1" in message


def not_finite(lines):
    fields = lines[2].split("\t")
    return [*lines[:2], "\t".join([*fields[:3], "inf", *fields[4:]]), *lines[3:]]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda lines: lines[:1] + lines[2:], "GLIS: missing: tree 1 replicate 1. Delete"),
        (lambda lines: lines[:2] + lines[1:], "GLIS: repeated: tree 1 replicate 1. Delete"),
        (not_finite, "dataset own, method GLIS: not finite: tree 1 replicate 2. Delete"),
        (lambda lines: lines[:-1], "t1-3_r1-2.tsv is damaged"),
        (lambda lines: [], "t1-3_r1-2.tsv is damaged"),
    ],
)
def test_aggregation_names_bad_rows(calm, damage, message, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(calm.path, tmp_path / "copy"))
    study = Study(**read_record(calm.results / "run.json")["config"])
    (path,) = study.estimates_folder("own", "GLIS").iterdir()
    path.write_text("".join(damage(path.read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match=message):
        write_tables(study)
