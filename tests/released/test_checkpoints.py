"""A stored checkpoint of each format still opens. The files are never made again."""

import tarfile
from pathlib import Path

import numpy as np
import pytest

import treevidence
from treevidence.formats.array_archive import read_archive

HERE = Path(__file__).resolve().parent
OPTIONS = {"partition": "codon", "constraints": ["ab=a,b"], "precision": 0.02}


@pytest.mark.parametrize("stored", sorted(HERE.glob("checkpoint_*.tar.xz")), ids=lambda p: p.name)
def test_its_draws_are_kept_and_its_runs_go_on_to_the_right_answer(stored, tmp_path):
    """It was stopped after one round, and holds no cache."""
    with tarfile.open(stored) as archive:
        archive.extractall(tmp_path, filter="data")
    path, name = tmp_path / "infer-checkpoint/trees.npz", "run3.kept.points"
    before = read_archive(path)[1][name]
    resumed = treevidence.infer(HERE / "tiny.fasta", output=tmp_path, resume=True, **OPTIONS)
    assert np.array_equal(read_archive(path)[1][name][: len(before)], before)
    fresh = treevidence.infer(HERE / "tiny.fasta", model=resumed.model, seed=2, **OPTIONS)
    assert resumed.converged
    assert resumed.log_evidence == pytest.approx(fresh.log_evidence, abs=0.15)
