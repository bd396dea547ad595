"""`make test-cluster`: the example, and many loci, through a real Slurm."""

import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from published import REAL, needs_real
from study.harness import ROOT, Folder

from treevidence.formats.tables.frames import read_table

TREEVIDENCE = (sys.executable, "-m", "treevidence")
OF_OUR_SLURM = (
    *("--default-resources", "slurm_partition=test", "--slurm-no-account"),
    *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "5"),
    *("--retries", "0"),
)


def through_slurm(arguments, folder, state):
    """Return how many jobs Slurm has completed."""
    state.mkdir()
    script = Path(__file__).with_name("private_slurm.sh")
    command = ["bash", script, state, *TREEVIDENCE, *arguments]
    subprocess.run(command, cwd=folder, check=True, timeout=3600)
    return (state / "completed.txt").read_text().count("JobState=COMPLETED")


def test_slurm_gives_the_estimates_of_a_local_run(tmp_path):
    cluster, local = Folder(tmp_path / "cluster"), Folder(tmp_path / "local")
    for path in cluster.path, local.path:
        path.mkdir()
    arguments = ["benchmark", "--profile", "workflow/profiles/slurm", *OF_OUR_SLURM, "tables"]
    submitted = through_slurm(arguments, cluster.path, tmp_path / "s")
    local.run("tables", "--config", "batch_size=50")

    assert_frame_equal(cluster.numbers(), local.numbers(), check_exact=True)
    jobs = cluster.table("jobs")
    assert len(jobs) < len(local.table("jobs"))
    assert submitted == (~jobs["task"].isin(["SS", "PS", "MPS"])).sum()
    print(f"{len(cluster.numbers())} estimates from {submitted} Slurm jobs equal the local ones")


def loci_of(name):
    if name == "example":
        return [ROOT / "data/example/loci", "--clade", "archosaurs=crocodile,chicken"]
    matrix = (REAL / "grasses.phy").resolve()
    clade = "panicoids=Panicum,Pennisetum,Miscanthus,Zea"
    return [matrix, "--partition", matrix.with_suffix(".part"), "--clade", clade]


@pytest.mark.parametrize("name", ["example", pytest.param("grasses", marks=needs_real)])
def test_slurm_gives_the_tables_of_loci_that_a_local_run_does(tmp_path, name):
    # A run that the clock cuts short cannot be repeated, so the limit is far off.
    arguments = ["loci", *loci_of(name), "--precision", "0.05", "--seconds", "3000"]
    cluster, local = tmp_path / "on the cluster", tmp_path / "local"
    on_slurm = ["--output", cluster, "--profile", "slurm", "--", *OF_OUR_SLURM]
    submitted = through_slurm([*arguments, *on_slurm], tmp_path, tmp_path / "s")
    subprocess.run([*TREEVIDENCE, *arguments, "--output", local, "--cores", "2"], check=True)

    for file in ("loci.tsv", "clades.tsv", "gene_trees.nwk"):
        assert (cluster / file).read_text() == (local / file).read_text()
    assert read_table(cluster / "loci.tsv")["tree_converged"].tolist() == [True] * 8
    assert submitted == len(list(cluster.glob("logs/*.log"))) - 1 > 0  # one is the tables' own
    print(f"The tables of {name} from {submitted} Slurm jobs equal the local ones")
