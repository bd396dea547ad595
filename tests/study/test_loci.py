"""The planning and the jobs of `loci`, in this process. tests/cli has the whole command."""

import gzip
import json
import math
import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from study.harness import ALIGNMENT

import treevidence
from treevidence.comparison.candidates import usual_substitutions
from treevidence.data.alphabets import KINDS
from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.inputs import load_alignment
from treevidence.formats.tables.frames import read_table
from treevidence.models.substitution import parse_substitution
from treevidence.study.loci import analysis
from treevidence.study.loci.gathering import gather_loci
from treevidence.study.loci.plan import JOBS, Settings, result_file, tasks_file
from treevidence.study.loci.planning import checked, make_plan
from treevidence.study.loci.reading import read_loci
from treevidence.study.loci.store import packed_alignment, unpacked_alignment

SETTINGS = Settings("JC", "gammadir", None, None, 0.05, 600, 1)
ROWS = dict(zip(ALIGNMENT.replace(">", "").split()[::2], ALIGNMENT.split()[1::2], strict=True))
MIXED = """#NEXUS
begin data; dimensions ntax=5 nchar=14; format datatype=mixed(dna:1-8,standard:9-14); matrix
ant ACGTACGT001020
bee ACGTACGA0010{12}0
cow ACGAACGA010110
dog TCGAACCA110100
eel TCGAACCT110100
; end;
begin assumptions; typeset * types = ord: 13; end;
begin sets; taxset pets = dog eel; end;
begin mrbayes; lset rates=gamma; end;
"""


@pytest.fixture(autouse=True)
def genes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("genes").mkdir()
    write("a.fasta", ROWS)


def write(name, rows):
    Path("genes", name).write_text("".join(f">{taxon}\n{row}\n" for taxon, row in rows.items()))


def shortened(sites):
    return {taxon: row[:sites] for taxon, row in ROWS.items()}


def planned(*clades, source="genes", partition=None, data=None, outgroup=None, cores=1, **changes):
    read, settings = read_loci([source], partition, data, None), SETTINGS._replace(**changes)
    return make_plan("genes", read, checked(settings), clades, outgroup, Path(), cores)


def due(*clades, **options):
    plan, batches = planned(*clades, **options)
    keys = {task.key for tasks in batches.values() for task in tasks}
    return [entry.name for entry in plan.entries if entry.key in keys]


def run(*clades, **options):
    plan, batches = planned(*clades, **options)
    JOBS.mkdir(parents=True, exist_ok=True)
    for batch, tasks in batches.items():
        tasks_file(batch).write_text(json.dumps(tasks))
        analysis.infer_loci(plan, batch)
    gather_loci(plan)
    return [read_table(Path(f"{name}.tsv")).set_index("locus") for name in ("loci", "clades")]


def test_a_locus_gets_the_numbers_of_infer_and_of_an_enumeration():
    loci, clades = run("rare=ant,dog", precision=0.02)
    (listed,) = json.loads(Path("run.json").read_text())["trees"]
    options = {"model": "JC", "precision": 0.02, "seed": listed["seed"], "threads": 1}
    assert loci.loc["a", "log_evidence"] == treevidence.infer(ROWS, **options).log_evidence

    ends = [("bee", "cow", "eel"), ("cow", "bee", "eel"), ("eel", "bee", "cow")]
    with_clade = ["((ant,dog),{},({},{}));".format(*each) for each in ends]
    table = treevidence.estimate(ROWS, with_clade, methods="CLIS", branch_prior="gammadir")
    log_share = np.logaddexp.reduce(table["log_marginal"]) - math.log(15)
    log_share -= loci.loc["a", "log_evidence"]
    expected = log_share - math.log1p(-math.exp(log_share))
    assert clades.loc["a", "log_posterior_odds"] == pytest.approx(expected, abs=0.2)
    assert clades.loc["a", "log_prior_odds"] == pytest.approx(math.log(3 / 12))


def test_only_what_is_new_is_computed_and_the_order_changes_no_number(monkeypatch):
    write("b.fasta", shortened(30))
    both = ["x=ant,dog", "y=bee,eel"]
    run(*both, cores=2)
    at_once = [Path(name).read_text() for name in ("loci.tsv", "clades.tsv", "gene_trees.nwk")]
    assert due(*both) == due("renamed=eel,bee", outgroup="cow", seconds=900) == []
    assert due(seed=2) == due(precision=0.04) == due(model="K80") == ["a", "b"]

    os.rename("work", "earlier")
    os.rename("genes/b.fasta", "b.fasta")
    run(both[1])
    os.rename("b.fasta", "genes/b.fasta")
    assert due(both[1]) == ["b"]
    run(both[1])
    monkeypatch.setattr(analysis, "infer_posterior", None)  # a later clade samples no trees
    run(*both)
    assert [Path(n).read_text() for n in ("loci.tsv", "clades.tsv", "gene_trees.nwk")] == at_once


