# ruff: noqa: E501  (the tables read best with a case a line)
import io
import sys
import warnings

import pytest
from published import EXAMPLES, needs_examples
from reading import FASTA, FIRST, nexus, quietly, saved

from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.inputs import load_alignment, load_inputs
from treevidence.formats.nexus.taxon_sets import find_taxa
from treevidence.formats.partitions.loading import load_partition

pytestmark = pytest.mark.filterwarnings("error::treevidence.errors.TreevidenceWarning")

ODD, EVEN, TAIL = (0, 2, 4, 6), (1, 3, 5, 7), (8, 9, 10, 11)
CHARSETS = "charset a = 1-8\\2; charset b = 2-8\\2; charset c = 9-.;"


def table(partition):
    return [(s.name, s.sites, s.substitution and s.substitution.name) for s in partition.subsets]


def block(commands, name="mrbayes"):
    with warnings.catch_warnings(action="ignore"):
        return load_alignment(nexus(after=f"begin {name}; {commands} end;"))


FILES = {
    "raxml": "DNA, a = 1-8\\2\nDNA, b = 2-8\\2\nDNA, c = 9-12\n",
    "raxml by hand": "# genes\n\n dnax , a=1, 3, 5 - 7/2;\nDNA,b = 2 4 6 8  # the rest\nDNA, c = 9\u201312",
    "no models": "a = 1-8\\2\nb = 2-8\\2\nc = 9-12\n",
    "charsets": f"#nexus\nbegin sets; {CHARSETS} end;",
    "charsets without a block": CHARSETS.replace("; ", ";\n"),
    "charsets that name their file": "#nexus\nbegin sets; " + CHARSETS.replace("= ", "= x/aln.phy:DNA, ") + "end;",
    "mrbayes": f"begin mrbayes; {CHARSETS} charset d = 1-5; partition p = 2: d, 6-.; partition q = 3: a, b, c; set partition=q; end;",
    "paup": "#NEXUS begin sets; charpartition * p = a: 1-8\\2, 'b': 2 4, 6 8, c: remainder; end;",
    "a vector": "#NEXUS begin sets; charpartition p (vector) = a b a b a b a b c c c c; end;",
}  # fmt: skip


@pytest.mark.parametrize("form", FILES)
def test_each_form_gives_the_same_subsets(form, tmp_path):
    found = load_partition(str(saved(tmp_path, FILES[form])), quietly(FASTA))
    assert table(found) == [("a", ODD, None), ("b", EVEN, None), ("c", TAIL, None)]


@pytest.mark.parametrize(
    "text",
    [
        "GTR+FO+G4m+BU, a = 1-8\\2\nTN93ef+IO, b = 2-8\\2\nDNA, c = 9-12\n",
        f"#nexus\nbegin sets; {CHARSETS} charpartition mine = GTR+F+G4: a, TNe+I:b, MFP: c; end;",
    ],
)
def test_subsets_may_have_their_own_models(text, tmp_path):
    found = load_partition(saved(tmp_path, text), quietly(FASTA))
    assert table(found) == [("a", ODD, "GTR+G"), ("b", EVEN, "TNe+I"), ("c", TAIL, None)]


@pytest.mark.parametrize(
    "text",
    [
        "HKY{1.0/2.5}+FU{0.1/0.2/0.3/0.4}+IU{0.2}+BU{0.9}, a = 1-12\n",
        "#nexus begin sets; charset a = 1-12; charpartition m =\n HKY{2.5}+F{0.1,0.2,0.3,0.4}+I{0.2}: a{1.5}; end;",
    ],
)  # fmt: skip
def test_fitted_values_are_set_aside(text, tmp_path):
    with pytest.warns(TreevidenceWarning, match="values in braces were ignored for 'a'"):
        found = load_partition(saved(tmp_path, text), quietly(FASTA))
    assert table(found) == [("a", tuple(range(12)), "HKY+I")]


def test_a_gene_may_be_named_like_a_model():
    found = load_partition("P", block("charpartition p = trn: 1-8, coi: 9-12;", "sets"))
    assert table(found) == [("trn", tuple(range(8)), None), ("coi", TAIL, None)]


def test_sites_count_as_in_the_file():
    alignment = block(f"{CHARSETS} partition p = 2: a b, c; exclude 1 5-6;")
    assert load_partition("none", alignment) is load_partition(None, alignment) is None
    assert [s.sites for s in load_partition("codon", alignment).subsets] == [(2, 3, 6), (0, 4, 7), (1, 5, 8)]  # fmt: skip
    again, _ = load_inputs(alignment, FIRST)
    assert table(load_partition("p", again)) == [("a+b", (0, 1, 2, 3, 4), None), ("c", (5, 6, 7, 8), None)]  # fmt: skip


def test_the_file_s_own_codon_partition_comes_first():
    with pytest.warns(TreevidenceWarning, match="its own partition 'codon' was used"):
        found = load_partition("codon", block("partition codon = 2: 1-8, 9-12;"))
    assert found.subsets[1].sites == TAIL


