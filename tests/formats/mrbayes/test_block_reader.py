"""What a block is read as. The rules are those of MrBayes 3.2.7a."""

from pathlib import Path

import pytest
from published import EXAMPLES, REAL, needs_examples, needs_real
from written_data import AMINO_ACIDS, evolved_rows, nexus, side_by_side, variable

from treevidence.errors import InputError
from treevidence.formats.inputs import load_alignment
from treevidence.formats.messages import held_warnings
from treevidence.formats.mrbayes.block_reader import read_block
from treevidence.formats.mrbayes.notice import unused_notice
from treevidence.models.specification import Link
from treevidence.trees.constraints import Constraint

DNA = evolved_rows("ACGT", 60)
BINARY = [row[:20] for row in variable(evolved_rows("01", 90))]
MIXED = side_by_side(DNA, evolved_rows(AMINO_ACIDS, 20), BINARY, BINARY)
KINDS = "mixed(dna:1-60,protein:61-80,standard:81-100,restriction:101-120)"
THREE = ("partition p = 3: 1-20, 21-40, 41-60", "set partition=p")
FIRST_LINE = 15  # of the commands


def dna(*commands):
    return nexus(DNA, "dna", *commands)


def mixed(*commands):
    return nexus(MIXED, KINDS, *commands)


def read(source):
    with held_warnings() as notes:
        return read_block(source), "\n".join(notes)


@pytest.mark.parametrize(
    ("text", "name", "note"),
    [
        (dna(), "F81", "no MRBAYES block"),
        (dna("ls NST=m ra=inv ngam=6"), "mixed+I+G6", ""),
        (dna(*THREE, "lset applyto=(1)", "lset nst=2"), "HKY", ""),
        (dna(*THREE, "lset nst=2 applyto=(1) rates=g app=(2-3) nst=6"), "HKY+G,GTR,GTR", ""),
        (dna(THREE[0], "set partition=1", "lset applyto=(2) nst=2"), "F81,HKY,F81", ""),
        (dna("lset nst=2", "mcmc filename=nst=2.out ngen=9"), "HKY", ""),
        (dna("lset nst=6", *THREE), "F81", "undid the earlier settings of nst"),
        (dna("lset nst=2", "mcmc", "lset nst=6", "mcmc"), "HKY", "comes after the MCMC"),
        (dna("lset nucmodel=codon", "lset nucmodel=4by4"), "F81", ""),
        (dna("prset statefreqpr=fixed(equal)", "lset nucmodel=4by4"), "F81", "undid the earlier"),
        (dna(*THREE, "prset applyto=(1) statefreqpr=fixed(equal)"), "JC", "unlink statefreq"),
        (dna("prset clockvarpr=igr", "calibrate a=fixed(2)"), "F81", "without a clock"),
        (dna("prset ratepr=variable"), "F81", "taken as 1"),
        (dna("constraint x = a b"), "F81", "enforced, and not 'x'"),
        (mixed("prset aamodelpr=fixed(jones)"), "F81,JTT,Mk+ASC,F81+ASC_NOABSENCE", ""),
        (mixed("lset rates=invgamma coding=all"), "F81+I+G,Poisson+I+G,Mk,F81", "no effect on"),
        (
            mixed("lset applyto=(3) coding=inf"),
            "F81,Poisson,Mk+ASC_INF,F81",
            "took away the coding",
        ),
    ],
    ids=lambda value: value[-60:],
)
def test_the_model_and_its_note(text, name, note):
    analysis, notes = read(text)
    assert analysis.model.name == name
    assert note in notes if note else not notes


def test_links_are_what_unlink_leaves_and_link_makes():
    commands = ("lset nst=2 rates=gamma", "unlink statefreq=(all) shape=(all)", "link shape=(1,3)")
    model = read(dna(*THREE, *commands, "prset applyto=(2,3) ratepr=dirichlet(2,5)"))[0].model
    assert set(model.links) == {Link("rates", (0, 1, 2)), Link("shape", (0, 2))}
    assert model.multiplied == {1: 2, 2: 5}


def test_empirical_frequencies_pool_the_cells_in_use():
    rows = ["AACGT", "AACGT", "AARGT", "AA?GT", "TTTTT", "CCCCT"]
    text = nexus(rows, "dna", "prset statefreqpr=fixed(empirical)", "delete e", "exclude 2")
    counts = [4 + 0.5 + 0.25, 5 + 0.25, 4 + 0.5 + 0.25, 5 + 0.25]
    assert read(text)[0].model.priors.frequencies.numbers == pytest.approx([n / 20 for n in counts])