def test_more_seconds_repeat_only_what_ran_out_of_time_and_a_damaged_result_is_redone():
    run()
    write("b.fasta", shortened(30))
    loci, clades = run("x=ant,dog", seconds=0.001)
    assert math.isnan(clades.loc["b", "probability"])
    assert loci["tree_converged"].tolist() == [True, False]
    assert "not converged" in loci.loc["b", "notes"]
    assert "did not converge for 'b'" in json.loads(Path("run.json").read_text())["warnings"][1]
    assert (due(seconds=0.001), due(seconds=1)) == ([], ["b"])
    file = result_file(planned()[0].entries[0].key)
    file.write_bytes(file.read_bytes()[:-20])
    assert due(seconds=0.001) == ["a"]


def test_loci_that_fail_are_reported_and_tried_again_and_the_others_go_on(monkeypatch):
    for sites in (31, 32, 33):
        write(f"b{sites}.fasta", shortened(sites))
    write("few.fasta", ROWS | {"ant": "-" * 40, "bee": "N" * 40})
    write("ragged.fasta", ROWS | {"ant": "ACGT"})
    write("protein.fasta", dict.fromkeys(ROWS, "MEFILPQ" * 5))
    real = analysis.infer_posterior

    def faulty(request, *others):
        if (sites := request.alignment.states.shape[1]) == 33:
            os.kill(os.getpid(), signal.SIGKILL)
        assert sites != 32, "a bug"
        return real(request, *others)

    monkeypatch.setattr(analysis, "infer_posterior", faulty)
    loci, clades = run("x=dog,eel")
    assert loci.index[loci["model"].notna()].tolist() == ["a", "b31"]
    causes = {"b32": "a bug", "b33": "killed", "few": "3 taxa", "ragged": "unequal lengths"}
    for name, cause in (causes | {"protein": "JC is for DNA"}).items():
        assert cause in loci.loc[name, "notes"]
    assert clades["probability"].notna().tolist() == [True, True] + [False] * 5
    assert Path("gene_trees.nwk").read_text().count(";\n") == 2
    assert due("x=dog,eel") == ["b32", "b33", "protein"]


def test_a_clade_is_tested_on_the_taxa_that_remain():
    six = ROWS | {"fox y": ROWS["ant"]}
    write("a.fasta", {name.replace(" ", "_"): row for name, row in six.items()})
    write("b.fasta", ROWS | {"fox_y": "?" * 40})
    write("c.fasta", {taxon: row for taxon, row in ROWS.items() if taxon != "dog"})
    plan, _ = planned("x=dog,eel,fox y", outgroup="dog")
    assert [entry.taxa for entry in plan.entries] == [6, 5, 4]
    assert [entry.clades for entry in plan.entries] == [{"x": "38"}, {"x": "18"}, {}]
    assert [entry.outgroup for entry in plan.entries] == [[3], [3], []]
    notes = [" ".join(entry.notes) for entry in plan.entries]
    assert notes[0] == ""
    assert "lack of data: 'fox_y'. Clade 'x' is tested on 2 of its 3 taxa." in notes[1]
    assert "untestable" in notes[2]


def test_a_taxon_with_only_stray_sites_is_left_out_but_a_short_fragment_stays():
    rows = {taxon: row * 25 for taxon, row in ROWS.items()}
    write("a.fasta", rows | {"stray": "AC".ljust(1000, "-"), "part": ("A" * 10).ljust(1000, "-")})
    write("b.fasta", ROWS | {"stray": "A".ljust(40, "-")})
    long, short = planned()[0].entries
    assert (long.taxa, short.taxa) == (6, 6)
    assert long.notes[0] == "With at most 2 sites known, these count as without data: 'stray'."


