# ruff: noqa: E501  (the tables read best with a case a line)
"""Proteins, standard characters and restriction data, in every format."""

import re

import dendropy
import numpy as np
import pytest
from published import EXAMPLES, REAL
from reading import FASTA, ROWS, SEQUENCES, cells_of, heard, nexus, quietly, shapes_of

from treevidence.errors import InputError

PROTEINS = {
    "Bos_taurus": "MKVLEFPQIDWB",
    "Canis": "MKVLEYPQLD-Z",
    "Felis": "MRVIEFPHLDXJ",
    "Mus": "MRALDFSHIEU*",
    "Sus": "LKALDFPQ?EOC",
}
CHARACTERS = {
    "Bos_taurus": "000100201010",
    "Canis": "01?100211-10",
    "Felis": "110130101000",
    "Mus": "1020011-0001",
    "Sus": "00200100010?",
}
MEANINGS = {"B": "DN", "Z": "EQ", "J": "IL"} | dict.fromkeys("XUO*?-", "?")


def expected(rows):
    return {name: [MEANINGS.get(letter, letter) for letter in row] for name, row in rows.items()}


def each(template, rows):
    return "".join(
        template.format(name=name, row=row, a=row[:6], b=row[6:], spaced=name.replace("_", " "), wide=" ".join(row), low=row.lower())
        for name, row in rows.items()
    )  # fmt: skip


def matched(rows):
    first = next(iter(rows.values()))
    return {
        name: "".join("." if a == b and row != first else a for a, b in zip(row, first, strict=True))
        for name, row in rows.items()
    }  # fmt: skip


FORMS = {
    "fasta": lambda rows, _: each(">{name} a gene\n{a}\n{b}\n", rows),
    "fasta in lower case": lambda rows, _: each(">{name}\n{low}\n", rows),
    "fasta with spaces": lambda rows, _: each(">{name}\n{wide}\n", rows),
    "phylip": lambda rows, _: "5 12\n" + each("{name} {row}\n", rows),
    "phylip with spaces": lambda rows, _: "5 12\n" + each("{spaced}  {wide}\n", rows),
    "phylip with long names": lambda rows, _: "5 12\n" + each("{spaced} {row}\n", rows),
    "phylip strict": lambda rows, _: "5 12\n" + each("{spaced:10}{row}\n", rows),
    "phylip interleaved": lambda rows, _: "5 12\n" + each("{name} {a}\n", rows) + each("{b}\n", rows),
    "phylip wrapped": lambda rows, _: "5 12\n" + each("{name}\n{a}\n{b}\n", rows),
    "clustal": lambda rows, _: "CLUSTAL\n\n" + each("{name} {a} 6\n", rows) + "  *:.\n\n" + each("{name} {b} 12\n", rows),
    "nexus": lambda rows, kind: nexus(each("{name} {row}\n", rows), f"datatype={kind}"),
    "nexus without a type": lambda rows, _: nexus(each("{name} {row}\n", rows), "gap=-"),
    "nexus interleaved": lambda rows, kind: nexus(each("{name} {a}\n", rows) + each("{name} {b}\n", rows), f"datatype={kind[:4]}"),
    "nexus with long names": lambda rows, kind: nexus(each("{spaced} {row}\n", rows), f"datatype={kind}"),
    "nexus with matchchar": lambda rows, kind: nexus(each("{name} {row}\n", matched(rows)), f"datatype={kind} matchchar=."),
    "mapping": lambda rows, _: rows,
    "alignment": lambda rows, _: quietly(rows),
}  # fmt: skip
KINDS = pytest.mark.parametrize(("kind", "rows"), [("protein", PROTEINS), ("standard", CHARACTERS)])


@KINDS
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_cells(form, kind, rows):
    for data in (None, kind, "all"):
        alignment = quietly(FORMS[form](rows, kind), data=data)
        assert (alignment.kinds, cells_of(alignment)) == ((kind,), expected(rows))


