"""`make test-crashes`: a study, and a run of `infer`, each killed at ten random moments."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

from pandas.testing import assert_frame_equal
from study.harness import Folder, kill, resume

KILLS = 10
EXAMPLE = Path(__file__).parents[2] / "data/example/sim14.fasta"
RUN = ("tables", "--config", "top=10")


def test_a_run_killed_ten_times_ends_with_the_same_estimates(tmp_path):
    calm, killed = Folder(tmp_path / "calm"), Folder(tmp_path / "killed")
    calm.path.mkdir()
    killed.path.mkdir()
    calm.run(*RUN)
    job_count = len(calm.table("jobs"))

    moments = random.Random(1)
    # A random delay after a random job's start, so that the kills are spread over the whole run.
    for finished in sorted(moments.sample(range(job_count - 10), KILLS)):
        killed.run("--unlock")
        process = killed.start(*RUN)
        for line in process.stdout:
            if "rule " in line and len(list(killed.results.glob("work/*/*/*/t*"))) >= finished:
                break
        time.sleep(moments.uniform(0, 0.5))
        assert process.poll() is None
        kill(process)
        print(f"killed after {finished} of {job_count} jobs")
    resume(killed, *RUN)

    assert_frame_equal(killed.numbers(), calm.numbers(), check_exact=True)


def test_infer_killed_ten_times_ends_with_the_same_numbers(tmp_path):
    def command(folder):
        options = ["--output", tmp_path / folder, "--precision", "0.0006", "--threads", "1"]
        options += ["--seconds", "3000", "--partition", "codon", "--resume"]
        return [sys.executable, "-m", "treevidence", "infer", EXAMPLE, *options]

    began = time.monotonic()
    subprocess.run(command("calm"), check=True)
    seconds, moments, loaded = time.monotonic() - began, random.Random(1), 0
    kinds = [signal.SIGKILL, signal.SIGTERM] * (KILLS // 2)
    for kind in moments.sample(kinds, KILLS):
        with subprocess.Popen(command("killed"), stderr=subprocess.PIPE, text=True) as process:
            time.sleep(1 + moments.uniform(0, seconds / KILLS))
            process.send_signal(kind)
            loaded += "Resuming from" in process.stderr.read()
        print(f"{kind.name} gave the status {process.returncode}")
        assert process.returncode in {-kind, 128 + kind}
    subprocess.run(command("killed"), check=True)

    print(f"{loaded} of the {KILLS} killed runs had loaded a checkpoint")
    assert loaded >= 5
    assert json.loads((tmp_path / "killed/summary.json").read_text())["converged"]
    for name in "splits.tsv", "parameters.tsv", "samples.t", "samples.p", "models.tsv":
        assert (tmp_path / "killed" / name).read_bytes() == (tmp_path / "calm" / name).read_bytes()
