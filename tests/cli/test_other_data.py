"""The four commands on proteins, standard characters, restriction data, and mixtures."""

import json
from pathlib import Path

import numpy as np
import pytest
from written_data import (
    AMINO_ACIDS,
    LENGTHS,
    TAXA,
    TOPOLOGY,
    evolved_rows,
    fasta,
    newick_with_lengths,
    nexus,
    side_by_side,
    variable,
)

import treevidence
from treevidence import InputError, TreevidenceWarning
from treevidence.commands.model_options import models_to_compare
from treevidence.comparison import model_choice, screening
from treevidence.comparison.candidates import Wanted, parse_wanted
from treevidence.comparison.lineup import Lineup
from treevidence.formats.inputs import load_alignment
from treevidence.formats.trees.newick_writer import to_newick
from treevidence.models import protein_matrices
from treevidence.models.parameters import layout_of
from treevidence.models.prior_notation import Priors
from treevidence.models.simulate import simulate_under
from treevidence.models.specification import Model

TREE = to_newick(TOPOLOGY, TAXA)
BASES = evolved_rows("ACGT", 300)
ALL_CHARACTERS = side_by_side(evolved_rows("01", 300), evolved_rows("0123", 200))
CHARACTERS = variable(ALL_CHARACTERS)
MIXED = f"mixed(dna:1-300,standard:301-{300 + len(CHARACTERS[0])})"
# The arguments, the default model, and how a chosen one begins.
KINDS = {
    "protein": (["proteins.fasta"], "LG", "Poisson"),
    "standard": (["fossils.nex"], "Mk+ASC", "Mk"),
    "restriction": (["bands.fasta", "--data", "restriction"], "F81", "F81"),
    "mixed": (["mixed.nex", "--data", "all"], "JC,Mk+ASC", "JC"),
}


@pytest.fixture(autouse=True)
def files(folder):
    (folder / "proteins.fasta").write_text(fasta(evolved_rows(AMINO_ACIDS, 400)))
    (folder / "fossils.nex").write_text(nexus(CHARACTERS, "standard"))
    (folder / "bands.fasta").write_text(fasta(evolved_rows("01", 600)))
    (folder / "mixed.nex").write_text(nexus(side_by_side(BASES, CHARACTERS), MIXED))
    (folder / "tree.nwk").write_text(newick_with_lengths())


@pytest.mark.parametrize("kind", KINDS)
def test_estimate_and_search_take_the_default_of_the_data_and_say_so(kind, run, table_of):
    (name, *options), default, _ = KINDS[kind]
    given = run("estimate", name, "tree.nwk", *options)
    found = run("search", name, *options, "--max-trees", "20")
    for result in given, found:
        assert set(table_of(result)["model"]) == {default}
        assert f"they take the default, {default.split(',')[-1]}." in result.stderr
    best = table_of(found).iloc[0]
    assert best["newick"] == TREE
    assert best["log_marginal"] == pytest.approx(table_of(given)["log_marginal"][0], abs=0.2)


@pytest.mark.parametrize("kind", KINDS)
def test_infer_chooses_what_compare_ranks_first_and_finds_the_tree(kind, run, table_of):
    arguments, _, start = KINDS[kind]
    # Twenty models of proteins would take half a minute.
    some = ["--model", "LG+G,WAG+G,Poisson+G,Poisson+I+G"] * (kind == "protein")
    ranked = table_of(run("compare", *arguments, *some, "--target-se", "0.1"))
    assert ranked["model"][0].startswith(start)
    assert ranked["newick"][0] == TREE
    result = run("infer", *arguments, "-o", "out", "--precision", "0.05")
    assert result.exit_code == 0, result.stderr
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["tree_converged"]
    assert ranked.set_index("model")["log_bayes_factor"][summary["model"]] > -1
    # One tree of the 105 holds most of the posterior.
    assert summary["log_evidence"] == pytest.approx(
        ranked["log_marginal"][0] - np.log(105), abs=1.5
    )


def test_the_screen_of_matrices_keeps_every_model_near_the_best(monkeypatch):
    model = Model.parse("mtREV+G")
    point = np.append(LENGTHS, layout_of(model).start)
    alignment = simulate_under(model, TOPOLOGY, point, 40, np.random.default_rng(1))
    lineup, tree = (
        Lineup.to_compare(alignment, [Model()], Wanted()),
        to_newick(TOPOLOGY, alignment.taxa),
    )
    values = {
        each.name: treevidence.estimate(alignment, tree, "CL", model=each.name)["log_marginal"][0]
        for each in lineup.models
    }

    def screened():
        options = {"quick": False, "threads": 1, "is_late": bool, "on_job": lambda: None}
        return {each.name for each in screening.screen_matrices(lineup, TOPOLOGY, **options)}

    assert {f"{name}+G" for name in protein_matrices.MATRIX_NAMES} < screened()
    monkeypatch.setattr(screening, "_LARGEST_FOR_ALL", 0)
    close = {name for name, value in values.items() if value > max(values.values()) - 10}
    assert len(values) == 104
    assert close <= screened() < values.keys() - {"Poisson+G"}


