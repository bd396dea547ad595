"""The workflow on proteins, morphology and mixed data."""

import json
import re
import shutil

import pytest
from study.harness import ALIGNMENT, CHEAP, Folder, study_of

import treevidence
from treevidence.errors import InputError
from treevidence.study import store
from treevidence.study.compute import estimate
from treevidence.study.models import describe_model
from treevidence.study.prepare import prepare, prepared_model, read_reference
from treevidence.study.references import from_gss, from_mrbayes

pytestmark = pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")

DNA = dict(re.findall(r">(\w+)\n(\w+)", ALIGNMENT))
PROTEINS = {
    name: row.translate(str.maketrans("ACGT", "LEFK"))[:-1] + "B" for name, row in DNA.items()
}
# The first character is constant, and the last is ordered.
CHARACTERS = ["0000110(01)0", "0001100?1", "0111001 01", "0110021 12", "0110120 13"]
OWN_METHOD = """
def estimate(posterior, rng):
    return float(posterior.log_density(posterior.mode()[None])[0])
"""


def nexus(datatype, rows, *commands):
    matrix = "".join(f"{name} {row}\n" for name, row in zip(DNA, rows, strict=True))
    count = len(re.sub(r"\(\d+\)", "?", rows[0]))
    block = "".join(f"{command};\n" for command in commands)
    return (
        f"#NEXUS\nbegin data; dimensions ntax=5 nchar={count}; format datatype={datatype};\n"
        f"matrix\n{matrix};\nend;\nbegin mrbayes;\n{block}end;\n"
    )


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "proteins.fa").write_text("".join(f">{n}\n{row}\n" for n, row in PROTEINS.items()))
    (tmp_path / "fossils.nex").write_text(nexus("standard", CHARACTERS, "ctype ordered: 9"))
    rows = [a + b for a, b in zip(DNA.values(), CHARACTERS, strict=True)]
    (tmp_path / "both.nex").write_text(nexus("mixed(dna:1-40,standard:41-49)", rows))
    return Folder(tmp_path).set_up()


def own_study(file, **config):
    entry = {"alignment": file, "reference": "own.trees"}
    return study_of(own_datasets={"own": entry}, **{"datasets": "own"} | config)


def test_methods_give_the_librarys_numbers_under_the_default_of_the_data(folder):
    (folder.path / "mine.py").write_text(OWN_METHOD)
    files = {"proteins": "proteins.fa", "fossils": "fossils.nex"}
    own = {name: {"alignment": file, "reference": "own.trees"} for name, file in files.items()}
    mine = {"MINE": {"file": "mine.py", "function": "estimate"}}
    folder.configure(datasets=list(own), own_datasets=own, own_methods=mine, replicates=1, top=2)
    output = folder.run("tables", "--config", "methods=ML,CLIS,SS,MINE")
    assert "1 character of 9 was dropped" in output
    record = json.loads((folder.results / "run.json").read_bytes())
    for (name, file), model in zip(files.items(), ("LG", "Mk+ASC"), strict=True):
        assert f"For {name}: Model {model}." in output
        assert record["models"][name].startswith(f"Model {model}.")
        ours = folder.numbers().query("dataset == @name").set_index(["method", "tree"])
        assert set(ours["model"]) == {model}
        library = treevidence.estimate(file, "own.trees", "ML,CLIS,SS,MAP", top=2, **CHEAP)
        expected = library.set_index(["method", "tree"])["log_marginal"]
        for method in "ML", "CLIS", "SS":
            assert list(ours["log_marginal"][method]) == list(expected[method])
        assert list(ours["log_marginal"]["MINE"]) == pytest.approx(list(expected["MAP"]), abs=1e-3)


@pytest.mark.parametrize(
    ("file", "config"),
    [
        ("both.nex", {"data": "all", "model": "HKY+G"}),
        ("both.nex", {"data": "standard", "model": "Mk+G"}),
        ("proteins.fa", {"model": "WAG+F"}),
        ("own.fasta", {"model": "K80+ASC"}),
        ("own.fasta", {"model": "K80+ASC", "partition": "codon"}),
    ],
)
def test_a_job_finds_the_data_and_the_model_in_the_store(file, config):
    study = own_study(file, methods="CL", top=1, **config)
    prepare(study, "own")
    block = study.wanted("CL", 1)
    estimate(study, "own", "CL", str(block))
    (row,), _ = store.read_estimates(study.estimates_file("own", "CL", block))
    library = treevidence.estimate(file, "own.trees", "CL", top=1, **config)
    assert row.log_marginal == library["log_marginal"][0]
    assert prepared_model(study, "own").name == library["model"][0]


def test_files_are_renamed_by_what_is_read_and_kept_but_not_by_its_spelling():
    def path(file, **config):
        return own_study(file, **config).prepared("own")

    assert path("own.fasta") == path("own.fasta", data="all") == path("own.fasta", model="HKY")
    assert path("own.fasta", model="HKY+ASC") != path("own.fasta")
    assert path("both.nex") == path("both.nex", data="dna")
    assert len({path("both.nex", data=data) for data in ("dna", "standard", "all")}) == 3
    assert (
        path("proteins.fa") == path("proteins.fa", model="lg") != path("proteins.fa", model="WAG")
    )


def test_proteins_beside_dna_have_their_own_model_and_more_time():
    study = own_study("proteins.fa", datasets="sim10,own", data="protein")
    first, second = describe_model(study).splitlines()
    assert (first[:9], second[:18]) == ("Model JC.", "For own: Model LG.")
    assert study.widening("own") > study.widening("sim10")


@pytest.mark.parametrize(
    ("file", "config", "message"),
    [
        ("proteins.fa", {"model": "JC"}, "dataset own: .*JC"),
        ("proteins.fa", {"model": "LG", "datasets": "sim10,own"}, "dataset sim10: .*LG"),
        ("own.fasta", {"data": "restriction"}, "dataset own: own.fasta"),
        ("own.fasta", {"data": "rna"}, "at data: 'rna' is not one of"),
        ("proteins.fa", {"model": "LG+ASC", "references": "mrbayes"}, "MrBayes lacks the model"),
    ],
)
def test_a_model_or_a_kind_that_does_not_fit_is_refused_at_once(file, config, message):
    with pytest.raises(InputError, match=message):
        own_study(file, **config)


@pytest.mark.skipif(not shutil.which("mb"), reason="needs MrBayes (mb)")
def test_both_kinds_of_reference_agree_on_mixed_data(capfd):
    options = {"generations": 100_000, "chains": 1, "max_asdsf": 0.05}
    config = {"data": "all", "model": "Mk", "top": 2, "mrbayes": options}
    sampled, weighed = (own_study("both.nex", references=r, **config) for r in ("mrbayes", "gss"))
    from_mrbayes.run_mrbayes(sampled, "own")
    from_mrbayes.cut_credible_set(sampled, "own")
    from_gss.find_trees(weighed, "own")
    for part in "12":
        from_gss.run_long_gss(weighed, "own", part)
    from_gss.weigh_trees(weighed, "own")
    theirs, ours = (
        {tree.topology: tree.reference for tree in read_reference(study, "own")[1]}
        for study in (sampled, weighed)
    )
    total = sum(theirs.get(topology, 0) for topology in ours)
    assert [theirs.get(t, 0) / total for t in ours] == pytest.approx([*ours.values()], abs=0.04)