def test_sites_in_no_subset_form_one_more(tmp_path):
    with pytest.warns(TreevidenceWarning, match=r"5 sites in no subset \(1, 9-12\)"):
        found = load_partition(saved(tmp_path, "DNA, rest = 2-8"), quietly(FASTA))
    assert [(s.name, s.sites) for s in found.subsets] == [("rest", tuple(range(1, 8))), ("rest_2", (0, *TAIL))]  # fmt: skip


def test_an_empty_subset_is_dropped_with_its_model(tmp_path):
    with pytest.warns(TreevidenceWarning, match="no site in use in 'm'"):
        found = load_partition(saved(tmp_path, "MULTI, m = 1-8\nHKY, c = c"), block(CHARSETS + "exclude a b;"))  # fmt: skip
    assert table(found) == [("c", (0, 1, 2, 3), "HKY")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DNA, a = 1-8\nDNA, b = 7-12", r"line 2: the subsets 'a' and 'b' overlap, at 2 sites \(7-8\)"),
        ("DNA, a = 1-13", r"line 1: in the subset 'a', site 13 is past the end \(the last is 12\)"),
        ("DNA, a = 0-11", "there is no site 0"),
        ("DNA, a = 1-12\\0", "'0' is no step"),
        ("DNA, a = 9-1", "runs backwards"),
        ("DNA, a 1-12", "line 1: 'DNA, a 1-12' is not a subset"),
        ("WAG, a = 1-12", "line 1, subset 'a': model WAG is for proteins"),
        ("GTR+R3, a = 1-12", "does not have free rates"),
        ("", "defines no subset"),
        ("#nexus begin sets;\ncharset a = 1-99; end;", r"set 'a' \(.*line 2\), site 99 is past the end"),
        ("#nexus begin sets; charset a = 1-6; charpartition p = GTR:a, HKY:b; end;", "'b' is no site or set"),
        ("#nexus begin sets; charpartition p = GTR:1-6, HYK:7-12; end;", "unknown model 'HYK'"),
        ("#nexus begin sets; charpartition p = gtr+g:1-6, hyk+g:7-12; end;", "unknown model 'hyk'"),
        ("#nexus begin sets; charset a = x.phy: *; charset b = y.phy: *; end;", "several alignments"),
        ("begin mrbayes; partition p = 3: 1-6, 7-12; end;", "lists 2 subsets, not 3"),
    ],
)  # fmt: skip
def test_bad_partition_files(text, message, tmp_path):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=message) as refusal:
        load_partition(path, quietly(FASTA))
    assert str(path) in str(refusal.value)


def test_a_faulty_partition_matters_only_when_it_is_used():
    alignment = quietly(nexus(after="begin mrbayes;\npartition p = 2: 1-6, 7-99; end;"))
    with pytest.raises(InputError, match=r"line 14: the partition 'p' .* past the end"):
        load_partition("p", alignment)
    with pytest.raises(InputError, match=r"it has 'p'.* 'q' is none of these"):
        load_partition("q", alignment)


def test_standard_input_is_read_once(monkeypatch):
    text = nexus(after="begin mrbayes; partition p = 2: 1-8, 9-12; end;")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    alignment = load_alignment("-")
    assert load_partition("p", alignment).subsets[1].sites == TAIL
    with pytest.raises(InputError, match="only once"):
        load_partition("-", alignment)


@needs_examples
def test_cynmix_has_four_genes():
    with pytest.warns(TreevidenceWarning, match="166 sites of data other than DNA"):
        alignment = load_alignment(EXAMPLES / "cynmix.nex")
    with pytest.warns(TreevidenceWarning, match="'morphology', so that was dropped"):
        genes = load_partition("favored", alignment).subsets
    sizes = {"COI": 1078, "EF1a": 367, "LWRh": 481, "28S": 1154}
    assert {gene.name: len(gene.sites) for gene in genes} == sizes
    assert genes[0].sites[0] == 0


@pytest.mark.parametrize("typed", ["Canis,Felis", " felis , 'Canis' ", ["Felis", "Canis"], "Pets", "pets,Canis"])  # fmt: skip
def test_taxa_by_name_or_by_set(typed):
    assert find_taxa(typed, block("taxset pets = 2 Felis;"), "--clade") == (1, 2)


def test_a_set_loses_its_deleted_taxa():
    with pytest.warns(TreevidenceWarning, match="without 'Canis'"):
        assert find_taxa("pets", block("taxset pets = 2-3; delete 2;"), "--clade") == (1,)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("Feliss", "Did you mean 'Felis'"),
        ("Canis Felis", "Put commas"),
        ("Sus", "deleted"),
        ("bad", "'Rattus' is no taxon"),
        (",", "names no taxon"),
    ],
)
def test_taxa_that_are_not_there(typed, message):
    with pytest.raises(InputError, match=f"--outgroup: .*{message}"):
        find_taxa(typed, block("taxset bad = Rattus; delete Sus;"), "--outgroup")
