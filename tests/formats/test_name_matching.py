import pytest
from reading import (
    FIRST,
    FIRST_SPLITS,
    SECOND,
    SEQUENCES,
    as_dict,
    named_splits,
    quietly,
    states_of,
)

from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.inputs import load_inputs


def fasta(*headers):
    return "".join(f">{header}\nACGT\n" for header in headers)


@pytest.mark.parametrize(
    ("header", "label", "name"),
    [
        ("Homo sapiens", "Homo_sapiens", "Homo sapiens"),
        ("Homo_sapiens", "'Homo sapiens'", "Homo_sapiens"),
        ("Homo  sapiens", "' Homo sapiens '", "Homo  sapiens"),
        ("AB123.1 Homo sapiens COI", "AB123.1", "AB123.1"),
        ("Homo sapiens isolate 3", "Homo_sapiens", "Homo sapiens"),
        ("O'Brien", "'O''Brien'", "O'Brien"),
        ("O'Brien", "O'Brien", "O'Brien"),
        ("a(b):c,[d];", "'a(b):c,[d];'", "a(b):c,[d];"),
        ("a(b).c", "a_b_.c", "a(b).c"),
        ("gi|1|b.2", "gi_1_b_2", "gi|1|b.2"),
        ("Mu\u0308ller", "M\u00fcller", "Mu\u0308ller"),
        ("001", "001", "001"),
        ("NA", "NA", "NA"),
        ("1e5", "1e5", "1e5"),
        ("x_", "x_", "x_"),
    ],
)
def test_names_that_match(header, label, name):
    alignment, _ = quietly(fasta(header, "x", "1"), f"(x,{label}:0.1,1);")
    assert set(alignment.taxa) == {name, "x", "1"}


@pytest.mark.parametrize(
    ("header", "label"),
    [("001", "1"), ("A+1", "A-1"), ("Müller", "Möller"), ("Homo_sapiens", "Homo"), ("Mus", "mus")],
)
def test_names_that_do_not_match(header, label):
    with pytest.raises(InputError, match="different taxa"):
        load_inputs(fasta(header, "x", "y", "z"), f"(x,y,(z,{label}));")


def test_a_whole_name_is_preferred_to_the_start_of_another():
    text = ">Mus musculus\nAA\n>Mus\nCC\n>Mus musculus domesticus gene\nGG\n"
    alignment, _ = quietly(text, "(Mus,Mus_musculus_domesticus,Mus_musculus);")
    expected = {"Mus": "CC", "Mus_musculus": "AA", "Mus_musculus_domesticus": "GG"}
    assert as_dict(alignment) == states_of(expected)


def test_headers_stay_whole_where_first_words_repeat():
    assert quietly(fasta("Mus b", "Mus a", "Sus c")).taxa == ("Mus a", "Mus b", "Sus c")


def test_the_order_of_taxa_ignores_descriptions_and_underscores():
    one, _ = quietly(fasta("a z", "a_1 y", "aB"), "(a,a_1,aB);")
    other, _ = quietly({"aB": "A", "a 1": "A", "a": "A"}, "(a,a_1,aB);")
    assert list(as_dict(one)) == list(as_dict(other)) == ["a", "a_1", "aB"]


def test_prune_keeps_the_shared_taxa_of_both():
    tree = "((Bos_taurus,(Ovis,Capra,Lama)),Sus,(Mus,(Canis,Felis),Rattus));"
    with pytest.warns(TreevidenceWarning, match="trees: 'Ovis'.*alignment: 'Equus'"):
        alignment, [pruned] = load_inputs(SEQUENCES | {"Equus": "A" * 12}, tree, prune=True)
    assert as_dict(alignment) == states_of(SEQUENCES)
    assert named_splits(alignment, pruned) == FIRST_SPLITS


def test_prune_drops_a_taxon_that_some_trees_lack():
    with pytest.warns(TreevidenceWarning, match="some of the trees: 'Mus'"):
        alignment, trees = load_inputs(
            SEQUENCES, [FIRST, "(Bos_taurus,Canis,(Sus,Felis));"], prune=True
        )
    assert [named_splits(alignment, tree) for tree in trees] == [
        {frozenset({"Canis", "Felis"})},
        {frozenset({"Sus", "Felis"})},
    ]


@pytest.mark.filterwarnings("ignore:Pruned")
def test_trees_that_only_pruning_merges_are_no_sample():
    fewer = {name: row for name, row in SEQUENCES.items() if name != "Mus"}
    for trees, reference in [([FIRST, SECOND], None), ([FIRST, SECOND, FIRST], 1.0)]:
        _, [tree] = load_inputs(fewer, trees, prune=True)
        assert tree.reference == reference
