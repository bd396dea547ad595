"""What the folder and `compare`'s advice say of proteins, morphology and mixed data."""

import re
import shutil
import subprocess
from dataclasses import replace
from importlib import resources
from itertools import takewhile
from pathlib import Path

import pytest
from report.infer.made_up_draws import made_up_findings

from treevidence.commands.model_options import complete_model
from treevidence.formats.inputs import load_alignment
from treevidence.models.parameters import layout_of
from treevidence.models.protein_matrices import MATRIX_NAMES, POISSON
from treevidence.models.specification import Model
from treevidence.report.comparison_verdict import for_other_programs
from treevidence.report.infer.citations import works_cited
from treevidence.report.infer.methods_paragraph import methods_paragraph
from treevidence.report.infer.parameter_traces import samples_p
from treevidence.report.infer.result import Inference

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

TAXA = "abcde"
ROWS = {
    "dna": ["ACGTAC", "ACGTTC", "AGGTTA", "CGGATA", "CGTATC"],
    "protein": ["LEFKWM", "LEFRWM", "IEYRWV", "IDYRFV", "IDYKFV"],
    "standard": ["000100", "001100", "011210", "110210", "120010"],  # the last is constant
    "restriction": ["000101", "001100", "011010", "110010", "100011"],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def analysis(kinds, name, *commands):
    """The alignment and the model of data.nex, whose data block is also in block.nex."""
    ranges = ",".join(f"{kind}:{6 * i + 1}-{6 * i + 6}" for i, kind in enumerate(kinds))
    datatype = kinds[0] if len(kinds) == 1 else f"mixed({ranges})"
    matrix = "".join(f"{t} {''.join(ROWS[k][i] for k in kinds)}\n" for i, t in enumerate(TAXA))
    block = (
        f"#NEXUS\nbegin data; dimensions ntax=5 nchar={6 * len(kinds)};\n"
        f"format datatype={datatype};\nmatrix\n{matrix};\nend;\n"
    )
    Path("block.nex").write_text(block)
    Path("data.nex").write_text(f"{block}begin mrbayes; {' '.join(commands)} end;\n")
    return complete_model(Model.parse(name), None, load_alignment("data.nex", data="all"))


def findings_of(kinds, name, *commands, **changes):
    alignment, model = analysis(kinds, name, *commands)
    return replace(made_up_findings(TAXA, model), alignment=alignment, **changes)


def test_the_page_of_morphology_speaks_of_characters(folder):
    result = Inference(findings_of(["standard"], "Mk+G+ASC", "ctype ordered: 2;"))
    result.write(folder / "results")
    page = (folder / "results" / "report.html").read_text()
    for words in (
        "5 taxa, 5 characters.",
        "changes per character",
        "1 of them could change only to a neighbouring state",
        "conditioned on its being variable (Lewis 2001)",
        "Systematic Biology 50: 913-925",
    ):
        assert words in page
    methods = methods_paragraph(result._findings)
    assert not re.search("site|sequence|substitution", methods)


@pytest.mark.parametrize("name", sorted(set(MATRIX_NAMES) - {POISSON}))
def test_each_matrix_is_cited_as_its_own_file_says(name):
    paragraph = methods_paragraph(findings_of(["protein"], name))
    source = resources.files("treevidence.models").joinpath(f"matrices/{name}.dat").read_text()
    year, pages = re.search(r"Source: .*\((\d{4})\).*:(\d+-\d+)", source).groups()
    assert f"of {name} (" in paragraph
    assert sum(f"({year})" in work and pages in work for work in works_cited(paragraph)) == 1
    assert "Lewis" not in paragraph


def test_the_paragraph_of_mixed_data_says_what_holds_for_each_kind():
    findings = findings_of(list(ROWS), "WAG+F", models={}, chosen_kinds=("dna",), compared_taxa=5)
    paragraph = methods_paragraph(findings)
    for words in (
        "6 nucleotide sites, 6 amino acid sites, 5 standard characters and 6 binary characters",
        "chosen (for the nucleotide sites from JC, F81,",
        "WAG (Whelan and Goldman 2001), with frequencies as parameters",
        "all were unordered",
        "each character in subset 3 was conditioned",
        "amino acid frequencies of subset 2, dirichlet(1)",
    ):
        assert words in paragraph
    assert "screen" not in paragraph


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes")
@pytest.mark.parametrize(
    ("kinds", "name"),
    [
        (["protein"], "LG+F+I+G"),
        (["restriction"], "F81+G+ASC"),
        (["standard", "dna", "protein", "restriction"], "HKY+G"),
    ],
)
def test_mrbayes_takes_the_advice_and_writes_the_columns_of_our_samples(kinds, name, folder):
    findings = findings_of(kinds, name, "ctype ordered: 2;" * ("standard" in kinds))
    advice = for_other_programs(findings.model, findings.alignment)
    lines = list(takewhile(lambda line: line.startswith(" "), advice[1:]))
    assert ("    ctype ordered: 2;" in lines) == ("standard" in kinds)
    block = "\n".join(["begin mrbayes;", *lines, "mcmc ngen=10 nchains=1 nruns=1;", "end;\n"])
    (folder / "run.nex").write_text((folder / "block.nex").read_text() + block)
    log = subprocess.run(["mb", "run.nex"], input="", capture_output=True, text=True, timeout=60)
    assert "Analysis completed" in log.stdout, log.stdout
    ours = samples_p(findings.model, findings.sample.draws, "")
    theirs = (folder / "run.nex.p").read_text()
    assert set(ours.splitlines()[1].split()) == set(theirs.splitlines()[1].split())


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("protein", "mtZOA+F+I+G"),
        ("protein", "Poisson"),
        ("protein", "Blosum62+FQ"),
        ("standard", "Mk+G"),
        ("restriction", "Mk+ASC"),
        ("restriction", "F81+G+ASC"),
        ("restriction", "JC2"),
    ],
)
def test_iqtree_takes_the_advice_as_a_model_with_as_many_parameters(kind, name, folder):
    rows = dict(zip(TAXA, ROWS[kind], strict=True))
    (folder / "data.fa").write_text("".join(f">{taxon}\n{row}\n" for taxon, row in rows.items()))
    (folder / "one.nwk").write_text("(a,b,(c,(d,e)));")
    alignment = load_alignment("data.fa", data="standard" if "Mk" in name else kind)
    alignment, model = complete_model(Model.parse(name), None, alignment)
    (advice,) = re.findall("For IQ-TREE: (.*)", "\n".join(for_other_programs(model, alignment)))
    command = f"iqtree2 -s data.fa -te one.nwk -me 1 {advice}"
    subprocess.run(command.split(), capture_output=True, check=True, timeout=60)
    counted = re.search(r"free parameters.*: (\d+)", (folder / "data.fa.iqtree").read_text())
    assert int(counted[1]) == 7 + layout_of(model).size
