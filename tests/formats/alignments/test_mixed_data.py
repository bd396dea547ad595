# ruff: noqa: E501  (the tables read best with a case a line)
"""Several kinds of data in one file, and the partitions that keep them apart."""

import pytest
from published import EXAMPLES, needs_examples
from reading import FIRST, SEQUENCES, cells_of, heard, nexus, quietly, saved, shapes_of

from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.partitions.loading import load_partition

pytestmark = pytest.mark.filterwarnings("error::treevidence.errors.TreevidenceWarning")

BONES = dict(zip(SEQUENCES, ["0120", "1(02)01", "21?1", "0-10", "1201"], strict=True))
ENZYME = dict(zip(SEQUENCES, ["AMKLEQ", "AMRLEQ", "GMKIEP", "AM-LFQ", "ALKLEP"], strict=True))
BANDS = dict(zip(SEQUENCES, ["01", "11", "10", "0?", "00"], strict=True))


def joined(*parts):
    return {name: "".join(part[name] for part in parts) for name in SEQUENCES}


def cells(*parts):
    alone = [cells_of(quietly(part)) for part in parts]
    return {name: [cell for part in alone for cell in part[name]] for name in SEQUENCES}


def lines(rows, template="{} {}\n"):
    return "".join(template.format(name, row) for name, row in rows.items())


def table(partition):
    return [
        (s.name, s.sites[0], len(s.sites), s.substitution and s.substitution.name)
        for s in partition.subsets
    ]


def mesquite(*blocks, after=""):
    taxa = f"#NEXUS\nBEGIN TAXA; TITLE Taxa; DIMENSIONS NTAX=5; TAXLABELS {' '.join(SEQUENCES)}; END;\n"
    return taxa + "".join(
        f"BEGIN CHARACTERS; TITLE {title}; DIMENSIONS {size}; FORMAT DATATYPE = {kind} GAP = - MISSING = ?;\nMATRIX\n{lines(rows)};\nEND;\n"
        for title, size, kind, rows in blocks
    ) + after  # fmt: skip


GENES = ("Genes", "NCHAR=12", "DNA", SEQUENCES)
MORPHOLOGY = ("'Old bones'", "NCHAR=4", 'STANDARD RESPECTCASE SYMBOLS = "  0 1 2"', BONES)
BOTH = joined(SEQUENCES, BONES)
MIXED = nexus(lines(BOTH), "datatype=mixed(DNA:1-12,Standard:13-16)", size="ntax=5 nchar=16")
FILES = {
    "nexus": MIXED,
    "nexus without a type": nexus(lines(BOTH), "gap=-", size="ntax=5 nchar=16"),
    "two matrices": mesquite(GENES, MORPHOLOGY),
    "phylip": "5 16\n" + lines(BOTH),
    "fasta": lines(BOTH, ">{}\n{}\n"),
    "mapping": BOTH,
}


@pytest.mark.parametrize("form", FILES)
def test_a_mixed_file_gives_its_dna_unless_more_is_asked_for(form):
    alignment, said = heard(FILES[form])
    assert (alignment.kinds, cells_of(alignment)) == (("dna",), cells(SEQUENCES))
    assert "--data all" in said
    whole = quietly(FILES[form], data="all")
    assert (whole.kinds, cells_of(whole)) == (("dna", "standard"), cells(SEQUENCES, BONES))
    assert cells_of(quietly(whole, FIRST)[0]) == cells_of(whole)
    for source in (FILES[form], whole):
        assert cells_of(heard(source, data="dna")[0]) == cells(SEQUENCES)
        assert cells_of(heard(source, data="standard")[0]) == cells(BONES)


def test_digits_that_end_the_rows_of_fasta():
    text = lines(joined(SEQUENCES, dict.fromkeys(SEQUENCES, "101")), ">{}\n{}\n")
    alignment, said = heard(text)
    assert (alignment.kinds, "--data all" in said) == (("dna",), True)
    assert shapes_of(quietly(text, data="all")) == "4 " * 12 + "2 2 2"


def test_all_four_kinds_and_a_mixture_without_dna():
    form = "datatype=mixed(protein:1-6, rest:7-8, standard:9-12{})"
    rows = joined(ENZYME, BANDS, BONES, SEQUENCES)
    whole = quietly(nexus(lines(rows), form.format(", rna:13-24"), size="nchar=24"), data="all")
    assert cells_of(whole) == cells(ENZYME, BANDS, BONES, SEQUENCES)
    assert table(load_partition(None, whole)) == [
        ("DNA", 12, 12, None), ("protein", 0, 6, None), ("standard", 8, 4, None), ("restriction", 6, 2, None),
    ]  # fmt: skip
    alignment, said = heard(nexus(lines(joined(ENZYME, BANDS, BONES)), form.format("")))
    assert cells_of(alignment) == cells(ENZYME, BANDS, BONES)
    assert "no DNA, so its protein and standard and restriction data were all read" in said


