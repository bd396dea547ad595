"""The workflow under other models and partitions, and the reference that GSS makes."""

import json

import numpy as np
import pytest
from study.harness import ALIGNMENT, CHEAP, Folder, study_of

import treevidence
from treevidence.study import store
from treevidence.study.models import model_warnings
from treevidence.study.prepare import prepare
from treevidence.study.references import from_gss

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

OWN = {"alignment": "own.fasta", "reference": "own.trees"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "genes.txt").write_text("HKY+G, first = 1-25\nDNA, second = 26-40\n")
    return Folder(tmp_path).set_up(datasets="own")


def test_a_partitioned_run_gives_the_librarys_numbers_and_names_its_model(folder):
    model = {"model": "k2p", "branch_prior": "gammadir", "priors": {"shape": "exponential(2)"}}
    folder.configure(**model, methods="CLIS,SS", replicates=1, top=2)
    output = folder.run("tables", "--config", "partition=genes.txt")
    library = treevidence.estimate(
        "own.fasta", "own.trees", "CLIS,SS", top=2, partition="genes.txt", **model, **CHEAP
    )
    ours = folder.numbers().sort_values(["tree", "method"])
    assert list(ours["log_marginal"]) == list(library["log_marginal"])
    assert set(ours["model"]) == set(library["model"]) == {"HKY+G,K80"}
    sentence = json.loads((folder.results / "run.json").read_bytes())["models"]["own"]
    assert "shape exponential(2)" in sentence
    assert sentence in output
    assert "Model K80. Priors: branch lengths gammadir(1,0.1,1,1)" in output


def test_all_that_a_partitioned_model_depends_on_renames_its_files(folder):
    def path(entry=OWN, **config):
        study = study_of(own_datasets={"own": entry}, **config)
        return study.estimates_folder("own", "ML")

    before = path(partition="genes.txt")
    assert path(OWN | {"partition": "genes.txt"}, partition="codon") == before
    assert path(OWN | {"partition": "none"}, partition="codon") == path()
    # JC has no shape, but a subset of the file has.
    assert path(partition="genes.txt", priors="shape=exponential(2)") != before
    (folder.path / "genes.txt").write_text("HKY+G, first = 1-24\nDNA, second = 25-40\n")
    assert path(partition="genes.txt") != before


def test_a_dataset_may_say_how_its_dots_and_polytomies_are_read(folder):
    (folder.path / "own.fasta").write_text(ALIGNMENT.replace("AAAC\n", "AA.C\n"))
    (folder.path / "own.trees").write_text("0.9\t(ant,bee,cow,(dog,eel));\n")
    stored = {}
    for dots in "gap", "match":
        study = study_of(own_datasets={"own": OWN | {"dots": dots, "polytomies": "resolve"}})
        prepare(study, "own")
        alignment, trees = store.read_prepared(study.prepared("own"))
        stored[study.prepared("own")] = alignment.states[1, -2], len(trees)
    assert list(stored.values()) == [(15, 3), (1, 3)]


@pytest.mark.parametrize(
    ("config", "warning"),
    [
        ({"model": "HKY"}, "references of sim10, sim14 belong to another model"),
        ({"prior_mean": 0.2}, "belong to another model"),
        ({"partition": "codon"}, "belong to another model"),
        ({"priors": "shape=exponential(2)"}, "The prior of shape has no effect"),
        ({"model": "HKY", "references": "mrbayes"}, None),
        ({"preset": "gtr"}, None),
        ({}, None),
    ],
)
def test_a_run_warns_of_a_model_that_does_not_fit(config, warning):
    messages = model_warnings(study_of(**config))
    assert [warning in message for message in messages] == [True] * bool(warning)


def test_a_reference_by_gss_is_of_the_model_and_outlasts_the_seed():
    def reference(**config):
        return study_of(preset="gtr", **config).credible_set("DS1")

    assert reference(seed=2, chain_draws=50) == reference()
    assert len({reference(), reference(model="HKY+G"), reference(top=5)}) == 3


def test_the_gtr_preset_weighs_the_best_trees_under_its_model(folder):
    folder.results = folder.results.with_name("gtr")
    folder.configure(preset="gtr", model="K80", top=2, methods="CLIS", replicates=1, draws=20_000)
    folder.run("tables")
    averages = folder.table("averages")
    np.testing.assert_allclose(averages["posterior"], averages["reference"], atol=0.015)
    found = treevidence.search("own.fasta", model="K80", branch_prior="gammadir")
    assert set(folder.table("trees")["newick"]) == set(found["newick"][:2])


def test_trees_far_below_the_best_are_found_when_they_are_asked_for(folder):
    # Each split of the true tree is so certain that the search lists no other tree.
    columns = ["AACCC"] * 12 + ["GGGTT"] * 20 + ["AAAAA"] * 200
    rows = zip("abcde", map("".join, zip(*columns, strict=True)), strict=True)
    (folder.path / "own.fasta").write_text("".join(f">{name}\n{row}\n" for name, row in rows))
    assert len(treevidence.search("own.fasta")) == 1
    for top, count in (3, 3), (20, 15):
        study = study_of(own_datasets={"own": OWN}, references="gss", top=top)
        from_gss.find_trees(study, "own")
        trees = store.read_prepared(study.found_trees("own"))[1]
        assert len({tree.topology for tree in trees}) == count
        assert all(0b11000 in tree.topology.splits() for tree in trees[:3])