@KINDS
@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda rows: "5 12\n" + each("{name} {row}\n", matched(rows)), "as a match to the first"),
        (lambda rows: "5 12\n" + each("{name} {row}\n", rows) + "\nLYSOZYME data of Stewart (1987)\n", "ignored 'LYSO"),
        (lambda rows: "5 12\n" + each("{name} {row}\n", rows) + "1\n(1,2,(3,(4,5)));\n", "ignored '1' and text"),
        (lambda rows: "My data\n5 12\n" + each("{name} {row} [seen]\n", rows), "ignored 'My data'"),
        (lambda rows: nexus("# outgroup first\n" + each("{name} {row}\n", rows), "gap=-"), "ignored remarks"),
    ],
)  # fmt: skip
def test_what_is_no_part_of_the_matrix_is_reported_once(write, message, kind, rows):
    alignment, said = heard(write(rows))
    assert (alignment.kinds, cells_of(alignment)) == ((kind,), expected(rows))
    assert message in said
    assert "\n" not in said


@pytest.mark.parametrize("start", ["", "5 12\n"])
def test_position_numbers_in_proteins_are_no_characters(start):
    alignment, said = heard(start + each(">{name}\n1 {a}\n7 {b}\n"[bool(start) :], PROTEINS))
    assert cells_of(alignment) == expected(PROTEINS)
    assert "position numbers" in said


@pytest.mark.parametrize("written", ["(02)", "{02}", "(0,2)", "(2 0)", "{0/2}"])
@pytest.mark.parametrize("form", ["fasta", "phylip", "nexus", "nexus without a type", "mapping"])
def test_sets_of_states(form, written):
    rows = CHARACTERS | {"Mus": "1020011-000" + written}
    assert cells_of(quietly(FORMS[form](rows, "standard")))["Mus"][-2:] == ["0", "02"]


@pytest.mark.parametrize("form", ["phylip", "nexus", "nexus without a type"])
def test_a_set_of_amino_acids_is_no_iupac_code(form):
    rows = PROTEINS | {"Mus": "MRALDFSH{QK}(AG){BC}{A?}"}
    found = cells_of(quietly(FORMS[form](rows, "protein")))
    assert found["Mus"][-4:] == ["KQ", "AG", "CDN", "?"]


@pytest.mark.parametrize(
    ("form", "column", "cells", "shape"),
    [
        ("", "0 3 ?", "0 3 ?", "4"),
        ("", "0 0 -", "0 0 ?", "2"),
        ("", "0 1 {0~2}", "0 1 ?", "3"),
        ("", "1 (0,-) 2", "1 ? 2", "3"),
        ('symbols="3 1 0 2 -"', "0 3 -", "0 3 ?", "4"),
        ('symbols="01"', "0 1 2", "0 1 2", "3"),
        ("symbols=123", "1 2 1", "0 1 0", "2"),
        ('symbols="L M H"', "h L (LM)", "2 0 01", "3"),
        ('symbols="0~2 a A" respectcase', "a A 0", "3 4 0", "5"),
        ('symbols="-+"', "- + ?", "0 1 ?", "2"),
        ('symbols="012" missing=N equate="a=(01) b={12}"', "a B n", "01 12 ?", "3"),
        ("", "A C B", "0 2 1", "3"),
    ],
)
def test_symbols(form, column, cells, shape):
    rows = "".join(f"{name} {cell}\n" for name, cell in zip("abc", column.split(), strict=True))
    alignment = quietly(nexus(rows, f"datatype=standard {form}", size="ntax=3 nchar=1"))
    assert [cell for [cell] in cells_of(alignment).values()] == cells.split()
    assert shapes_of(alignment) == shape


