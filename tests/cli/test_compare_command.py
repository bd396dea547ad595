import inspect
import math
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import treevidence
from treevidence.comparison.table import COMPARISON_COLUMNS
from treevidence.formats.inputs import load_alignment
from treevidence.formats.partitions.loading import load_partition
from treevidence.models.parameters import layout_of
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES
from treevidence.report.comparison_verdict import for_other_programs, iqtree_name, strength

MANUAL = Path(__file__).parents[2] / "docs" / "compare.md"


@pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")
def test_the_command_gives_the_library_s_table_and_a_plot(run, table_of, folder):
    options = ["--model=SYM", "--model=F81", "--partition=none", "--partition=codon", "--top=2"]
    result = run("compare", "genes.fasta", "trees.txt", *options, "--plot=models.png")
    expected = treevidence.compare(
        "genes.fasta", "trees.txt", model="SYM,F81", partition=["none", "codon"], top=2
    )
    pd.testing.assert_frame_equal(table_of(result), expected, check_exact=True)
    lead = -expected["log_bayes_factor"][1]
    assert f"is {strength(lead)} (log Bayes factor {lead:.2f}" in result.stderr
    assert "the mean over the 2 trees given" in result.stderr
    assert "Priors: branch lengths gammadir(1,0.1,1,1), rates" in result.stderr
    assert (folder / "models.png").read_bytes().startswith(b"\x89PNG")


def test_it_says_what_it_is_conditional_on_and_what_mrbayes_lacks(run):
    said = run("compare", "genes.fasta", "--model", "TN93").stderr
    assert "conditional on one good tree" in said
    assert "MrBayes does not have TN93. The nearest that it has is GTR" in said
    assert "-m TN93+F" in said


def test_models_that_the_data_cannot_tell_apart_are_not_ranked(run, folder):
    (folder / "gaps.fasta").write_text("".join(f">{name}\n--\n" for name in "abcd"))
    assert "too close" in run("compare", "gaps.fasta", "--model", "K80,F81").stderr


def test_the_words_follow_kass_and_raftery():
    words = [strength(math.log(factor)) for factor in (2, 4, 25, 200)]
    assert words == ["weak", "positive", "strong", "very strong"]


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes")
def test_mrbayes_takes_the_lines_with_sites_counted_as_in_the_file(folder):
    rows = re.sub(r">(\w)\n(\w+)", r"\1 \2 01", (folder / "genes.fasta").read_text())
    rows = rows.replace(" 01", " 10", 2)
    data = (
        "#NEXUS\nbegin data; dimensions ntax=5 nchar=28;\n"
        f"format datatype=mixed(dna:1-26,standard:27-28);\nmatrix\n{rows};end;\n"
    )
    (folder / "genes.nex").write_text(f"{data}begin mrbayes; exclude 1-4; end;\n")
    with pytest.warns(treevidence.TreevidenceWarning):
        alignment = load_alignment("genes.nex")
    model = replace(Model.parse("HKY+G"), partition=load_partition("codon", alignment))
    lines = for_other_programs(model, alignment)[1:-1]
    assert {"    charset subset2 = 5-26\\3;", "    exclude 1-4;"} <= set(lines)
    block = "\n".join(["begin mrbayes;", *lines, "mcmc ngen=10 nchains=1 nruns=1;", "end;"])
    (folder / "run.nex").write_text(data + block)
    log = subprocess.run(["mb", "run.nex"], input="", capture_output=True, text=True, timeout=60)
    assert "Analysis completed" in log.stdout, log.stdout
    assert "kappa{3}" in (folder / "run.nex.p").read_text()


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")
@pytest.mark.parametrize("matrix", MATRICES, ids=lambda matrix: matrix.free_names[0])
def test_iqtree_reads_each_name_as_a_model_with_as_many_parameters(folder, matrix):
    (folder / "one.nwk").write_text("(a,b,(c,(d,e)));")
    for name in matrix.equal_names[0], matrix.free_names[0] + "+I+G":
        model = Model.parse(name)
        options = f"-s genes.fasta -te one.nwk -m {iqtree_name(model.substitution)} -me 1 -redo"
        subprocess.run(["iqtree2", *options.split()], capture_output=True, check=True, timeout=60)
        counted = re.search(r"free parameters.*: (\d+)", Path("genes.fasta.iqtree").read_text())
        assert int(counted[1]) == 7 + layout_of(model).size


def test_the_manual_names_every_option_and_column(run):
    options = set(re.findall(r"--[a-z-]+", run("compare", "--help").stdout)) - {"--help"}
    keywords = set(inspect.signature(treevidence.compare).parameters) - {"alignment", "trees"}
    code = " ".join(re.findall("`+([^`]+)`+", MANUAL.read_text()))
    assert {*options, *keywords, *COMPARISON_COLUMNS} - set(re.findall(r"[\w-]+", code)) == set()
