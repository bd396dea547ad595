"""The command `treevidence search`."""

import inspect
import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest

import treevidence
from treevidence.formats.tables.frames import read_table

COMMAND = [sys.executable, "-m", "treevidence"]
MANUAL = Path(__file__).resolve().parents[2] / "docs" / "search.md"


@pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")
def test_it_writes_every_output_and_says_what_it_saw(run, table_of, folder):
    files = {"splits": "s.tsv", "consensus": "c.nwk", "trprobs": "t.nex", "plot": "p.svg"}
    options = [f"--{option}={name}" for option, name in files.items()]
    result = run("search", "genes.fasta", "--start=trees.txt", *options)
    table, expected = table_of(result), treevidence.search("genes.fasta", start="trees.txt")
    assert table["posterior"].tolist() == expected["posterior"].tolist()
    assert (folder / "c.nwk").read_text().strip() == treevidence.consensus(expected)
    assert all((folder / name).stat().st_size for name in files.values())
    assert "frontier was exhausted" in result.stderr
    assert f"at least {expected.attrs['log_evidence']:.3f}" in result.stderr


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--seconds=0", "--seconds must be"),
        ("--max-trees=0", "--max-trees must be"),
        ("--start=absent.nwk", "absent.nwk"),
        ("--output=trees.txt", "would overwrite the input"),
    ],
)
def test_bad_input_exits_2(run, option, message):
    result = run("search", "genes.fasta", "--start=trees.txt", option)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_ctrl_c_writes_what_was_found_and_exits_130(folder, on_terminal):
    noise = np.random.default_rng(0).choice(list("ACGT"), (25, 6))
    (folder / "noise.fasta").write_text(
        "".join(f">t{i}\n{''.join(s)}\n" for i, s in enumerate(noise))
    )
    command = [*COMMAND, "search", "noise.fasta", "--threads=2", "--seconds=600", "-oout.tsv"]
    with on_terminal(command) as (process, read):
        while not re.search(r"[1-9]\d*/\? trees", screen := read(until=b"trees")):
            assert screen, "it ended before it showed any progress"
        process.send_signal(signal.SIGINT)
        screen = read()
        assert process.wait() == 130
    assert "The result is partial" in screen
    assert read_table(folder / "out.tsv")["posterior"].sum() == pytest.approx(1)


def test_the_manual_names_every_option(run):
    options = re.findall(r"--[a-z-]+[a-z]\b", run("search", "--help").stdout)
    names = {*options, *inspect.signature(treevidence.search).parameters} - {"--help", "--max"}
    assert {name for name in names if name not in MANUAL.read_text()} == set()
