"""Ordinary text that looks like something else."""

import pytest
from reading import FASTA, FIRST, ROWS, SEQUENCES, as_dict, nexus, quietly, saved, states_of

from treevidence.errors import InputError, TreevidenceWarning
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.nexus.taxon_sets import find_taxa
from treevidence.models.protein_matrices import read_matrix

pytestmark = pytest.mark.filterwarnings("error::treevidence.errors.TreevidenceWarning")

LONG = "ZZ1.1 Fictus albus voucher X:12 (holotype) cytochrome oxidase subunit I, partial cds"
HEADERS = [LONG, "Fictus niger 1", "Fictus ruber 2"]


@pytest.mark.parametrize(
    "title",
    [
        "Kalign (3.3) multiple sequence alignment",
        "Aligner (fast, local, affine); output in Clustal format",
        "T-COFFEE (Version_11.00), SCORE=99",
    ],
)
def test_a_clustal_title_may_have_brackets(title):
    assert as_dict(quietly(f"{title}\n\n{ROWS}")) == states_of(SEQUENCES)


def test_trees_may_be_said_to_come_from_clustal():
    assert len(quietly(FASTA, f"[from clustal]\n{FIRST}\n")[1]) == 1


def test_rows_with_brackets_are_not_called_trees():
    with pytest.raises(InputError, match="PHYLIP's first line"):
        quietly(f"Mammals (five)\n{ROWS}")


@pytest.mark.parametrize(
    "text",
    [
        FASTA.replace("Mus", "Mus\0"),
        nexus(after="[a\0\0]\0"),
        FASTA.replace("Mus", "\x1b[1;32mMus\x1b[0m"),
    ],
)
def test_a_stray_nul_or_colour_is_passed_over(text, tmp_path):
    assert as_dict(quietly(saved(tmp_path, text))) == states_of(SEQUENCES)


def test_a_stretch_of_nuls_is_damage(tmp_path):
    with pytest.raises(InputError, match="damaged"):
        quietly(FASTA, saved(tmp_path, FIRST + "\0" * 512 + FIRST))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_matrix_may_be_saved_by_windows(encoding, tmp_path):
    path = saved(tmp_path, ("2 " * 190 + "\r\n" + "0.05 " * 20).encode(encoding))
    assert read_matrix(str(path)).rates == (2,) * 190


@pytest.fixture
def sites():
    selection = Selection(12)
    selection.define("1", "7-8", "")
    selection.define("2", "1-2", "")
    return selection


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1-3", [1, 2, 3]),
        ("1 - 2", [1, 2]),
        ("2-.\\2", [2, 4, 6, 8, 10, 12]),
        ("1", [7, 8]),
        ("1 2", [1, 2, 7, 8]),
        ("'1' 4", [4, 7, 8]),
    ],
)
def test_sets_that_are_named_by_numbers(sites, text, numbers):
    assert (sites.members(text) + 1).tolist() == numbers


def test_a_number_among_numbers_is_a_site(sites):
    with pytest.warns(TreevidenceWarning, match="1 was read as site 1"):
        assert (sites.members("1 4") + 1).tolist() == [1, 4]


def with_headers(headers):
    return quietly("".join(f">{header}\nACGT\n" for header in headers))


@pytest.mark.parametrize("typed", ["ZZ1.1", "ZZ1.1_Fictus", LONG, LONG.removesuffix(" cds")])
def test_a_header_is_found_by_its_first_words(typed):
    assert find_taxa(typed, with_headers(HEADERS), "outgroup") == (2,)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("Fictus", "could mean 'Fictus niger 1', 'Fictus ruber 2'"),
        ("ZZ1.2", r"Did you mean 'ZZ1.1'\?"),
        (LONG.replace("albus", "alba").replace(",", ""), r"Did you mean 'ZZ1.1'\?"),
    ],
)
def test_a_suggestion_can_be_typed_as_it_stands(typed, message):
    with pytest.raises(InputError, match=message):
        find_taxa(typed, with_headers(HEADERS), "outgroup")


def test_a_whole_header_names_a_sequence_that_goes_by_its_accession():
    alignment = with_headers([LONG, "AB2 Fictus", "AB3 Fictus"])
    with pytest.warns(TreevidenceWarning, match="was taken for 'ZZ1.1'"):
        assert find_taxa([LONG], alignment, "outgroup") == (2,)
    with pytest.raises(InputError, match="Put commas"):
        find_taxa("AB2 AB3", alignment, "outgroup")
