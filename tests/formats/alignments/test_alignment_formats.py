import pytest
from reading import FASTA, MEANINGS, ROWS, SEQUENCES, as_dict, nexus, quietly, saved, states_of

from treevidence.errors import TreevidenceWarning
from treevidence.formats.inputs import load_alignment


def each(template, sequences=SEQUENCES):
    """Fill in a template for each sequence: its name, its row, and the row's two halves."""
    return "".join(
        template.format(name=name, row=row, a=row[:6], b=row[6:], spaced=name.replace("_", " "))
        for name, row in sequences.items()
    )


MATCHED = """Bos_taurus ACGTACGTACRT
Canis .......A..-.
Felis ....T..A..G.
Mus ..C.T....NG.
Sus G.C.......G.
"""
TAXA = f"#NEXUS\nBEGIN TAXA; DIMENSIONS NTAX=5; TAXLABELS {' '.join(SEQUENCES)}; END;\n"
CHARACTERS = "BEGIN CHARACTERS; DIMENSIONS NCHAR=12; FORMAT DATATYPE=DNA {}; MATRIX\n{}; END;\n"
FORMS = {
    "fasta": FASTA,
    "fasta wrapped, spaced, in lower case": each("> {name} \n{a} \n\n{b}\n").replace("AC", "a c"),
    "fasta with descriptions": each(">{name} cytochrome b (partial), 5' end; [mol=DNA]\n{row}\n"),
    "fasta with remarks": "; made by hand\n" + each(">{name}\n; a remark\n{row}\n"),
    "fasta with quoted names": each(">'{spaced}' gene\n{row}\n"),
    "fasta in another order": each(">{name}\n{row}\n", dict(reversed(SEQUENCES.items()))),
    "fasta of RNA": FASTA.replace("T", "U"),
    "fasta with BioEdit's gaps": FASTA.replace("-", "~"),
    "fasta without a last line end": FASTA.rstrip(),
    "phylip relaxed": " 5 12\n" + ROWS,
    "phylip relaxed, interleaved": "5 12\n" + each("{name}  {a}\n") + "\n" + each("   {b}\n"),
    "phylip relaxed, wrapped": "5 12\n" + each("{name} {a}\n{b}\n"),
    "phylip strict": "5 12\n" + each("{spaced:10}{row}\n"),
    "phylip strict, interleaved": "5 12 I\n" + each("{spaced:10}{a}\n") + each("{b}\n"),
    "phylip strict, wrapped": "5 12\n" + each("{spaced:10}{a}\n{b}\n"),
    "phylip with names repeated": "5 12\n" + each("{name} {a}\n") + "\n" + each("{name} {b}\n"),
    "phylip with names on their own lines": "5 12\n" + each("{name}\n{row}\n"),
    "phylip as PAML has it": "5 12\n" + each("{spaced}        {a} {b}\n"),
    "clustal": "CLUSTAL W (1.83) multiple sequence alignment\n\n\n"
    + each("{name:16}{a} 6\n")
    + "                 * * **\n\n"
    + each("{name:16}{b} 12\n")
    + "                * *. :\n",
    "clustal from MUSCLE": "MUSCLE (3.8) multiple sequence alignment\n\n" + ROWS,
    "clustal from MAFFT": "CLUSTAL format alignment by MAFFT (v7.505)\n\n" + ROWS,
    "nexus": nexus(),
    "nexus on one line": nexus().replace("\n", " "),
    "nexus without a data type": nexus(form="gap=-"),
    "nexus of RNA": nexus(ROWS.replace("T", "u"), "datatype=RNA"),
    "nexus wrapped": nexus(each("{name}\n{a}\n{b}\n"), "datatype=dna interleave=no"),
    "nexus interleaved": nexus(each("{name} {a}\n") + each("{name} {b} [12]\n"), "interleave"),
    "nexus with matchchar": nexus(MATCHED.replace(".", "!"), "datatype = dna matchchar = !"),
    "nexus with its own symbols": nexus(
        ROWS.replace("-", ".").replace("N", "0"), "datatype=dna gap=. missing=0"
    ),
    "nexus with sets": nexus(ROWS.replace("R", "{AG}").replace("N", "(a, c g T)")),
    "nexus wrapped with sets": nexus(each("{name} {a}\n{b}\n").replace("R", "{A G}")),
    "nexus with equate": nexus(ROWS.replace("R", "1"), 'symbols="A C G T" equate="1={AG}"'),
    "nexus with comments": nexus(each("[it's; [nested\n] end;]{name} {a}[6]{b}\n")),
    "nexus with quoted names": nexus(each("'{spaced}' {row}\n")),
    "nexus with a TAXA block": TAXA + CHARACTERS.format("", ROWS),
    "nexus linked to the first of two TAXA blocks": TAXA.replace("END;", "TITLE Taxa1; END;")
    + "BEGIN TAXA; TITLE Taxa2; TAXLABELS x y z; END;"
    + CHARACTERS.format('SYMBOLS= "A C G T" GAP= -; TITLE genes; LINK TAXA = Taxa1', ROWS),
    "nexus from Geneious": TAXA.replace("Mus", "'Mus'[&description=\"5' end [COI]\"]")
    + CHARACTERS.format("missing=? gap=-", ROWS.replace(" ", "\t")),
    "nexus with Mesquite's defaults": nexus(
        after="BEGIN ASSUMPTIONS; EXSET * UNTITLED = ; WTSET * UNTITLED = 1: 1 - 12; END;"
    ),
    "nexus without labels": TAXA + CHARACTERS.format("NOLABELS", each("{row}\n")),
    "nexus with numbered rows": TAXA
    + CHARACTERS.format("", "".join(f"{n} {r}\n" for n, r in enumerate(SEQUENCES.values(), 1))),
    "nexus with other blocks": nexus(
        after="begin notes; text='a;\nend; [b'; endblock;\nbegin mrbayes; lset nst=6; end;\n"
        "begin sets; charset 5'utr = 1-4; end; begin assumptions; exset unused = 1; end;"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_alignment(form, tmp_path):
    found = as_dict(quietly(saved(tmp_path, FORMS[form])))
    assert list(found.items()) == list(states_of(SEQUENCES).items())


def test_every_code_in_either_case():
    codes = "".join(MEANINGS)
    sequences = {"a": codes * 2, "b": codes.lower() * 2, "c": "AC" * len(codes)}
    assert as_dict(quietly(sequences)) == states_of(sequences)


def test_declared_dna_may_be_mostly_ambiguous():
    alignment = quietly(nexus("a RYKM\nb RYKM\nc RYKA\n", size="ntax=3 nchar=4"))
    assert alignment.states[2].tolist() == [5, 10, 12, 1]


def test_phylip_header_settles_an_ambiguous_layout():
    body = "a AC\nc GT\nt AA\ng CC\na GG\nc TT\n"
    assert as_dict(quietly("3 5 I\n" + body)) == states_of(
        {"a": "ACGCC", "c": "GTAGG", "t": "AACTT"}
    )
    body = body.replace("a GG", "d GG")
    assert as_dict(quietly("3 5 S\n" + body)) == states_of(
        {"a": "ACCGT", "t": "AAGCC", "d": "GGCTT"}
    )


def only(sites, without=()):
    return states_of(
        {
            name: "".join(row[site - 1] for site in sites)
            for name, row in SEQUENCES.items()
            if name not in without
        }
    )


ALL = range(1, 13)
MORPHOLOGY = "begin characters; dimensions nchar=2; format datatype=standard; matrix\n{};end;\n"
PARTLY_READ = {
    "exset": (
        nexus(after="begin assumptions; exset * bad = 1 - 3 11-.; end;"),
        only(range(4, 11)),
        "left out 5 sites",
    ),
    "exset as a vector": (
        nexus(after="begin assumptions; exset * bad (vector) = 110000000000; end;"),
        only(range(3, 13)),
        "left out 2 sites",
    ),
    "exclude and include": (
        nexus(after="begin mrbayes; charset pos-3 = 3-12\\3; exclude pos-3 1; include 12; end;"),
        only([2, 4, 5, 7, 8, 10, 11, 12]),
        "left out 4 sites",
    ),
    "include only": (
        nexus(after="begin paup; include 2-4 / only; end;"),
        only([2, 3, 4]),
        "left out 9 sites",
    ),
    "eliminate": (nexus(form="datatype=dna; eliminate 1-2"), only(ALL[2:]), "left out 2 sites"),
    "delete and restore": (
        nexus(after="begin mrbayes; taxset t = 2-3; delete t 'Bos taurus'; restore felis; end;"),
        only(ALL, without={"Canis", "Bos_taurus"}),
        "left out 'Bos_taurus', 'Canis', which the file deletes",
    ),
    "an exclusion that cannot be followed": (
        nexus(after="begin paup; exclude 1 gapped; end;"),
        only(ALL),
        "line 13: EXCLUDE was ignored, because 'gapped'",
    ),
    "weights of sites": (
        nexus(after="begin assumptions; wtset * w = 1: 1-6, 0: 7-12; end;"),
        only(ALL),
        "line 13: WTSET was ignored. Every site counts once",
    ),
    "weights in a PAUP block": (
        nexus(after="begin paup; weights 2:1-6; end;"),
        only(ALL),
        "WEIGHTS was ignored",
    ),
    "mixed data": (
        nexus(
            each("{name} {a}0(01)2{b}\n"),
            "datatype=mixed(DNA:1-6, Standard:7-9, DNA:10-15)",
            size="ntax=5 nchar=15",
        ),
        only(ALL),
        "ignored 3 sites of data other than DNA",
    ),
    "another matrix, with its own exclusion": (
        TAXA
        + MORPHOLOGY.format(each("{name} 01\n"))
        + "begin assumptions; exset * bad = 1; end;"
        + CHARACTERS.format("", ROWS),
        only(ALL),
        "line 3: this matrix was ignored",
    ),
    "an exclusion that names another matrix": (
        TAXA
        + MORPHOLOGY.format(each("{name} 01\n"))
        + CHARACTERS.format("; TITLE genes", ROWS)
        + "begin assumptions; exset * bad (characters = bones) = 1; end;",
        only(ALL),
        "this matrix was ignored",
    ),
    "no END": (nexus().replace("end;", ""), only(ALL), "DATA block has no END"),
    "bootstrap replicates": (("5 12\n" + ROWS) * 2, only(ALL), "line 7: a second alignment"),
}


@pytest.mark.filterwarnings("ignore:.*belongs to another matrix")
@pytest.mark.parametrize("case", PARTLY_READ)
def test_what_is_left_out_is_reported(case, tmp_path):
    text, expected, message = PARTLY_READ[case]
    with pytest.warns(TreevidenceWarning, match=message):
        assert as_dict(load_alignment(saved(tmp_path, text))) == expected
