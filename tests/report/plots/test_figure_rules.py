"""The figure jobs, and the workflow's redrawing of a folder that holds only summary tables."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from report.plots.made_up_tables import made_up_tables

from treevidence.formats.tables.frames import read_table, write_table
from treevidence.study.figures import main

ROOT = Path(__file__).parents[3]
NOTES = ROOT / "workflow" / "report" / "claim_notes.toml"


def store_run(folder, datasets):
    methods = {"GLIS": {"settings": {}}, "GSS": {"settings": {"rungs": 8}}}
    for name, table in vars(made_up_tables(dict.fromkeys(datasets, 3), methods, taxa=6)).items():
        write_table(table, folder / f"{name}.tsv")
    config = {"datasets": {name: {} for name in datasets}, "methods": methods, "prior_mean": 0.1}
    config["preset"] = folder.name
    config |= dict.fromkeys(["top", "replicates", "seed", "batch_size", "numerics_version"], 3)
    (folder / "run.json").write_text(json.dumps({"format_version": 1, "config": config}))
    return str(folder)


def test_the_workflow_redraws_stored_tables_and_reports_them(tmp_path):
    folder = tmp_path / "results" / "paper"
    store_run(folder, ["007_"])  # neither a number nor, in a caption, a link

    def snakemake(*arguments):
        command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", *arguments]
        command += ["--cores", "1", "--config", "preset=paper", "redraw=true"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    snakemake()
    names = ["methods", "rmsd", "kl", "time_rmsd", "time_kl", "variability"]
    names += ["splits_007_", "topologies_007_", "consensus_007_"]
    assert {path.name: path.read_bytes()[:4] for path in (folder / "figures").iterdir()} == {
        f"{name}.{suffix}": start
        for name in names
        for suffix, start in [("png", b"\x89PNG"), ("pdf", b"%PDF")]
    }
    assert list(read_table(folder / "methods.tsv")["chains"]) == [0, 8]
    assert "changed settings" in read_table(folder / "claims.tsv")["basis"][0]

    assert not re.search("ERROR|WARNING", snakemake("--report", "report.html"))  # from docutils
    report = (tmp_path / "report.html").read_text()
    assert set(re.findall(r"filename=([\w.]+);base64", report)) >= {
        *(f"{name}.png" for name in names),
        *("claims.html", "claims.tsv", "accuracy.html", "provenance.html", "run.json"),
    }


def test_drawing_again_gives_the_same_bytes(tmp_path):
    def drawn():
        assert main(store_run(tmp_path, ["DS1"]), "draw", "time_rmsd") == 0
        return {path.name: path.read_bytes() for path in (tmp_path / "figures").iterdir()}

    assert drawn() == drawn()


def test_names_stay_text_in_the_reports_pages(tmp_path):
    folder = store_run(tmp_path, ["<b>", "method"])
    assert main(folder, "claims", str(NOTES)) == main(folder, "report_pages") == 0
    for name in ("claims", "accuracy", "provenance"):
        page = (tmp_path / "report" / f"{name}.html").read_text(encoding="utf-8")
        assert "&lt;b&gt;" in page
        assert "<b>" not in page


@pytest.mark.parametrize(
    ("text", "message"),
    [("[fails]\nnmc_worst: why", "not valid TOML"), ('nmc_worst = "why"', "unknown section")],
)
def test_broken_notes_get_a_message_and_no_table(tmp_path, capsys, text, message):
    notes = tmp_path / "notes.toml"
    notes.write_text(text)
    assert main(store_run(tmp_path, ["DS1"]), "claims", str(notes)) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "claims.tsv").exists()
