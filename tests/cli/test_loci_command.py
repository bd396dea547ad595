import fcntl
import html
import subprocess
import sys
from pathlib import Path

import dendropy
import pytest

from treevidence.formats.tables.frames import read_table

NAMES = ["a b", "x/../../y", 'it\'s "so"', "{batch} {", "<script>alert(1)</script>", "$(touch hit)"]


def test_names_are_only_ever_text(folder):
    rows = (folder / "genes.fasta").read_text().replace(">", "").split()
    taxa = ["'a(1)'", "'b''s'", "c", "d", "e"]
    matrix = "".join(f"{name} {row * 6}\n" for name, row in zip(taxa, rows[1::2], strict=True))
    quoted = ["'" + name.replace("'", "''") + "'" for name in NAMES]
    subsets = ", ".join(f"{name}: {26 * i + 1}-{26 * i + 26}" for i, name in enumerate(quoted))
    (folder / "m.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax=5 nchar=156; format datatype=dna; matrix\n{matrix};"
        f"end;\nbegin sets; charpartition genes = {subsets}; end;\n"
    )
    output = folder / "my {out} 'put' $(touch hit)"
    command = [sys.executable, "-m", "treevidence", "loci", "m.nex", "--partition", "genes"]
    command += ["-o", output.name, "--model", "JC", "--precision", "0.05", "--cores", "1"]
    command += ["--clade", "<i>{x}$y$=d,e", "--outgroup", "c", "--", "--latency-wait", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    loci, clades = read_table(output / "loci.tsv"), read_table(output / "clades.tsv")
    assert loci["locus"].tolist() == clades["locus"].tolist() == NAMES
    assert list(loci) == [
        *("locus", "taxa", "sites", "model", "tree_converged"),
        *("log_evidence", "log_evidence_se", "notes"),
    ]
    assert list(clades) == [
        *("locus", "clade", "probability", "log_posterior_odds"),
        *("log_prior_odds", "log_bayes_factor", "std_error"),
    ]
    page = (output / "report.html").read_text()
    assert "<script" not in page
    assert "<i>" not in page
    assert all(name in html.unescape(page) for name in NAMES)
    assert not list(folder.rglob("hit"))
    path = output / "gene_trees.nwk"
    trees = dendropy.TreeList.get(
        path=path, schema="newick", preserve_underscores=True, rooting="force-rooted"
    )
    assert len(trees) == 6
    assert sorted(trees.taxon_namespace.labels()) == ["a_1_", "b_s", "c", "d", "e"]
    pair = trees[0].mrca(taxon_labels=["d", "e"])
    assert float(pair.label) == pytest.approx(clades["probability"][0], abs=0.1)


def test_a_dry_run_counts_the_jobs_and_writes_nothing(folder):
    command = [sys.executable, "-m", "treevidence", "loci", "genes.fasta", "-o", "out", "--dry-run"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "1 locus: 1 to compute in 1 job" in done.stderr
    assert "infer_loci" in done.stdout + done.stderr
    assert sorted(path.name for path in folder.iterdir()) == ["genes.fasta", "trees.txt"]


def test_a_job_that_samples_imports_no_matplotlib():
    script = "import sys, treevidence.study.__main__, treevidence.study.loci.analysis;"
    script += "sys.exit(bool({'matplotlib', 'pandas'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", ["work/jobs/mine.txt", "report.html", "run.json"])
def test_the_users_own_files_are_never_replaced(run, name):
    own = Path("out", name)
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    result = run("loci", "genes.fasta", "-o", "out")
    assert (result.exit_code, own.read_text()) == (2, "mine")
    assert "already holds" in result.stderr


def test_a_folder_in_use_is_refused(run):
    Path("out/work").mkdir(parents=True)
    with open("out/work/loci.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        result = run("loci", "genes.fasta", "-o", "out")
    assert result.exit_code == 2
    assert "Another run" in result.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "."], "Every file in . is a locus"),
        (["-o", "out", "--cores", "0"], "--cores must be"),
        (["-o", "out", "--precision", "2"], "--precision must be"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    result = run("loci", ".", *options)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not Path("out").exists()
