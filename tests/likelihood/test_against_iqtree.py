"""The likelihood under each matrix, and its maximum, against IQ-TREE."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from running import golden, run

from treevidence.data.alphabets import DNA
from treevidence.marginal.posterior import Posterior
from treevidence.models.parameters import layout_of
from treevidence.models.simulate import random_topology, simulate_under
from treevidence.models.specification import Model
from treevidence.models.substitution import MATRICES

# The maximum under GTR+G on each dataset's most probable tree, from IQ-TREE 2.0.7 with
# `-m GTR+FO+G4 -te TREE -keep-ident -me 0.0001`.
IQTREE_MAXIMUM = {
    "DS1": -6481.7284,
    "DS2": -23497.7834,
    "DS3": -27058.631,
    "DS4": -11983.2759,
    "DS5": -6728.9606,
}


def newick_with_lengths(topology, taxa, lengths):
    texts = [*taxa] + [""] * (topology.tip_count - 2)
    children = [[] for _ in texts]
    for node, parent in enumerate(topology.parents):
        text = texts[node] or f"({','.join(children[node])})"
        children[parent].append(f"{text}:{lengths[node]:.12f}")
    return f"({','.join(children[-1])});"


def braces(numbers):
    return "{" + ",".join(f"{number:.12f}" for number in numbers) + "}" if len(numbers) else ""


@pytest.mark.skipif(not shutil.which("iqtree2"), reason="needs IQ-TREE (iqtree2)")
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
    fasta = "".join(f">{taxon}\n{row}\n" for taxon, row in zip(alignment.taxa, rows, strict=True))
    (tmp_path / "data").write_text(fasta)
    (tmp_path / "tree").write_text(newick_with_lengths(topology, alignment.taxa, point))
    (values,) = layout.values(point[11:])
    # IQ-TREE takes the distinct rates in order, as ratios to that of G and T.
    kinds = [kind for kind in dict.fromkeys(matrix.ties) if kind != matrix.ties[-1]]
    ratios = [values.rates[matrix.ties.index(kind)] / values.rates[-1] for kind in kinds]
    # Unless told, version 2.0.7 estimates the frequencies of TPM2 and TPM3, against its manual.
    frequencies = f"+F{braces(values.frequencies)}" if free else "+FQ"
    fixed = f"{name}{braces(ratios)}{frequencies}+I{braces([values.pinvar])}"
    options = f"-s data -te tree -m {fixed}+G4{braces([values.shape])} -blfix -keep-ident -nt 1"
    subprocess.run(["iqtree2", *options.split()], cwd=tmp_path, capture_output=True, check=True)
    report = (tmp_path / "data.iqtree").read_text()
    expected = float(re.search(r"Log-likelihood of the tree: (\S+)", report)[1])
    found = Posterior.of_tree(alignment, topology, model).likelihood.values(point[None])[0]
    assert found == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("dataset", IQTREE_MAXIMUM)
def test_the_maximum_is_iqtrees(mirror, dataset):
    found = run(*golden(mirror, dataset, 1), "ML", model="GTR+G").log_marginal[0]
    assert -0.001 < found - IQTREE_MAXIMUM[dataset] < 0.1
