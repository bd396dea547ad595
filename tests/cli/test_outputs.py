import gzip
import os

import dendropy
import pandas as pd
import pytest

import treevidence
from treevidence.formats.tables.frames import read_table


def test_all_outputs_tell_the_same_story(run, estimate, table_of, folder):
    files = "-o t.tsv.gz --splits s.tsv --consensus c.nwk --trprobs w.trprobs --plot p.svg"
    result = estimate("--method", "ML,CLIS", *files.split())
    assert (result.exit_code, result.stdout) == (0, "")
    assert "that of CLIS" in result.stderr
    with gzip.open("t.tsv.gz", "rt") as text:
        table = read_table(text)
    clis = table[table["method"] == "CLIS"].sort_values("posterior", ascending=False)

    splits = read_table("s.tsv")
    pd.testing.assert_frame_equal(splits, treevidence.split_probabilities(table))
    support = splits.set_index(["method", "taxa"])["probability"]["CLIS", "a,b"]
    assert support == pytest.approx(clis["posterior"][clis["tree"] > 1].sum())

    assert (folder / "c.nwk").read_text() == treevidence.consensus(table) + "\n"
    consensus = dendropy.Tree.get(path="c.nwk", schema="newick", rooting="force-rooted")
    assert consensus.mrca(taxon_labels="cde").label == f"{support:.4f}"

    again = table_of(run("estimate", "genes.fasta", "w.trprobs"))
    assert again["newick"].tolist() == clis["newick"].tolist()
    assert again["reference"].tolist() == pytest.approx(clis["posterior"].tolist())
    assert "<svg" in (folder / "p.svg").read_text()


def test_a_dash_sends_another_output_to_standard_output(estimate):
    result = estimate("--top", "1", "--consensus", "-")
    assert result.stdout == "(a,b,(c,(d,e)1.0000)1.0000);\n"


def test_three_taxa_have_no_splits(run, folder):
    (folder / "star").write_text("(a,b,c);")
    assert run("estimate", "genes.fasta", "star", "--prune", "--splits", "s").exit_code == 0
    assert read_table("s").empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--output genes.fasta", "would overwrite the input genes.fasta"),
        ("--trprobs ./trees.txt", "would overwrite the input trees.txt"),
        ("--splits soft", "would overwrite the input trees.txt"),
        ("--consensus hard", "would overwrite the input trees.txt"),
        ("--output same --splits ./same", "would overwrite the output of --output"),
        ("--output - --splits -", "would overwrite the output of --output"),
        ("--output absent/t.tsv", "there is no folder"),
        ("--output .", "not the folder"),
        ("--output new/", "not the folder"),
        ("--output " + "x" * 300, "too long"),
        ("--plot p.docx", "must end in .png, .pdf or .svg"),
    ],
)
def test_bad_paths_are_refused_before_any_work(estimate, folder, monkeypatch, options, message):
    os.symlink("trees.txt", "soft")
    os.link("trees.txt", "hard")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    monkeypatch.setattr(
        "treevidence.commands.estimate.estimate_inputs", lambda *_, **__: pytest.fail("started")
    )
    result = estimate(*options.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_table_survives_a_file_that_cannot_be_written(estimate, monkeypatch, folder):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", fill_the_disk)
    result = estimate("--splits", "s.tsv")
    assert (result.exit_code, len(result.stdout.splitlines())) == (1, 4)
    assert result.stderr == "error: cannot write s.tsv: No space left on device\n"
