from dataclasses import replace

import pytest
from reading import FASTA, quietly

from treevidence.errors import TreevidenceWarning
from treevidence.formats.nexus.blocks import Command
from treevidence.formats.nexus.definitions import Definitions
from treevidence.formats.nexus.sets import Selection
from treevidence.formats.partitions.loading import load_partition
from treevidence.formats.statements import Statement

pytestmark = pytest.mark.filterwarnings("error::treevidence.errors.TreevidenceWarning")

SHIFTED = r"N: 1-4, 1: 5-12\3, 2: 6-12\3, 3: 7-12\3"


def with_sets(*bodies):
    found, alignment = Definitions("a.nex", Selection(12), Selection(0)), quietly(FASTA)
    for body in bodies:
        statement = Statement(f"codonposset {body}", 7, True)
        found.add_codon_positions(Command("codons", "codonposset", statement))
    declared = replace(alignment.declarations, partitions=found.partitions)
    return replace(alignment, declarations=declared)


@pytest.mark.parametrize(
    "bodies",
    [
        [f"coding = {SHIFTED}"],
        ["* UNTITLED (vector) = NNNN12312312"],
        ["old = 1: 1-12", f"* new = {SHIFTED}", "other = 2: 1-12"],
    ],
)
def test_another_frame_is_named_with_a_way_to_use_it(bodies):
    alignment = with_sets(*bodies)
    with pytest.warns(TreevidenceWarning, match="line 7: .* give --partition codonposset"):
        assert load_partition("codon", alignment).subsets[0].sites == (0, 3, 6, 9)
    assert [(s.name, s.sites) for s in load_partition("codonposset", alignment).subsets] == [
        ("noncoding", (0, 1, 2, 3)),
        ("pos1", (4, 7, 10)),
        ("pos2", (5, 8, 11)),
        ("pos3", (6, 9)),
    ]


@pytest.mark.parametrize(
    "lists", [r"1: 1-12\3, 2: 2-12\3, 3: 3-12\3", r"1: 2-12\3, 2: 3-12\3, 3: 1-12\3", "N: 1-12"]
)
def test_the_same_division_or_none_needs_no_warning(lists):
    assert len(load_partition("codon", with_sets(f"* a = {lists}")).subsets) == 3


def test_a_faulty_set_does_not_stop_the_run():
    with pytest.warns(TreevidenceWarning, match="CODONPOSSET cannot be used: site 99"):
        load_partition("codon", with_sets("a = 1: 1-99"))
