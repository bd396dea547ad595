"""What only a real process shows: terminals, pipes, signals and imports."""

import os
import re
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "treevidence"]
ESTIMATE = [*COMMAND, "estimate", "genes.fasta", "trees.txt"]


def test_a_terminal_gets_progress_and_a_ranked_table_with_names_as_text(folder, on_terminal):
    (folder / "trees.txt").write_text(
        "#NEXUS\nbegin trees;\ntree ':smile:' = (a,d,(c,(b,e)));\n"
        "tree '[red]x[/b]' = (a,b,(c,(d,e)));\nend;\n"
    )
    with on_terminal(ESTIMATE) as (process, read):
        screen = read()
        assert process.wait() == 0
    assert "2/2 trees" in screen
    assert "\t" not in screen
    assert re.search(r"CLIS +2 +\[red\]x\[/b\] +-\d+\.\d{3} .*\nCLIS +1 +:smile: ", screen)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_tree_midway_and_writes_nothing(folder, on_terminal, threads):
    endless = ["-mGLIS", "--draws=2000000000", f"--threads={threads}", "-oout.tsv"]
    with on_terminal([*ESTIMATE, *endless]) as (process, read):
        read(until=b"0:00:01")
        process.send_signal(signal.SIGINT)
        screen = read()
        assert process.wait() == 130
    assert "interrupted" in screen
    assert "Traceback" not in screen
    assert sorted(os.listdir(folder)) == ["genes.fasta", "trees.txt"]


def test_a_closed_pipe_is_quiet_and_costs_no_file(folder):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [*ESTIMATE, "-mGL", "--splits=s"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")
    assert (folder / "s").exists()


def test_a_file_on_standard_input_is_not_overwritten(folder):
    with open("genes.fasta") as genes:
        command = [*COMMAND, "estimate", "-", "trees.txt", "--output", "genes.fasta"]
        result = subprocess.run(command, stdin=genes, capture_output=True, text=True)
    assert result.returncode == 2
    assert "would overwrite the input" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "needed"),
    [("--help", set()), ("genes.fasta trees.txt -m ML,CL,CLIS", {"numpy"})],
)
def test_only_the_libraries_that_are_needed_are_imported(arguments, needed):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "estimate", *arguments.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"\| +(\w+)", result.stderr))
    assert "typer" in imported
    assert imported & {"numpy", "pandas", "scipy", "matplotlib", "dendropy", "snakemake"} == needed