def test_each_matrix_has_its_own_commands():
    after = (
        "BEGIN SETS; CHARPARTITION * UNTITLED (CHARACTERS = Genes) = a: 1 - 6, b: 7 - 12;\n"
        "CHARPARTITION * UNTITLED (CHARACTERS = 'Old bones') = skull: 1 - 2, tail: 3 - 4; END;\n"
        "BEGIN ASSUMPTIONS; TYPESET * UNTITLED (CHARACTERS = 'Old bones') = unord: 1 4, ord: 2 - 3;\n"
        "TYPESET * UNTITLED (CHARACTERS = Genes) = unord: 1 - 12;\n"
        "EXSET * UNTITLED (CHARACTERS = Old_bones) = 1; EXSET * UNTITLED (CHARACTERS = Genes) = ; END;"
    )
    alignment, said = heard(mesquite(MORPHOLOGY, GENES, after=after), data="all")
    assert said == "the alignment: left out 1 site that the file excludes."
    assert shapes_of(alignment) == "3o 3o 2" + " 4" * 12
    curly = mesquite(MORPHOLOGY, GENES, after=after).replace("'Old bones'", "\u2018Old bones\u2019")
    assert shapes_of(heard(curly, data="all")[0]) == shapes_of(alignment)
    assert table(load_partition("untitled", alignment)) == [
        ("skull", 0, 1, None), ("tail", 1, 2, None), ("a", 3, 6, None), ("b", 9, 6, None),
    ]  # fmt: skip


def test_a_ctype_is_followed_or_reported(tmp_path):
    block = "begin mrbayes; charset a = 1-2; ctype ordered: 1; end;"
    text = mesquite(MORPHOLOGY, GENES, after=block)
    assert shapes_of(quietly(text, data="all")).startswith("3o 3 3 2 4")
    assert "CTYPE was ignored, because it belongs to another" in heard(text, data="standard")[1]
    with pytest.warns(TreevidenceWarning, match="CTYPE was ignored, because a partition file"):
        load_partition(saved(tmp_path, block.replace("1-2", "1-4")), quietly(BONES))


def test_titles_name_the_sites_of_their_matrices(tmp_path):
    alignment = quietly(mesquite(GENES, MORPHOLOGY), data="all")
    found = load_partition(saved(tmp_path, "HKY, a = genes\nMK+G, b = Old_bones"), alignment)
    assert table(found) == [("a", 0, 12, "HKY"), ("b", 12, 4, "Mk+G")]


def test_matrices_are_joined_by_name():
    living = {name.upper(): SEQUENCES[name] for name in ["Sus", "Mus", "Canis"]}
    strangers = ("Plants", "NTAX=3 NCHAR=1", "DNA", dict.fromkeys("xyz", "A"))
    sizes = ("Sizes", "NCHAR=1", "CONTINUOUS", dict.fromkeys(SEQUENCES, "0.25"))
    text = mesquite(MORPHOLOGY, ("Genes", "NTAX=3 NCHAR=12", "DNA", living), strangers, sizes)
    alignment, said = heard(text, data="all")
    fossils = dict.fromkeys(["Bos_taurus", "Felis"], "?" * 12)
    assert cells_of(alignment) == cells(BONES, SEQUENCES | fossils)
    for words in ("lacks 2 taxa", "it is of other taxa", "its DATATYPE cannot be used"):
        assert words in said


def test_kinds_never_share_a_subset(tmp_path):
    alignment = quietly(MIXED, data="all")
    assert table(load_partition("none", alignment)) == [("DNA", 0, 12, None), ("standard", 12, 4, None)]  # fmt: skip
    assert [len(s.sites) for s in load_partition("codon", alignment).subsets] == [4, 4, 4, 4]
    with pytest.warns(
        TreevidenceWarning, match="several kinds of data in 'b', so that was divided"
    ):
        found = load_partition(saved(tmp_path, "DNA, a = 1-6\nMK, b = 7-16"), alignment)
    assert table(found) == [("a", 0, 6, None), ("b_DNA", 6, 6, None), ("b_standard", 12, 4, "Mk")]
    with pytest.warns(TreevidenceWarning, match="They form more, 'rest_DNA', 'rest_standard'"):
        load_partition(saved(tmp_path, "DNA, a = 1-6"), alignment)
    with pytest.raises(InputError, match="codon is for DNA, but the data are protein"):
        load_partition("codon", quietly(ENZYME))


SUPERMATRIX = "5 24\n" + lines(joined(SEQUENCES, ENZYME, BONES, BANDS))
SETS = "charset a = {}1-12; charset b = {}13-18; charset c = {}19-22; charset d = {}23-24;"


