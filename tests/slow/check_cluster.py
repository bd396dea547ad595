"""`make test-cluster`: the example through a real Slurm."""

import subprocess
import sys
from pathlib import Path

from pandas.testing import assert_frame_equal
from study.harness import Folder


def test_slurm_gives_the_estimates_of_a_local_run(tmp_path):
    cluster, local, state = Folder(tmp_path / "cluster"), Folder(tmp_path / "local"), tmp_path / "s"
    for path in cluster.path, local.path, state:
        path.mkdir()
    command = [
        *("bash", Path(__file__).with_name("private_slurm.sh"), state),
        *(sys.executable, "-m", "treevidence", "benchmark"),
        *("--profile", "workflow/profiles/slurm"),
        *("--default-resources", "slurm_partition=test", "--slurm-no-account"),
        *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "5"),
        *("--retries", "0", "tables"),
    ]
    subprocess.run(command, cwd=cluster.path, check=True, timeout=3600)
    local.run("tables", "--config", "batch_size=50")

    assert_frame_equal(cluster.numbers(), local.numbers(), check_exact=True)
    jobs = cluster.table("jobs")
    assert len(jobs) < len(local.table("jobs"))
    submitted = (state / "completed.txt").read_text().count("JobState=COMPLETED")
    assert submitted == (~jobs["task"].isin(["SS", "PS", "MPS"])).sum()
    print(f"{len(cluster.numbers())} estimates from {submitted} Slurm jobs equal the local ones")
