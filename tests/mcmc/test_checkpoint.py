"""Runs that are stopped and taken up again, against runs that were left alone."""

import re
from itertools import count

import numpy as np
import pytest
from treesearch.topology_space import evolved

from treevidence.errors import InputError
from treevidence.formats.array_archive import read_archive, write_archive
from treevidence.mcmc.checkpoint import Checkpoint
from treevidence.mcmc.sampling import sample_posterior
from treevidence.models.specification import Model

ALIGNMENT, MODEL = evolved(9, 120, 2)[0], Model.parse("HKY+G", "gammadir")


@pytest.fixture(autouse=True)
def _no_spare_time(monkeypatch):
    monkeypatch.setattr("treevidence.mcmc.sampling._SPARE_SECONDS", 0)


def sample(path, looks=1e9, precision=0.005, stamp="one", threads=1):
    """It stops after so many looks at the clock."""
    return sample_posterior(
        ALIGNMENT,
        MODEL,
        precision=precision,
        seconds=looks,
        allowance=600,
        clock=count().__next__,
        seed=1,
        threads=threads,
        checkpoint=path and Checkpoint(path, stamp),
    )


def test_stops_at_any_stage_change_no_number(tmp_path):
    calm, path, stages = sample(None), tmp_path / "trees.npz", set()
    for looks in count(1):
        resumed = sample(path, 4 * looks**2, threads=1 + looks % 2)
        facts, _ = read_archive(path)
        stages.add((len(facts["runs"]), facts["rounds"]))
        if resumed.converged:
            break
    assert any(0 < runs < 8 for runs, _ in stages)
    assert len({rounds for _, rounds in stages}) > 3
    for found in resumed, sample(path):
        assert found.log_evidence == calm.log_evidence
        assert found.diagnostics.sweeps == calm.diagnostics.sweeps
        assert np.array_equal(found.splits.by_run, calm.splits.by_run)
        assert np.array_equal(found.draws.points, calm.draws.points)


def test_without_its_cache_it_learns_again_and_keeps_the_draws(tmp_path):
    path = tmp_path / "trees.npz"
    first = sample(path, precision=0.02)
    facts, arrays = read_archive(path)
    kept = {name: array for name, array in arrays.items() if not name.startswith("cache.")}
    write_archive(path, facts, kept)
    assert np.array_equal(sample(path, 1).draws.points, first.draws.points)
    finer = sample(path, precision=0.004)
    assert finer.converged
    assert finer.diagnostics.sweeps > first.diagnostics.sweeps
    assert finer.log_evidence == pytest.approx(first.log_evidence, abs=4 * first.log_evidence_se)


def test_that_of_another_analysis_is_not_used(tmp_path):
    path = tmp_path / "trees.npz"
    sample(path, precision=0.02)
    assert sample(path, 1, stamp="other").diagnostics.sweeps < 100


def test_damage_is_an_error_and_leaves_the_file(tmp_path):
    path, rng = tmp_path / "trees.npz", np.random.default_rng(1)
    sample(path, precision=0.02)
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 1
    # In the header of a long table, so that it claims fewer rows.
    shortened = re.sub(
        rb"(kept.jumps.npy.{0,99}?'shape': \()\d", rb"\1 ", whole, count=1, flags=re.S
    )
    for content in b"", whole[:-30], whole[:1000], bytes(flipped), shortened, rng.bytes(500):
        path.write_bytes(content)
        with pytest.raises(InputError, match=r"trees\.npz is damaged"):
            sample(path)
        assert path.read_bytes() == content
    write_archive(path, {"format_version": 2}, {})
    with pytest.raises(InputError, match="later treevidence"):
        sample(path)
