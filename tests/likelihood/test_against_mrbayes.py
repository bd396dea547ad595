"""The likelihood of proteins, ordered characters and each coding, against MrBayes."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from written_data import (
    AMINO_ACIDS,
    LENGTHS,
    TOPOLOGY,
    columns_where,
    evolved_rows,
    newick_with_lengths,
    nexus,
    side_by_side,
    variable,
)

from treevidence.commands.model_options import complete_model
from treevidence.formats.inputs import load_alignment
from treevidence.marginal.posterior import Posterior
from treevidence.models.protein_matrices import mrbayes_matrix
from treevidence.models.specification import Model

pytestmark = [
    pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)"),
    pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning"),
]

SINGLE_PRECISION = 0.005
MATRICES = ("poisson", "jones", "dayhoff", "mtrev", "mtmam", "wag", "rtrev", "cprev", "vt")
MATRICES += ("blosum", "lg")
CODINGS = {
    "all": "",
    "variable": "+ASC",
    "informative": "+ASC_INF",
    "noabsencesites": "+ASC_NOABSENCE",
    "nopresencesites": "+ASC_NOPRESENCE",
}


def in_mrbayes(folder, text, *commands):
    """The log likelihood at which a chain starts."""
    lines = (
        *("set autoclose=yes nowarn=yes precision=12 usebeagle=no", *commands),
        *("lset rates=gamma", "prset shapepr=fixed(0.7)", "startvals tau=given V=given"),
        *("mcmc ngen=1 nruns=1 nchains=1 samplefreq=1", "quit"),
    )
    trees = f"begin trees;\ntree given = [&U] {newick_with_lengths()}\nend;\n"
    block = "begin mrbayes;\n" + "".join(f"{line};\n" for line in lines) + "end;\n"
    (folder / "run.nex").write_text(text + trees + block)
    subprocess.run(["mb", "run.nex"], cwd=folder, capture_output=True, check=True, input=b"")
    return float((folder / "run.nex.p").read_text().splitlines()[2].split()[1])


def ours(folder, text, model, **priors):
    if isinstance(model, str):
        model = Model.parse(model, priors={"shape": "fixed(0.7)", **priors})
    (folder / "data.nex").write_text(text)
    alignment, model = complete_model(model, None, load_alignment(folder / "data.nex"))
    return Posterior.of_tree(alignment, TOPOLOGY, model).likelihood.values(LENGTHS[None])[0]


def with_gaps(rows):
    return ["?" * 5 + rows[0][5:], *rows[1:]]


@pytest.mark.parametrize("name", MATRICES)
def test_mrbayess_own_matrices_have_its_likelihood(name, tmp_path):
    text = nexus(with_gaps(evolved_rows(AMINO_ACIDS, 150)), "protein")
    model = Model.parse("LG+G", priors="shape=fixed(0.7)")
    model = replace(model, substitution=replace(model.substitution, matrix=mrbayes_matrix(name)))
    expected = in_mrbayes(tmp_path, text, f"prset aamodelpr=fixed({name})")
    assert ours(tmp_path, text, model) == pytest.approx(expected, abs=SINGLE_PRECISION)


@pytest.mark.parametrize("is_ordered", [False, True])
def test_characters_with_their_own_numbers_of_states(is_ordered, tmp_path):
    blocks = (variable(evolved_rows("012345"[:count], 40, count)) for count in (2, 3, 4, 6))
    rows = with_gaps(side_by_side(*blocks))
    text = nexus(rows, "standard", *["ctype ordered: all"] * is_ordered)
    expected = in_mrbayes(tmp_path, text, "lset coding=all")
    assert ours(tmp_path, text, "Mk+G") == pytest.approx(expected, abs=SINGLE_PRECISION)


@pytest.mark.parametrize("coding", ["all", "variable", "informative"])
def test_each_coding_of_binary_standard_characters(coding, tmp_path):
    """With more states MrBayes approximates."""
    text = nexus(with_gaps(evolved_rows("01", 150)), "standard")
    expected = in_mrbayes(tmp_path, text, f"lset coding={coding}")
    found = ours(tmp_path, text, "Mk+G" + CODINGS[coding])
    assert found == pytest.approx(expected, abs=SINGLE_PRECISION)


@pytest.mark.parametrize("coding", CODINGS)
def test_each_coding_of_restriction_data(coding, tmp_path):
    rows = with_gaps(evolved_rows("01", 150))
    if coding == "nopresencesites":  # MrBayes drops those of zeros too, but corrects only for ones
        rows = columns_where(rows, lambda cells: "1" in cells)
    text, fixed = nexus(rows, "restriction"), "fixed(0.7,0.3)"
    expected = in_mrbayes(tmp_path, text, f"lset coding={coding}", f"prset statefreqpr={fixed}")
    found = ours(tmp_path, text, "F81+G" + CODINGS[coding], frequencies=fixed)
    assert found == pytest.approx(expected, abs=SINGLE_PRECISION)