def test_twenty_four_states():
    symbols = "0123456789ABCDEFGHIJKLMN"
    rows = {"a": symbols, "b": symbols[::-1].lower(), "c": "0" * 24}
    alignment = quietly(rows)
    assert cells_of(alignment) == {name: list(row.upper()) for name, row in rows.items()}
    assert shapes_of(alignment).split() == [str(max(n + 1, 24 - n)) for n in range(24)]
    numbers = {
        name: np.array([symbols.index(s) for s in row.upper()]) for name, row in rows.items()
    }
    assert cells_of(quietly(numbers)) == cells_of(alignment)


@pytest.mark.parametrize("symbol", "N9")
def test_a_symbol_that_may_mean_missing(symbol):
    _, said = heard({"a": "0101", "b": "01" + symbol + "0", "c": "1100"})
    assert re.search(f"'{symbol}' was given (10|24) states.*write \\?", said)


def test_only_the_taxa_that_are_kept_count_towards_the_states():
    rows = each("{name} {row}\n", CHARACTERS)
    whole, fewer = "2 2 3 2 4 2 3 2 2 2 2 2", "2 2 3 2 2 2 3 2 2 2 2 2"
    assert shapes_of(quietly(CHARACTERS)) == whole
    deleted, _ = heard(nexus(rows, "datatype=standard", "begin mrbayes; delete Felis; end;"))
    assert shapes_of(deleted) == fewer
    for source in (CHARACTERS, quietly(CHARACTERS)):
        (pruned, _), _ = heard(source, "(Bos_taurus,Sus,(Mus,Canis));", prune=True)
        assert (shapes_of(pruned), cells_of(pruned)) == (fewer, cells_of(deleted))


TRIPLES = "a 0000\nb 1111\nc 2222\n"


@pytest.mark.parametrize(
    ("block", "shapes", "message"),
    [
        ("mrbayes; ctype ordered: 1 3-4; ctype unordered: 4", "3o 3 3o 3", ""),
        ("mrbayes; charset x = 2; cty ord: x; charset x = 3", "3 3o 3 3", ""),
        ("mrbayes; outgroup a\nctype ordered: all", "3o 3o 3o 3o", "no semicolon"),
        ("mrbayes; ctype ordered: 2-3; exclude 1", "3o 3o 3", "left out 1 site"),
        ("paup; ctype ord: 1, 2, unord: 2", "3o 3 3 3", ""),
        ("assumptions; TYPESET * UNTITLED = unord: 1 - 2 4, ord: 3", "3 3 3o 3", ""),
        ("assumptions; typeset * t (vector) = ord unord unord ord", "3o 3 3 3o", ""),
        ("assumptions; options deftype=ord polytcount=minsteps; typeset * t = unord: 2", "3o 3 3o 3o", ""),
        ("paup; typeset * s = ord: 1; typeset t = ord: 2; assume typeset=t", "3 3o 3 3", ""),
        ("assumptions; typeset t = ord: 2", "3 3 3 3", "'t' orders no character"),
        ("assumptions; typeset * t = irrev: 1-2, ord: 3", "3 3 3o 3", "2 characters of the type 'irrev' as unordered"),
        ("mrbayes; ctype ordered: 1 9", "3 3 3 3", "CTYPE was ignored, because site 9 is past the end"),
        ("mrbayes; mcmc; ctype ordered: 1", "3 3 3 3", "CTYPE was ignored, because it comes after the MCMC"),
    ],
)  # fmt: skip
def test_ordered_characters(block, shapes, message):
    alignment, said = heard(nexus(TRIPLES, "datatype=standard", f"begin {block}; end;", "nchar=4"))
    assert shapes_of(alignment) == shapes
    assert message in said if message else said == ""


def test_types_mean_nothing_to_dna():
    assert quietly(nexus(after="begin paup; ctype irrev: 1 99; typeset t = ord: 1; end;")).kinds == ("dna",)  # fmt: skip