def test_constraints_and_the_outgroup_follow_the_taxa_that_are_left():
    text = dna(
        *("constraint one 100 = a b 3", "constraint two negative = d e", "constraint lost = a f"),
        *("constraint some partial = b d : c f", "prset topologypr=constraints(1-3,some)"),
        *("outgroup 6", "delete a"),
    )
    analysis, notes = read(text)
    assert analysis.model.constraints == (
        Constraint(0b00011, 0b11100, True, "one"),
        Constraint(0b01100, 0b10011, False, "two"),
        Constraint(0b00101, 0b10010, True, "some"),
    )
    assert analysis.outgroup == (4,)
    assert "disregarded 'lost'" in notes
    assert read(dna("outgroup a", "delete a"))[0].outgroup == ()


def test_a_fixed_tree_is_translated_and_pruned():
    trees = (
        "begin trees; translate 1 f, 2 e, 3 d, 4 c, 5 b, 6 a; tree t = ((1,2),(3,6),(4,5)); end;"
    )
    text = dna("delete a", "prset topologypr=fixed(t)").replace("begin mrb", trees + "begin mrb")
    found = {min(each[:2]) for each in read(text)[0].model.constraints}
    assert found == {0b00011, 0b00111}
    with pytest.raises(InputError, match="not fully resolved"):
        read(text.replace("(4,5)", "4,5"))


def test_other_blocks_are_skipped_as_mrbayes_skips_them():
    others = "begin assumptions; exset * x = 1-10; charset s = 1-5; taxset t = a b; end;\n"
    analysis, notes = read(dna("lset nst=2") + others)
    assert analysis.alignment.states.shape == (6, 60)
    assert "EXSET was ignored" in notes
    assert "t" in analysis.alignment.declarations.taxsets
    with pytest.raises(InputError, match="define the set in the MRBAYES block"):
        read(dna() + others + "begin mrbayes; exclude s; end;")


def test_the_only_charset_keeps_its_first_meaning():
    analysis, notes = read(dna("charset x = 1-4", "charset x = 1-2", "exclude x"))
    assert analysis.alignment.states.shape == (6, 56)
    assert "'x' is defined already" in notes


def test_states_count_from_zero_and_are_ordered_as_written():
    text = nexus(["11", "12", "22", "23", "33", "31"], 'standard symbols="123"', "ctype ord: 2")
    analysis, notes = read(text)
    alphabets = [(len(each.states), each.is_ordered) for each, _ in analysis.alignment.characters]
    assert alphabets == [(4, False), (4, True)]
    assert all(words in notes for words in ("count from 0", "CTYPE", "Lewis"))


@pytest.mark.parametrize(
    ("command", "feature"),
    [
        ("prset brlenspr=fixed(t)", "fixed branch lengths"),
        ("prset brlenspr=unconstrained:uniform(0,10)", "other priors of branch lengths"),
        ("prset applyto=(1) brlenspr=unconstrained:exp(10)", "unlinked branch lengths"),
        ("unlink brlens=(2)", "unlinked branch lengths"),
        ("lset nucmodel=doublet", "doublet"),
        ("lset covarion=yes", "covarion"),
        ("lset parsmodel=yes", "the parsimony model"),
        ("lset rates=adgamma", "other distributions of rates"),
        ("lset coding=nosingletons", "codings"),
        ("prset symdirihyperpr=fixed(1)", "unequal frequencies"),
        ("prset aamodelpr=fixed(gtr)", "the GTR model of proteins"),
        ("prset aamodelpr=mixed(2,1,1,1,1,1,1,1,1,1)", "unequal weights"),
        ("prset applyto=(1) statefreqpr=fixed(0,.5,.25,.25)", "priors in which"),
        ("prset ratepr=variable; link ratemult=(1,2)", "several groups"),
        ("prset aamodelpr=fixed(equalin) statefreqpr=fixed(emp)", "MrBayes's counting"),
        ("ctype irreversible: 81", "irreversible"),
        ("mcmcp data=no", "a way to sample without the data"),
        ("mcmc ngen=10 da=n", "a way to sample without the data"),
        ("wts 2: 1-3", "weights of characters"),
        ("propset ExtSPR(Tau,V)$prob=0", "moves that are switched off"),
    ],
)
def test_what_we_lack_is_refused_with_its_line(command, feature):
    with pytest.raises(
        InputError, match=f"line {FIRST_LINE + 1}: treevidence does not have {feature}"
    ):
        read(mixed("set autoclose=yes", command))


