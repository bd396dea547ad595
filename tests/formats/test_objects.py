import dendropy
import pytest
from reading import FASTA, FIRST, ROWS, SECOND, SEQUENCES, as_dict, nexus, quietly, states_of

from treevidence.errors import InputError
from treevidence.formats.inputs import load_inputs


def tree_list(text, **options):
    return dendropy.TreeList.get(data=text, schema="newick", **options)


ALIGNMENTS = {
    "mapping": SEQUENCES,
    "mapping of bytes": {name: row.encode() for name, row in SEQUENCES.items()},
    "mapping of lists": {name: list(row) for name, row in SEQUENCES.items()},
    "text": FASTA.replace("\n", "\r\n"),
    "alignment": quietly(SEQUENCES),
    "dendropy DNA": dendropy.DnaCharacterMatrix.get(
        data=nexus(ROWS.replace("R", "(AG)")), schema="nexus"
    ),
    "dendropy RNA": dendropy.RnaCharacterMatrix.get(data=FASTA.replace("T", "U"), schema="fasta"),
}
TREES = {
    "one string": lambda: FIRST + SECOND,
    "strings": lambda: (FIRST, SECOND),
    "a generator": lambda: (tree for tree in [FIRST, SECOND]),
    "a TreeList": lambda: tree_list(FIRST + SECOND),
    "a list of Trees": lambda: list(tree_list(FIRST + SECOND)),
    "a mixture": lambda: [tree_list(FIRST), SECOND],
}


@pytest.mark.parametrize("kind", ALIGNMENTS)
def test_alignments_in_memory(kind):
    assert as_dict(quietly(ALIGNMENTS[kind])) == states_of(SEQUENCES)


@pytest.mark.parametrize("kind", TREES)
def test_trees_in_memory(kind):
    assert quietly(SEQUENCES, TREES[kind]())[1] == quietly(SEQUENCES, [FIRST, SECOND])[1]


def test_a_dendropy_tree_keeps_its_label_and_weight_and_is_not_changed():
    [tree] = tree_list(
        "[&R] [&W 0.25] ((Bos_taurus,Sus),(Mus,(Canis,Felis)));", store_tree_weights=True
    )
    tree.label = "best"
    before = tree.as_string("newick")
    [expected] = quietly(SEQUENCES, FIRST)[1]
    assert quietly(SEQUENCES, tree)[1] == [expected._replace(name="best", reference=0.25)]
    assert tree.as_string("newick") == before


@pytest.mark.parametrize(
    ("alignment", "trees", "message"),
    [
        (dendropy.ContinuousCharacterMatrix.from_dict({"a": [0.5]}), FIRST, "type is continuous"),
        (tree_list(FIRST), SEQUENCES, "arguments swapped"),
        (FIRST, SEQUENCES, "arguments swapped"),
        (None, FIRST, "cannot be of type NoneType"),
        ({"a": 5}, FIRST, "the sequence of 'a' is of type int"),
        (SEQUENCES, SEQUENCES, "Trees cannot be of type dict"),
        (SEQUENCES, ALIGNMENTS["dendropy DNA"], "Trees cannot be of type DnaCharacterMatrix"),
        (SEQUENCES, [], "list of trees is empty"),
        (SEQUENCES, [FIRST, "(Mus,"], "string 2, line 1: the tree ends"),
        (SEQUENCES, tree_list("(a,,b);"), "a tip has no name"),
    ],
)
def test_objects_that_are_refused(alignment, trees, message):
    with pytest.raises(InputError, match=message):
        load_inputs(alignment, trees)