MORPHOBANK = """#NEXUS
BEGIN TAXA;
    DIMENSIONS NTAX=3;
    TAXLABELS '† Aus bus' 'O''Cus (juv.)' 'delete';
ENDBLOCK;
BEGIN CHARACTERS;
    DIMENSIONS NCHAR=3;
    FORMAT DATATYPE=STANDARD GAP=- MISSING=? SYMBOLS="012";
    CHARLABELS
        [1] 'Tail; length [mm]'
        [2] 'Enamel
matrix of the tooth'
        [3] 'Owen''s ridge'
    ;
    STATELABELS
    1
        'short (< 5)'
        'long'
    ,
    2 'format a' 'b, c' 'never seen' 'nor this'
    ;
    MATRIX
    '† Aus bus'        0(0,1)-
    'O''Cus (juv.)'    {1,2}0?
    'delete'           211
    ;
ENDBLOCK;
BEGIN NOTES;
    TEXT CHARACTER=1 TAXON=2 TEXT='exclude 1; it''s broken';
ENDBLOCK;
BEGIN ASSUMPTIONS;
    TYPESET * UNTITLED = unord: 2-3, ord: 1;
ENDBLOCK;
"""


def test_the_layout_of_morphobank():
    alignment = quietly(MORPHOBANK)
    assert list(cells_of(alignment).values()) == [
        ["12", "0", "?"],
        ["2", "1", "1"],
        ["0", "?", "?"],
    ]
    assert shapes_of(alignment) == "3o 2 2"


@KINDS
def test_a_taxon_may_be_named_like_a_command(kind, rows):
    text = nexus(each("{name} {row}\n", rows).replace("Sus", "del"), f"datatype={kind}")
    assert len(quietly(text).taxa) == 5


def test_the_option_settles_a_doubt():
    short = {"a": "ACDG", "b": "ACGG", "c": "TCDA"}
    assert quietly(short).kinds == ("dna",)
    assert cells_of(quietly(short, data="protein")) == expected(short)
    assert cells_of(quietly(short, data="standard"))["c"] == list("4120")
    assert cells_of(quietly(dict.fromkeys("abc", "RYKA"), data="dna"))["a"] == [
        "AG",
        "CT",
        "GT",
        "A",
    ]
    bands = {"a": "01?", "b": "1(01)0", "c": "110"}
    for source in (
        bands,
        nexus(each("{name} {row}\n", bands), "datatype=standard", size="nchar=3"),
    ):
        found = quietly(source, data="restriction")
        assert (found.kinds, cells_of(found)["b"]) == (("restriction",), ["1", "?", "0"])
    assert "letters of DNA" in heard(nexus(ROWS.replace("R", "A"), "datatype=protein"))[1]


@pytest.mark.parametrize(
    ("source", "data", "message"),
    [
        (FASTA, "rna", "data must be dna, protein, standard, restriction or all, not 'rna'"),
        (nexus(), "protein", "--data protein was given, but its data are DNA"),
        (quietly(SEQUENCES), "standard", "--data standard was given, but its data are DNA"),
        (PROTEINS, "dna", "'Bos_taurus' has 'L' at site 4, and looks like protein"),
        (CHARACTERS, "protein", "'0' at site 1, which is no amino acid"),
        (CHARACTERS, "restriction", "'2' at site 7, but restriction data have only 0 and 1"),
    ],
    ids=range(6),
)
def test_an_option_that_the_data_contradict(source, data, message):
    with pytest.raises(InputError, match=message):
        quietly(source, data=data)


def as_dendropy_reads(matrix):
    def spelt(state):
        symbols = sorted(state.fundamental_symbols)
        return "?" if {"-", "*"} & set(symbols) else "".join(symbols)

    return {t.label.replace(" ", "_"): list(map(spelt, row)) for t, row in matrix.items()}


def assert_same_cells(alignment, theirs):
    """A set of all of a character's states is missing to us."""
    ours, numbers = cells_of(alignment), alignment.alphabet_numbers()
    states = ["".join(sorted(alignment.characters[n].alphabet.states)) for n in numbers]
    assert ours.keys() == theirs.keys()
    for name, row in theirs.items():
        assert ours[name] == ["?" if a == b else a for a, b in zip(row, states, strict=True)]