@pytest.mark.parametrize(
    ("text", "models"),
    [
        ("DNA, a = 1-12\nAUTO, b = 13-18\nMULTI, c = 19-22\nBIN, d = 23-24", [None] * 4),
        ("HKY, a = 1-12\nLG+G4m, b = 13-18\nMK+ASC_LEWIS, c = 19-22\nBIN+G, d = 23-24", ["HKY", "LG+G", "Mk+ASC", "F81+G"]),
        ("#nexus\nbegin sets;" + SETS.format("x:DNA, ", "x:AA, ", "MORPH, ", "BIN, ") + "end;", [None] * 4),
        ("#nexus\nbegin sets;" + SETS.format(*[""] * 4) + "charpartition p = F81+F: a, WAG+F+I: b, MK+FQ+ASC: c, GTR2+FO: d; end;", ["F81", "WAG+F+I", "Mk+ASC", "F81"]),
    ],
)  # fmt: skip
def test_a_partition_file_names_the_kinds(text, models, tmp_path):
    path = saved(tmp_path, text)
    alignment = quietly(SUPERMATRIX, data="all", partition=path)
    assert cells_of(alignment) == cells(SEQUENCES, ENZYME, BONES, BANDS)
    assert [len(alignment.sites_of(kind)) for kind in alignment.kinds] == [12, 6, 4, 2]
    assert [row[3] for row in table(load_partition(path, alignment))] == models
    assert cells_of(heard(SUPERMATRIX, partition=path)[0]) == cells(SEQUENCES)
    assert cells_of(quietly(SUPERMATRIX, data="protein", partition=path)) == cells(ENZYME)


@pytest.mark.parametrize(
    ("rows", "word", "model", "message"),
    [
        (ENZYME, "PROT", None, ""),
        (ENZYME, "PROTGAMMAAUTO", None, "--model decides the rates too"),
        (ENZYME, "wag", "WAG", ""),
        (ENZYME, "LG+FU+G4", "LG+G", ""),
        (ENZYME, "PROTGAMMAILGF", "LG+F+I+G", ""),
        (ENZYME, "PROTGAMMABLOSUM62", "Blosum62+G", ""),
        (ENZYME, "WAGF", "WAG+F", "to have it, add [+]G"),
        (ENZYME, "JTTX+G", "JTT+F+G", ""),
        (ENZYME, "PROTCATMTZOA", "mtZOA+G", "place of CAT"),
        (SEQUENCES, "ASC_DNA", "GTR+ASC", "add [+]G"),
        (SEQUENCES, "GTRGAMMAI", "GTR+I+G", ""),
        (BONES, "MORPH", None, ""),
        (BONES, "ASC_MULTIGAMMA", "Mk+G+ASC", ""),
        (BONES, "MULTI3_MK+G", "Mk+G", "its own number of states"),
        (BANDS, "BIN", None, ""),
        (BANDS, "BIN+G", "Mk+G", "--data restriction"),
    ],
)
def test_raxml_s_words(rows, word, model, message, tmp_path):
    path = saved(tmp_path, f"{word}, a = 1-.")
    if message:
        with pytest.warns(TreevidenceWarning, match=message):
            found = load_partition(path, quietly(rows))
    else:
        found = load_partition(path, quietly(rows))
    assert table(found)[0][3] == model


@pytest.mark.parametrize(
    ("rows", "word", "message"),
    [
        (ENZYME, "DNA", "'DNA' is for DNA, but the sites are proteins"),
        (SEQUENCES, "MULTI", "'MULTI' is for standard characters, but the sites are DNA"),
        (BONES, "GTR+G", "GTR.G is for DNA, but the data are standard"),
        (ENZYME, "PROTGAMMAGTR", "unknown model"),
        (ENZYME, "LG4X", "unknown model"),
        (BONES, "MULTI3_GTR", "unknown model"),
        (SEQUENCES, "GTR+ASC_FELS{9}", "unknown part"),
        (BONES, "ORDERED", "read as unordered"),
    ],
)
def test_words_that_do_not_suit(rows, word, message, tmp_path):
    with pytest.raises(InputError, match=f"line 1.*{message}"):
        load_partition(saved(tmp_path, f"{word}, a = 1-."), quietly(rows))


def test_iqtree_s_ordered_model_orders_the_characters(tmp_path):
    path = saved(tmp_path, "MK, a = 1-2\nORDERED+G, b = 3-4")
    for source in (BONES, quietly(BONES)):
        alignment = quietly(source, partition=path)
        assert shapes_of(alignment) == "3 3 3o 2"
        assert table(load_partition(path, alignment)) == [("a", 0, 2, "Mk"), ("b", 2, 2, "Mk+G")]


def test_sets_and_subsets_may_be_named_like_kinds():
    commands = (
        "charset morph = 13-16; charset x = morph 1-2; charpartition p = DNA: 3-12, MORPH: x;"
    )
    alignment = quietly(f"{MIXED} begin sets; {commands} end;", data="all")
    with pytest.warns(TreevidenceWarning, match="divided"):
        names = [subset.name for subset in load_partition("p", alignment).subsets]
    assert names == ["DNA", "MORPH_DNA", "MORPH_standard"]


@needs_examples
def test_cynmix_has_morphology_beside_its_genes():
    subsets = load_partition("favored", quietly(EXAMPLES / "cynmix.nex", data="all")).subsets
    assert [len(each.sites) for each in subsets] == [166, 1078, 367, 481, 1154]