def test_a_file_of_rates_gives_the_numbers_of_the_matrix_that_it_holds(run, table_of):
    Path("a,b.dat").write_bytes((protein_matrices._FOLDER / "WAG.dat").read_bytes())
    rows = table_of(run("compare", "proteins.fasta", "--model", "a,b.dat+G", "--model", "WAG+G"))
    assert set(rows["model"]) == {"a,b.dat+G", "WAG+G"}
    assert rows["log_bayes_factor"][1] > -0.1
    refused = run("estimate", "proteins.fasta", "tree.nwk", "--model", "a,b.dat", "-o", "a,b.dat")
    assert refused.exit_code == 2


def test_a_named_model_serves_its_kind_and_the_others_are_chosen(run):
    options = {"data": "all", "model": "K80+G"}
    assert treevidence.estimate("mixed.nex", TREE, **options)["model"][0] == "K80+G,Mk+ASC"
    table = treevidence.compare("mixed.nex", TREE, **options)
    assert set(table["model"]) == {"K80+G,Mk+ASC", "K80+G,Mk+G+ASC"}
    run("infer", "mixed.nex", "-o", "out", "--data=all", "--model=K80+G", "--precision=0.05")
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["model"] == table["model"][0]
    assert "models.tsv" in summary["files"]


def test_constant_characters_are_dropped_and_counted():
    Path("all.nex").write_text(nexus(ALL_CHARACTERS, "standard"))
    count = 500 - len(CHARACTERS[0])
    with pytest.warns(TreevidenceWarning, match=f"all.nex: {count} characters of 500 were dropped"):
        dropped = treevidence.estimate("all.nex", TREE, "CL")
    clean = treevidence.estimate("fossils.nex", TREE, "CL")
    assert dropped["log_marginal"][0] == pytest.approx(clean["log_marginal"][0], abs=1e-6)
    kept = treevidence.estimate("all.nex", TREE, "CL", model="Mk")
    assert kept["log_marginal"][0] < clean["log_marginal"][0] - 100


def test_a_subset_of_constant_sites_is_dropped_whole():
    Path("snps.fasta").write_text(fasta(side_by_side(["ACGT"] * 6, variable(BASES))))
    Path("genes.txt").write_text("DNA, still = 1-4\nDNA, moving = 5-.\n")
    with pytest.warns(TreevidenceWarning, match=r"\(1, 2, 3, 4\).*Nothing is left of 'still'"):
        table = treevidence.compare("snps.fasta", model="JC+ASC,K80+ASC", partition="genes.txt")
    assert sorted(table["parameters"]) == [9, 10]


def test_a_choice_on_some_taxa_drops_what_is_constant_among_them(monkeypatch):
    monkeypatch.setattr(model_choice, "_affordable_taxa", lambda *_: 4)
    alignment = load_alignment("mixed.nex", data="all")
    lineup = models_to_compare(parse_wanted("JC"), Priors(), [], alignment)
    found = model_choice.compare_models(lineup, seed=1, threads=1, quick=True)
    rows = [CHARACTERS[TAXA.index(taxon)] for taxon in found.alignment.taxa]
    assert len(found.alignment.sites_of("standard")) == len(variable(rows)[0]) < len(rows[0])
    assert found.best in lineup.models


def test_fixed_equal_frequencies_serve_every_kind():
    fixed = {"model": "LG+F", "priors": "frequencies=fixed(equal)"}
    one = treevidence.estimate("proteins.fasta", TREE, "CL", **fixed)
    other = treevidence.estimate("proteins.fasta", TREE, "CL", model="LG+FQ")
    assert one["log_marginal"][0] == pytest.approx(other["log_marginal"][0], abs=1e-6)


@pytest.mark.parametrize("function", ["estimate", "search", "compare", "infer"])
@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("proteins.fasta", {"model": "JC"}, "JC is for DNA, but the data are proteins"),
        ("fossils.nex", {"model": "LG+G"}, "LG[+]G is for proteins, but the data are standard"),
        ("mixed.nex", {"model": "Mk"}, "the data are DNA.*--data"),
        ("bands.fasta", {"model": "F81"}, "the data are standard.*--data"),
        ("proteins.fasta", {"data": "rna2"}, "data must be"),
        ("proteins.fasta", {"model": "LG+F", "priors": "frequencies=dir(1,2,3,4)"}, "needs 20"),
        ("same.fasta", {"model": "JC+ASC"}, "no character is left"),
    ],
)
@pytest.mark.filterwarnings("ignore::treevidence.TreevidenceWarning")
def test_a_model_that_does_not_suit_the_data_is_refused(function, name, options, message):
    Path("same.fasta").write_text(fasta(["ACGT"] * 5 + ["ACRN"]))
    with pytest.raises(InputError, match=message):
        getattr(treevidence, function)(name, *[TREE] * (function == "estimate"), **options)


def test_models_with_different_conditions_are_never_ranked():
    with pytest.raises(InputError, match=r"Mk\+G and Mk\+G\+ASC cannot be compared"):
        treevidence.compare("fossils.nex", model="Mk+G,Mk+G+ASC")
    with pytest.raises(InputError, match=r"Mk\+ASC and Mk cannot be compared"):
        treevidence.compare("fossils.nex", model="all,Mk")
    Path("own.txt").write_text("MK+G, one = 1-50\nMK, two = 51-.\n")
    with pytest.raises(InputError, match=r"partitions none and own.* cannot be compared"):
        treevidence.compare("fossils.nex", partition=["none", "own.txt"])
