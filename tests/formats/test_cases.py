"""Each folder of cases/ has an awkward `alignment` or `trees`, and their clean twins."""

import re
from pathlib import Path

import pytest
from reading import heard
from typer.testing import CliRunner

import treevidence
from treevidence.cli.app import app
from treevidence.errors import InputError

CASES = Path(__file__).with_name("cases")
# What each must say. The others are ordinary files, and must say nothing.
WARNINGS = {
    "fasta_reference_not_first": "248 dots in 5 sequences as a match to .* 'Alvo'.*--dots",
    "phylip_gaps": "40 dots in 2 sequences as gaps.*--dots",
    "abbreviated_exclude": "left out 20 sites",
    "include_after_mcmc": "line 18: INCLUDE was ignored, because it comes after the MCMC",
    "missing_semicolon": "line 15: no semicolon ends 'outgroup Alvo'",
    "after_end": "line 5: trees from here on are outside any block",
    "default_one": "line 3: 1 tree with no .&W. got the weight 1",
    "two_numbered": r"\(1, 2\) count upwards",
    "notes_after": "line 9: ignored '// end of file' and text on 1 more line",
    "paml_G": "line 2: ignored 'G 2 30 30'",
    "position_numbers": "ignored the position numbers",
    "fasttree_identical": "identical sequences .'Alvo', 'Alvo2'",
    "one_in_sample": "Skipped 1 tree with a polytomy, starting at .* line 5",
    "sampled_ancestor": "'Dorn' labels an inner node",
    "format_no_semicolon": "line 4: no semicolon ends 'format",
    "matrix_no_semicolon": "line 5: no semicolon ends 'matrix'",
    "numeric_charset_names": "left out 20 sites",
    "wrapped_name": "line 1: a line ends inside the label 'Cuma'",
}


def read(folder, alignment="alignment", trees="trees", **options):
    (alignment, trees), said = heard(folder / alignment, folder / trees, **options)
    found = alignment.taxa, alignment.states.tolist(), [(t.topology, t.reference) for t in trees]
    return found, said


def twin(folder, **options):
    return read(folder, "clean.fasta", "clean.trees", **options)[0]


@pytest.mark.parametrize(
    "folder",
    [folder for folder in sorted(CASES.glob("*/*")) if folder.name != "iqtree_czb"],
    ids=lambda folder: folder.name,
)
def test_a_case_is_read_as_its_twin(folder):
    found, said = read(folder, polytomies="skip" if folder.name == "one_in_sample" else None)
    assert found == twin(folder)
    expected = WARNINGS.get(folder.name)
    assert re.search(expected, said) if expected else said == ""


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("dots/phylip_gaps", {"dots": "gap"}),
        ("dots/fasta_reference_not_first", {"dots": "match"}),
        ("numbers_as_weights/burnin_removed", {"top": 1}),
        ("revbayes/standard_trace", {"burnin": 0.5}),
        ("revbayes/tree_not_last", {"burnin": 3}),
    ],
)
def test_a_case_with_options_says_nothing(case, options):
    assert read(CASES / case, **options) == (twin(CASES / case, **options), "")


def test_collapsed_branches_are_resolved_on_request():
    folder = CASES / "polytomy" / "iqtree_czb"
    with pytest.raises(InputError, match=r"--polytomies resolve .* --polytomies skip"):
        read(folder)
    (*_, trees), said = read(folder, polytomies="resolve")
    assert twin(folder)[2][0] in trees
    assert f"by {len(trees)} resolutions" in said


@pytest.mark.parametrize("command", ["estimate", "search", "compare"])
def test_each_command_heeds_both_options(command):
    alignment = str(CASES / "dots" / "phylip_gaps" / "alignment")
    trees = str(CASES / "polytomy" / "one_in_sample" / "trees")
    inputs = ["--start", trees, "--max-trees", "2"] if command == "search" else [trees]
    arguments = [command, alignment, *inputs, "--model", "JC"]
    refused = CliRunner().invoke(app, arguments)
    assert refused.exit_code == 2
    assert re.search("--dots.*\n.*--polytomies", refused.stderr)
    settled = CliRunner().invoke(app, [*arguments, "--dots", "gap", "--polytomies", "skip"])
    assert settled.exit_code == 0
    assert "--dots" not in settled.stderr


def test_the_library_gives_the_twin_s_numbers():
    dots, sample = CASES / "dots" / "phylip_gaps", CASES / "polytomy" / "one_in_sample"
    with pytest.warns(treevidence.TreevidenceWarning, match="Skipped 1 tree"):
        table = treevidence.estimate(
            dots / "alignment", sample / "trees", "MAP", dots="gap", polytomies="skip"
        )
    clean = treevidence.estimate(dots / "clean.fasta", sample / "clean.trees", "MAP")
    assert table[["log_marginal", "reference"]].equals(clean[["log_marginal", "reference"]])
