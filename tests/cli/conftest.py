import io

import pytest
from typer.testing import CliRunner

from treevidence.cli.app import app
from treevidence.io.tables import read_table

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