@pytest.mark.parametrize(
    ("matrix", "kind", "rows"),
    [
        (dendropy.ProteinCharacterMatrix, "protein", "a MB{QK}*\nb LZX-\nc ?KVW\n"),
        (dendropy.StandardCharacterMatrix, 'standard symbols="0123"', "a 0(01)?3\nb 1{12}-0\nc 2010\n"),
        (dendropy.RestrictionSitesCharacterMatrix, "restriction", None),
    ],
)  # fmt: skip
def test_dendropy_s_matrices(matrix, kind, rows):
    if rows:
        made = matrix.get(
            data=nexus(rows, f"datatype={kind}", size="ntax=3 nchar=4"), schema="nexus"
        )
    else:
        made = matrix.from_dict({"a": "0110", "b": "1100", "c": "0001"})
    alignment = quietly(made)
    assert alignment.kinds == (kind.split()[0],)
    assert_same_cells(alignment, as_dendropy_reads(made))


PUBLISHED = [
    (EXAMPLES / "avian_ovomucoids.nex", "protein"),
    (EXAMPLES / "cynmix.nex", "dna standard"),
    (EXAMPLES / "finch.nex", "dna"),
    (EXAMPLES / "hymfossil.nex", "dna standard"),
    (EXAMPLES / "primates.nex", "dna"),
    (EXAMPLES / "replicase.nex", "dna"),
    (EXAMPLES / "sceloporus.nex", "dna"),
    (REAL / "bands.nex", "restriction"),
    (REAL / "shrubs.nex", "dna standard"),
    (REAL / "spiders.nex", "standard"),
    (REAL / "proteins140.phy", "protein"),
]  # fmt: skip
IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC", "B": "CGT", "D": "AGT"}
IUPAC |= {"H": "ACT", "V": "ACG", "N": "ACGT", "X": "ACGT", "U": "T"}


@pytest.mark.parametrize(("path", "kinds"), PUBLISHED, ids=[path.name for path, _ in PUBLISHED])
def test_published_matrices_are_read_as_by_dendropy(path, kinds):
    if not path.exists():
        pytest.skip(f"needs {path.name}, from MrBayes's examples or $TREEVIDENCE_REAL")
    alignment, said = heard(path, data="all")
    assert alignment.kinds == tuple(kinds.split())
    text, options = path.read_text(errors="replace"), {"schema": "phylip"}
    if path.suffix == ".nex":
        text, options = re.split(r"(?i)begin (?:mrbayes|trees)", text)[0], {"schema": "nexus"}
    matrix = dendropy.ProteinCharacterMatrix
    if kinds != "protein":
        # dendropy has no mixed type, but reads any letters as the symbols of a standard one.
        form = 'datatype=standard symbols="0123456789ABCDGHKMNRSTUVWXY"'
        text = re.sub(r'(?i)symbols\s*=\s*".*?"', "", text)
        text = re.sub(r"(?i)datatype\s*=\s*\w+(?:\(.*?\))?", form, text)
        text = re.sub(r"(?<=[0-9]),(?=[0-9])", "", text)  # it has no commas in sets, either
        matrix = dendropy.StandardCharacterMatrix
    theirs = as_dendropy_reads(matrix.get(data=text, **options))

    def spelt(cell):
        bases = cell if kinds == "protein" else "".join(IUPAC.get(each, each) for each in cell)
        return "".join(sorted(set(bases)))

    sites = alignment.declarations.sites.tolist()
    kept = {name: [spelt(row[site]) for site in sites] for name, row in theirs.items()}
    deleted = re.findall(r"'(\w+)', which the file deletes", said)
    assert_same_cells(alignment, {name: row for name, row in kept.items() if name not in deleted})
