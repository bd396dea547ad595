"""The reference that MrBayes makes for an alignment alone."""

import shutil

import numpy as np
import pytest
from study.harness import ALIGNMENT, Folder, study_of

from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs
from treevidence.study.prepare import credible_trees, prepare
from treevidence.study.references.from_mrbayes import asdsf, run_mrbayes
from treevidence.trees.input_tree import Tree

needs_mrbayes = pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path).set_up()


@needs_mrbayes
def test_mrbayes_samples_the_estimators_posterior(folder):
    # Under this prior the posterior is far from that under MrBayes's default.
    awkward = ALIGNMENT.replace("ant", "a;quit[x]").replace("bee", "bée's").replace("cow", "001")
    (folder.path / "own.fasta").write_text(awkward.replace("GTAAC\n", "GTRN-\n"))
    options = {"generations": 150_000, "chains": 1, "max_asdsf": 0.03}
    entry = {"alignment": "own.fasta", "mrbayes": options, "credible_mass": 0.999}
    folder.configure(datasets="own", own_datasets={"own": entry}, methods="CLIS", prior_mean=0.5)
    folder.configure(draws=4000).run("tables")
    averages = folder.table("averages")
    np.testing.assert_allclose(averages["posterior"], averages["reference"], atol=0.02)
    assert "'a;quit[x]'" in folder.table("trees")["newick"][0]

    options["max_asdsf"] = 1e-6
    output = folder.configure(own_datasets={"own": entry}).run("tables", succeeds=False)
    assert "have not converged" in output
    assert "Raise mrbayes.generations, now 150000" in output
    assert "rule mrbayes" not in output


def test_a_missing_mrbayes_is_explained(folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="is not installed"):
        run_mrbayes(study_of(own_datasets={"own": {"alignment": "own.fasta"}}), "own")


def test_trees_without_weights_are_no_reference(folder):
    (folder.path / "own.trees").write_text("(ant,bee,(cow,(dog,eel)));")
    own = {"own": {"alignment": "own.fasta", "reference": "own.trees"}}
    with pytest.raises(InputError, match="neither weights nor repeated trees"):
        prepare(study_of(own_datasets=own), "own")


def test_asdsf_by_hand(folder):
    first, second, third = load_inputs("own.fasta", "own.trees")[1]
    runs = [
        [first._replace(reference=0.95), third._replace(reference=0.05)],
        [first._replace(reference=0.6), second._replace(reference=0.4)],
    ]
    # The split of all three does not vary, and that of the third is too rare to count.
    assert asdsf(runs) == pytest.approx((0 + 0.35 + 0.4) / np.sqrt(2) / 3)


@pytest.mark.parametrize(
    ("weights", "mass", "positions"),
    [
        ([0.1, 0.6, 0.3], 0.9, [2, 3]),
        ([0.1, 0.6, 0.3], 0.91, [2, 3, 1]),
        ([10, 60, 30], 0.5, [2]),
        ([0.2, 0.2, 0.001], 0.95, [1, 2, 3]),
    ],
)
def test_the_credible_set(weights, mass, positions):
    trees = [Tree(position, "", None, weight) for position, weight in enumerate(weights, 1)]
    assert [tree.position for tree in credible_trees(trees, mass)] == positions
