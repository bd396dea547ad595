"""The likelihood under each matrix, and its maximum, against IQ-TREE."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from running import golden, run
from written_data import (
    AMINO_ACIDS,
    LENGTHS,
    TOPOLOGY,
    columns_where,
    evolved_rows,
    fasta,
    newick_with_lengths,
    nexus,
    variable,
)

from treevidence.commands.model_options import complete_model
from treevidence.data.alphabets import DNA
from treevidence.formats.inputs import load_alignment
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.protein_matrices import MATRIX_NAMES
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES

needs_iqtree = pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")

# The maximum under GTR+G on each dataset's most probable tree, from IQ-TREE 2.0.7 with
# `-m GTR+FO+G4 -te TREE -keep-ident -me 0.0001`.
IQTREE_MAXIMUM = {
    "DS1": -6481.7284,
    "DS2": -23497.7834,
    "DS3": -27058.631,
    "DS4": -11983.2759,
    "DS5": -6728.9606,
}


def braces(numbers):
    return "{" + ",".join(f"{number:.12f}" for number in numbers) + "}" if len(numbers) else ""


def in_iqtree(folder, model, *options):
    """The log likelihood of the folder's files `data` and `tree`."""
    fixed = ["-s", "data", "-te", "tree", "-m", model, "-blfix", "-keep-ident", "-nt", "1"]
    subprocess.run(["iqtree2", *fixed, *options], cwd=folder, capture_output=True, check=True)
    report = (folder / "data.iqtree").read_text()
    return float(re.search(r"Log-likelihood of the tree: (\S+)", report)[1])


def ours(folder, text, name, data=None, **priors):
    (folder / "data").write_text(text)
    (folder / "tree").write_text(newick_with_lengths())
    alignment = load_alignment(folder / "data", data=data)
    alignment, model = complete_model(Model.parse(name, priors=priors), None, alignment)
    return Posterior.of_tree(alignment, TOPOLOGY, model).likelihood.values(LENGTHS[None])[0]


@needs_iqtree
@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("matrix", MATRICES, ids=lambda matrix: matrix.ties)
def test_each_matrix_has_iqtrees_likelihood(matrix, free, tmp_path):
    name = (matrix.free_names if free else matrix.equal_names)[0]
    model, rng = Model.parse(f"{name}+I+G"), np.random.default_rng(int(matrix.ties) + free)
    topology, layout = random_topology(7, rng), layout_of(model)
    point = np.append(rng.uniform(0.02, 0.4, 11), rng.uniform(0.3, 2.5, layout.size))
    alignment = simulate_under(model, topology, point, 300, rng)
    alignment.states[0, :30] = rng.integers(1, 16, 30)
    rows = ("".join(DNA.letters[state] for state in row) for row in alignment.states)
    text = "".join(f">{taxon}\n{row}\n" for taxon, row in zip(alignment.taxa, rows, strict=True))
    (tmp_path / "data").write_text(text)
    (tmp_path / "tree").write_text(newick_with_lengths(topology, alignment.taxa, point))
    (values,) = layout.values(point[11:])
    # IQ-TREE takes the distinct rates in order, as ratios to that of G and T.
    kinds = [kind for kind in dict.fromkeys(matrix.ties) if kind != matrix.ties[-1]]
    ratios = [values.rates[matrix.ties.index(kind)] / values.rates[-1] for kind in kinds]
    # Unless told, version 2.0.7 estimates the frequencies of TPM2 and TPM3, against its manual.
    frequencies = f"+F{braces(values.frequencies)}" if free else "+FQ"
    fixed = f"{name}{braces(ratios)}{frequencies}+I{braces([values.pinvar])}"
    expected = in_iqtree(tmp_path, f"{fixed}+G4{braces([values.shape])}")
    found = Posterior.of_tree(alignment, topology, model).likelihood.values(point[None])[0]
    assert found == pytest.approx(expected, abs=2e-4)


@needs_iqtree
@pytest.mark.parametrize("name", MATRIX_NAMES)
def test_each_protein_matrix_has_iqtrees_likelihood(name, tmp_path):
    first, *others = evolved_rows(AMINO_ACIDS, 100)
    text = fasta(["BZJX-" + first[5:], *others])
    found = ours(tmp_path, text, f"{name}+I+G", shape="fixed(0.7)", pinvar="fixed(0.2)")
    expected = in_iqtree(tmp_path, f"{name}+I{{0.2}}+G4{{0.7}}", "-st", "AA")
    assert found == pytest.approx(expected, abs=1e-3)


@needs_iqtree
@pytest.mark.parametrize(
    ("symbols", "data", "name", "theirs", "datatype"),
    [
        ("ACGT", "dna", "F81+G", "F81", "DNA"),
        ("ACGT", "dna", "F81+G+ASC", "F81", "DNA"),
        (AMINO_ACIDS, "protein", "WAG+F+G", "WAG", "AA"),
        (AMINO_ACIDS, "protein", "WAG+F+G+ASC", "WAG", "AA"),
        ("01", "restriction", "F81+G+ASC", "GTR2", "BIN"),
    ],
)
def test_given_frequencies_and_ascertainment(symbols, data, name, theirs, datatype, tmp_path):
    frequencies = braces(np.random.default_rng(1).dirichlet([5] * len(symbols)))
    priors = {"shape": "fixed(0.7)", "frequencies": f"fixed({frequencies[1:-1]})"}
    found = ours(tmp_path, fasta(variable(evolved_rows(symbols, 200))), name, data, **priors)
    model = f"{theirs}+F{frequencies}+G4{{0.7}}" + "+ASC" * name.endswith("ASC")
    assert found == pytest.approx(in_iqtree(tmp_path, model, "-st", datatype), abs=1e-3)


@needs_iqtree
@pytest.mark.parametrize("is_ordered", [False, True])
@pytest.mark.parametrize("count", [3, 5])
def test_lewiss_correction_for_more_than_two_states(count, is_ordered, tmp_path):
    """IQ-TREE gives all characters one number of states, so each here shows the highest."""
    symbols = "01234"[:count]
    rows = columns_where(variable(evolved_rows(symbols, 300)), lambda cells: symbols[-1] in cells)
    text = nexus(rows, "standard", *["ctype ordered: all"] * is_ordered)
    found = ours(tmp_path, text, "Mk+G+ASC", shape="fixed(0.7)")
    (tmp_path / "data").write_text(fasta(rows))
    model = ("ORDERED" if is_ordered else "MK") + "+FQ+G4{0.7}+ASC"
    assert found == pytest.approx(in_iqtree(tmp_path, model, "-st", "MORPH"), abs=1e-3)


@pytest.mark.parametrize("dataset", IQTREE_MAXIMUM)
def test_the_maximum_is_iqtrees(mirror, dataset):
    found = run(*golden(mirror, dataset, 1), "ML", model="GTR+G").log_marginal[0]
    assert -0.001 < found - IQTREE_MAXIMUM[dataset] < 0.1
