import pytest
from reading import FASTA, quietly, saved

from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.partitions.loading import load_partition
from treevidence.models.substitution import parse_substitution

pytestmark = pytest.mark.filterwarnings("error::treevidence.errors.TreevidenceWarning")

HEAD = "alignment : ./a [1].phy\nbranchlengths : linked\nmodels : JC, GTR+G\n\n"
FIRST_VERSION = """Subset | Best Model | Subset Partitions | Subset Sites | Alignment
1      | TrN+I+G    | a_1, a_2          | 1-9\\3, 2-9\\3 | ./x.phy
2      | K81uf      | a_3, b            | 3-9\\3, 10-12 | ./y.phy
"""
TABLE = """Subset | Best Model | # sites | subset id | Partition names
1      | TRN+I+G+X  | 6       | 0a        | a_1, a_2
2      | K81UF      | 6       | 0b        | a_3, b

Scheme_step_1 = (a_1, a_2) (a_3, b);
"""
SETS = "\tcharset Subset1 = 1-9\\3 2-9\\3;\n\tcharset Subset2 = 3-9\\3 10-12;\n"
PLAIN, WITH_MODELS = (
    f"begin sets;\n{SETS}\tcharpartition PartitionFinder = {one}:Subset1, {two}:Subset2;\nend;\n"
    for one, two in [("Group1", "Group2"), ("TRN+I+G+X", "K81UF")]
)
RAXML = "DNA, Subset1 = 1-9\\3, 2-9\\3\nDNA, Subset2 = 3-9\\3, 10-12\n"
MRBAYES = f"begin mrbayes;\n{SETS}partition PartitionFinder = 2:Subset1, Subset2;\nend;\n"
PROSE = "\nWarning: use 'another' program; we've not checked (all of) it\n"
FORMS = PROSE.join([PLAIN, "#nexus\n" + WITH_MODELS, RAXML, MRBAYES])


def models(text, tmp_path, rows=FASTA, named=()):
    found = load_partition(saved(tmp_path, text), quietly(rows), [*map(parse_substitution, named)])
    assert [each.sites for each in found.subsets] == [(0, 1, 3, 4, 6, 7), (2, 5, 8, 9, 10, 11)]
    return [each.substitution and each.substitution.name for each in found.subsets]


@pytest.mark.parametrize(
    "text", [HEAD + FIRST_VERSION + RAXML, HEAD + TABLE + FORMS, TABLE + RAXML, FORMS, WITH_MODELS]
)
def test_a_report_or_a_part_of_it_keeps_its_models(text, tmp_path):
    assert models(text, tmp_path) == ["TN93+I+G", "K81u"]


def test_unlinked_branch_lengths_are_named(tmp_path):
    with pytest.warns(TreevidenceWarning, match="chosen with unlinked branch lengths"):
        models(HEAD.replace("linked", "unlinked") + FIRST_VERSION, tmp_path)


def test_a_table_without_sites_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 6: .* the sites of 'Subset1'"):
        models(HEAD + TABLE, tmp_path)


def test_morphology(tmp_path):
    text = TABLE.replace("TRN+I+G+X", "MULTISTATE+G+A").replace("K81UF", "MULTISTATE+G") + RAXML
    rows = {"a": "012" * 4, "b": "110" * 4, "c": "201" * 4}
    assert models(text, tmp_path, rows) == ["Mk+G+ASC", "Mk+G"]


@pytest.mark.parametrize("lacking", ["LG4X", "HIVB+G", "GTR+G+F", "LG+R4", "LG+C20+G"])
def test_a_named_model_stands_in_for_any_that_we_lack(lacking, tmp_path):
    text = TABLE.replace("TRN+I+G+X", "MTART+G+X").replace("K81UF", lacking) + RAXML
    rows = dict.fromkeys("abc", "MKLEQPFILEQP")
    with pytest.warns(TreevidenceWarning, match="stands in .* 'Subset2'"):
        assert models(text, tmp_path, rows, ["mtART+F+G"]) == ["mtART+F+G", None]
    with pytest.raises(InputError, match=r"line 3, subset 'Subset2'.* --model to stand in"):
        models(text, tmp_path, rows, ["HKY"])
