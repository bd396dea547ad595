import contextlib
import io
import os
import pty
import re
import signal
import subprocess

import pytest
from typer.testing import CliRunner

from treevidence.cli.app import app
from treevidence.formats.tables.frames import read_table

SEQUENCES = """\
>a
ACGTACGTAAGGCCTTACGTTGCAAC
>b
ACGTACGAAAGGCCTTACGTTGCATC
>c
ACGTTCGAAAGGCATTACGTTGCAAC
>d
ACCTTCGAAAGGCCTTACGATGCAAC
>e
ACCTTCGGAAGGCATTACGATGCATC
"""
TREES = "0.1\t(a,d,(c,(b,e)));\n0.5\t(a,b,(c,(d,e)));\n0.2\t(a,b,(d,(c,e)));\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with genes.fasta and trees.txt."""
    (tmp_path / "genes.fasta").write_text(SEQUENCES)
    (tmp_path / "trees.txt").write_text(TREES)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run():
    def invoke(*arguments, **options):
        return CliRunner().invoke(app, arguments, catch_exceptions=False, **options)

    return invoke


@pytest.fixture
def estimate(run):
    return lambda *arguments: run("estimate", "genes.fasta", "trees.txt", *arguments)


@pytest.fixture
def table_of():
    def parse(result):
        assert result.exit_code == 0, result.stderr
        return read_table(io.StringIO(result.stdout))

    return parse


@pytest.fixture
def on_terminal():
    return _on_terminal


def _set_signals():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell has its background jobs ignore Ctrl-C
    signal.alarm(180)  # ends a process that hangs


@contextlib.contextmanager
def _on_terminal(command):
    """Yield the process, and a function that reads its screen up to some text or the end."""
    screen, device = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "PYTHONUTF8": "1"}
    process = subprocess.Popen(
        command,
        stdin=device,
        stdout=device,
        stderr=device,
        env=environment,
        preexec_fn=_set_signals,
    )
    os.close(device)

    def read(until=None):
        seen = b""
        with contextlib.suppress(OSError):  # how Linux says that the process has gone
            while not (until and until in seen) and (more := os.read(screen, 4096)):
                seen += more
        return re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", seen.decode(errors="replace"))

    try:
        yield process, read
    finally:
        process.kill()
        process.wait()
        os.close(screen)