@pytest.mark.parametrize(
    ("clades", "options", "message"),
    [
        (["x=ant,dgo"], {}, "'dgo' is no taxon or TAXSET of any locus"),
        ([], {"outgroup": "yak"}, "outgroup: 'yak' is no taxon"),
        ([], {"model": "GTX"}, "GTX"),
        ([], {"branch_prior": "flat"}, "flat"),
        ([], {"source": "gens"}, "no such file or folder"),
        ([], {"partition": "codon"}, "divides one matrix"),
        ([], {"source": "genes/b.fasta"}, "No locus can be analysed.*empty"),
    ],
)
def test_what_no_locus_can_use_is_refused_at_once(clades, options, message):
    write("b.fasta", {})
    with pytest.raises(InputError, match=message):
        planned(*clades, **options)


def test_files_are_named_and_ordered_as_people_would():
    for name in ("g10.fa", "g2.fa", "g2.phy", "5.8", ".DS_Store"):
        write(name, ROWS)
    Path("genes/g3.v1.fasta.gz").write_bytes(gzip.compress(ALIGNMENT.encode()))
    Path("genes/inner").mkdir()
    plan, batches = planned()
    assert [each.name for each in plan.entries] == ["5.8", "a", "g2.fa", "g2.phy", "g3.v1", "g10"]
    assert sum(map(len, batches.values())) == 1  # they hold the same data


def test_a_subset_of_a_matrix_is_the_locus_that_its_own_file_is():
    write("a.fasta", shortened(30))
    write(".matrix", {taxon: row[:30] + "MEFILPQ" + row[30:] for taxon, row in ROWS.items()})
    Path("parts").write_text("DNA, first = 1-30\nWAG+G, second = 31-44\nWAG, third = 45-46\n")
    with pytest.warns(TreevidenceWarning, match="1 site in no subset"):
        plan, batches = planned(source="genes/.matrix", partition="parts")
    assert [entry.name for entry in plan.entries] == ["first", "second", "third", "rest"]
    assert [entry.sites for entry in plan.entries] == [30, 14, 2, 1]
    assert plan.entries[0].key == planned()[0].entries[0].key
    models = {task.key: task.model for tasks in batches.values() for task in tasks}
    assert [models[entry.key] for entry in plan.entries[:2]] == ["JC", "WAG+G"]


def test_mixed_data_keep_their_alphabets_and_their_model_for_a_later_clade():
    Path("mixed.nex").write_text(MIXED)
    read = load_alignment("mixed.nex", data="all")
    again = unpacked_alignment(json.loads(json.dumps(packed_alignment(read))))
    assert any(each.alphabet.is_ordered for each in again.characters)
    assert [(a, list(s)) for a, s in again.characters] == [(a, list(s)) for a, s in read.characters]
    assert np.array_equal(again.states, read.states)

    loci, clades = run("pets", "rare=ant,dog", source="mixed.nex", data="all")
    assert loci.loc["mixed", "sites"] == 13  # one character is constant
    assert "MrBayes block is not followed" in loci.loc["mixed", "notes"]
    assert "dropped" in loci.loc["mixed", "notes"]
    assert np.sign(clades["log_posterior_odds"]).tolist() == [1, -1]


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_that_can_be_chosen_is_found_again_by_its_name(kind):
    for each in usual_substitutions(kind, is_all=False):
        assert parse_substitution(each.name, kind) == each


def test_a_matrix_from_a_file_is_found_from_the_output_folder_and_an_edit_is_noticed():
    write(
        "a.fasta",
        {taxon: row.translate(str.maketrans("ACGT", "EFIL")) for taxon, row in ROWS.items()},
    )
    matrices = Path(treevidence.__file__).parent / "models" / "matrices"
    shutil.copy(matrices / "WAG.dat", "own.dat")
    loci, clades = run("rare=ant,dog", model="own.dat")
    assert loci.loc["a", "model"] == os.path.abspath("own.dat")
    assert clades.loc["a", "log_posterior_odds"] < -3
    assert due(model="own.dat") == []
    shutil.copy(matrices / "LG.dat", "own.dat")
    assert due(model="own.dat") == ["a"]


def test_batches_hold_each_locus_once_and_state_their_needs():
    rng = np.random.default_rng(1)
    for number in range(300):
        write(f"{number}.fa", {f"t{t}": "".join(rng.choice([*"ACGT"], 200)) for t in range(12)})
    for cores, fewest, most in ((None, 2, 10), (16, 16, 70)):
        plan, batches = planned("x=t1,t2", cores=cores)
        keys = [task.key for tasks in batches.values() for task in tasks]
        assert sorted(keys) == sorted(entry.key for entry in plan.entries)
        assert fewest <= len(batches) <= most
        assert all(
            15 <= each.minutes < 90 and each.megabytes < 2000 for each in plan.batches.values()
        )
