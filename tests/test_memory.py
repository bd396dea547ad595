"""The limits of containers and of Slurm, from files and variables made up here."""

import psutil
import pytest

from treevidence import memory

GIB = 2**30


@pytest.fixture
def groups(tmp_path, monkeypatch):
    for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    return tmp_path


def leaving(spare):
    return psutil.Process().memory_info().rss + spare


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [
        ("0::/job/step", ".", "memory.max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes"),
    ],
)
def test_a_control_group_is_bound_by_those_above_it(groups, line, folder, name):
    (groups / "own").write_text(f"7:cpu,cpuacct:/other\n{line}\n")
    (groups / folder / "job/step").mkdir(parents=True)
    (groups / folder / "job/step" / name).write_text("max\n")
    (groups / folder / "job" / name).write_text(f"{leaving(GIB // 8)}\n")
    assert memory.available_bytes() == pytest.approx(GIB / 8, rel=0.1)


@pytest.mark.usefixtures("groups")
def test_slurm_gives_memory_by_core_and_0_is_no_limit(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "0")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", str(leaving(GIB // 8) // 2**21))
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "2")
    assert memory.available_bytes() == pytest.approx(GIB / 8, rel=0.1)
