"""Every release must open stored_v1/, a results folder of format 1. Never regenerate it."""

import json
import os
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from study.harness import Folder, computing

from treevidence._version import NUMERICS_VERSION
from treevidence.errors import InputError
from treevidence.study import store
from treevidence.study.layout import TABLES, Study
from treevidence.study.record import read_record
from treevidence.study.tidy_tables import write_tables

STORED = Folder(Path(__file__).with_name("stored_v1"))
STUDY = Study(**read_record(STORED.results / "run.json")["config"])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED.path, tmp_path / "stored"))
    for path in Path().rglob("*"):
        os.utime(path, (1e9, 1e9))  # git writes the files in an order of its own
    return Folder(Path.cwd())


def test_its_tables_follow_from_its_estimates(folder):
    write_tables(STUDY)
    for name in TABLES:
        stored = STORED.table(name)
        assert_frame_equal(folder.table(name)[stored.columns], stored)


def test_its_summaries_are_read(folder):
    (path,) = STUDY.summaries_folder("own", "ladder").iterdir()
    summaries, job = store.read_summaries(path)
    assert set(summaries) == {("ladder", tree, r) for tree in (1, 2, 3) for r in (1, 2)}
    assert job["task"] == "ladder"


def test_its_estimates_are_kept_unless_the_numbers_have_changed(folder):
    planned = folder.plan()
    if STUDY.numerics_version == NUMERICS_VERSION:
        assert computing(planned) == set()
    else:
        assert "prepare" in {job.rule for job in planned}


def test_figures_are_redrawn_from_the_committed_tables_alone(folder):
    shutil.rmtree(folder.results / "work")
    for path in "own.fasta", "own.trees", "config.yaml", *map(STUDY.table, ("estimates", "trees")):
        Path(path).unlink()
    rules = {job.rule for job in folder.plan("--config", "redraw=true")}
    assert {"plot_splits", "plot_consensus", "claims"} <= rules
    assert rules.isdisjoint({"tables", "prepare"})
    folder.run("results/example/figures/rmsd.png", "--config", "redraw=true")
    assert (folder.results / "figures" / "rmsd.png").exists()


def test_a_later_format_is_refused(folder):
    STUDY.record.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="has format 2, and this release reads formats up to 1"):
        read_record(STUDY.record)