@pytest.mark.parametrize(
    "command",
    [
        *(
            "lset nst=3",
            "lset n=2",
            "lset nst=2, rates=gamma",
            "lset applyto=(5) nst=2",
            "lset nst",
        ),
        *("lset applyto=1 nst=2", "lset ngammacat=20", "lset coding=noabsencesites", "lsett nst=2"),
        *("prset shapepr=uniform(0,200)", "prset tratiopr=beta(2)", "prset shapepr=exp(-1)"),
        *("prset statefreqpr=dirichlet(1,1,1,1)", "prset applyto=(1) statefreqpr=fixed(1,2,3,4)"),
        *("prset ratepr=dirichlet(2)", "prset applyto=(3) pinvarpr=uniform(0,1)", "mcmc ngens=10"),
        *(
            "prset aamodelpr=fixed(jtt)",
            "prset topologypr=constraints(x)",
            "unlink statefreqs=(all)",
        ),
        *("prset topologypr=fixed(t)", "prset brlenspr=unconstrained", "set partition=absent"),
        *("partition q = 2: 1-60, 61-70", "partition q = 2: 1-70, 71-.", "charset x = 1-500"),
        *("exclude 61-80", "delete zebra", "outgroup a b", "ctype 81", "charpartition q = x: 1-."),
        *("constraint x partial = a b", "constraint x partial = a b : b c", "constraint x = zebra"),
        *("charset x = 1; charset y = 2; charset X = 3", "taxset t = a b; taxset t = a c"),
        "; ".join(["partition q = 4: 1-60, 61-80, 81-100, 101-120"] * 2),
        *("log start filename=x\nlset nst=6", "lset nst=6\nprset shapepr=exp(1)"),
    ],
)
def test_what_mrbayes_would_reject_is_an_error_with_its_line(command):
    with pytest.raises(InputError, match=f"line {FIRST_LINE}: MrBayes would reject"):
        read(mixed(command))


def test_files_are_executed_in_order_from_the_first_ones_folder(tmp_path):
    (tmp_path / "data.nex").write_text(dna("lset nst=6 rates=gamma"))
    (tmp_path / "more.nex").write_text("#NEXUS\nbegin mrbayes; exclude 1-10; end;")
    batch = (
        "set autoclose=yes\nexe /home/me/data.nex\nlset nst=2\nexecute more.nex\nmcmc\nexe absent\n"
    )
    (path := tmp_path / "run.txt").write_text(batch)
    analysis, notes = read(path)
    assert (analysis.model.name, analysis.alignment.states.shape) == ("HKY+G", (6, 50))
    assert [Path(each).name for each in analysis.files] == ["data.nex", "more.nex"]
    assert "/home/me/data.nex" in notes
    assert len(list(tmp_path.iterdir())) == 3

    for text, words in [
        ("#NEXUS\nbegin mrbayes;\nlset nst=9; end;", "more.nex, line 3: MrBayes would reject"),
        ("#NEXUS\nbegin mrbayes;\nexecute more.nex; end;", "without end"),
        ("#NEXUS\nbegin mrbayes;\nexecute absent; end;", "line 3: EXECUTE names 'absent'"),
        (">a\nACGT\n", "neither a NEXUS file nor a batch"),
    ]:
        (tmp_path / "more.nex").write_text(text)
        with pytest.raises(InputError, match=words):
            read(path)
    path.write_text("lset nst=2\nexecute data.nex\n")
    with pytest.raises(InputError, match=r"line 1: .* no matrix has been read"):
        read(path)


def test_a_second_matrix_starts_afresh():
    analysis, notes = read(dna("lset nst=6") + nexus(BINARY, "standard", "lset rates=gamma")[6:])
    assert analysis.model.name == "Mk+G+ASC"
    assert "took the place" in notes


@pytest.mark.parametrize(
    ("commands", "schemes", "words"),
    [
        (("charset x = 1-3", "mcmc ngen=10", "lset nst=6"), [], None),
        (("partition p = 1: all",), [], "defines the partition 'p'"),
        (THREE, ["p"], None),
        (("exe sets.nex", "set partition=theirs"), [], "execute sets.nex. To follow them"),
        (THREE, ["codon"], "not followed: partition=p. To follow them, give --mrbayes"),
        (("lset nst=6", *THREE, "lset applyto=(2) nst=2"), ["p"], "followed: nst=2 for 'subset2'."),
        (("lset nst=9",), [], f"on line {FIRST_LINE}, MrBayes would reject 'nst=9'"),
    ],
)
def test_the_notice_is_true(commands, schemes, words):
    with held_warnings():
        notice = unused_notice(load_alignment(dna(*commands)).declarations, schemes)
    assert words in notice if words else notice is None


@needs_examples
def test_mrbayess_examples_are_read_or_fairly_refused():
    models = {"avian_ovomucoids": "Poisson", "cynmix": "Mk+ASC,F81", "sceloporus": "GTR+G"}
    for name, model in (models | {"primates": "F81", "replicase": "F81"}).items():
        assert read(EXAMPLES / f"{name}.nex")[0].model.name == model
    for name, feature in {"codon": "codon", "finch": "clocks", "hymfossil": "clocks"}.items():
        with pytest.raises(InputError, match=f"does not have {feature}"):
            read(EXAMPLES / f"{name}.nex")


@needs_real
def test_real_blocks_are_read():
    subsets = {"alleles": 1, "bacteria": 3, "bands": 1, "barcodes": 1, "frogs": 12, "fungi": 1}
    subsets |= {"fungi_genes": 10, "lizards": 6, "moulds": 8, "shrubs": 3, "spiders": 1}
    for name, count in subsets.items():
        analysis, _ = read(REAL / f"{name}.nex")
        assert len(analysis.model.substitutions) == count
