import os

import numpy as np
import pandas as pd
import pytest

from treevidence.formats.atomic import atomic_path
from treevidence.formats.tables.frames import read_table, write_table


def test_a_table_reads_back_exactly(tmp_path):
    names = ["001", "NA", "1e5", "", 'say "x"', "tab\there", "Évariste", "nan"]
    values = [*np.random.default_rng(1).normal(-7_000, 1, 5), np.nan, 5e-324, -np.inf]
    frame = pd.DataFrame({"name": names, "dataset": "007", "log_marginal": values})
    write_table(frame, tmp_path / "new" / "table.tsv")
    pd.testing.assert_frame_equal(read_table(tmp_path / "new/table.tsv"), frame, check_exact=True)


def test_an_interrupted_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "kept.txt"
    target.write_text("old")

    def write_half():
        with atomic_path(target) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "old")]


def test_a_link_and_its_target_s_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with atomic_path(pipe) as path:
            path.write_text("through")
        assert reader.read() == "through"
    assert pipe.is_fifo()
