"""The published matrices, files in PAML's format, and models of each kind of data."""

from pathlib import Path

import pytest

from treevidence.errors import InputError
from treevidence.models.protein_matrices import MATRIX_NAMES, mrbayes_matrix, named_matrix
from treevidence.models.specification import Model
from treevidence.models.substitution import is_model_name, parse_substitution

PAML = Path("/usr/lib/paml/data/dat")
PAML_FILES = {"LG": "lg", "WAG": "wag", "JTT": "jones", "Dayhoff": "dayhoff", "cpREV": "cpREV10"}
PAML_FILES |= {"mtREV": "mtREV24", "mtMAM": "mtmam", "mtART": "mtArt", "mtZOA": "MtZoa"}
TRIANGLE = "".join(" ".join(["1"] * row) + "\n" for row in range(1, 20))
EQUAL = "0.05 " * 20


@pytest.mark.skipif(not PAML.exists(), reason="needs PAML's tables")
@pytest.mark.parametrize("name", PAML_FILES)
def test_pamls_own_files_are_read_and_hold_the_same_numbers(name):
    read = parse_substitution(PAML / f"{PAML_FILES[name]}.dat").matrix
    assert read[1:] == named_matrix(name)[1:]


def test_mrbayes_differs_in_three_matrices():
    differing = {name for name in MATRIX_NAMES if mrbayes_matrix(name) != named_matrix(name)}
    assert differing == {"VT", "mtREV", "cpREV"}


def test_a_file_is_known_by_its_numbers_and_not_by_its_path(tmp_path):
    one, other = tmp_path / "one+two (1).dat", tmp_path / "other"
    one.write_text(TRIANGLE + EQUAL + "\nA remark, of 1 line.")
    other.write_text(f"# Comment\n{TRIANGLE}\n{EQUAL}")
    model = Model.parse(f"{one}+F+G")
    assert Model.parse(model.name) == model
    assert model.digest_fields() == Model.parse(f"{other}+F+G").digest_fields()
    assert model.digest_fields() != Model.parse(f"{other}+G").digest_fields()
    other.write_text("2" + TRIANGLE[1:] + EQUAL)
    assert model.digest_fields() != Model.parse(f"{other}+F+G").digest_fields()


def test_a_file_cannot_take_the_place_of_a_named_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("LG").write_text(TRIANGLE + EQUAL)
    assert parse_substitution("LG+G").matrix == named_matrix("LG")
    assert set(parse_substitution("./LG+G").matrix.rates) == {1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "only 0 numbers"),
        (TRIANGLE, "only 190 numbers"),
        (">a\nARND", "line 1: '>a' is not a number"),
        ("1 " * 400 + EQUAL, "sum to 20"),
        ("".join(reversed(TRIANGLE.splitlines(keepends=True))) + EQUAL, "upper triangle"),
        ("-" + TRIANGLE + EQUAL, "line 1: -1 cannot be"),
        ("nan" + TRIANGLE[1:] + EQUAL, "nan cannot be"),
        (TRIANGLE + "0.1 0 " + EQUAL, "frequency of R is 0"),
        ("1 " * 171 + "0 " * 19 + EQUAL, "no change from A to V"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_is_refused_with_its_cause(text, message, tmp_path):
    (tmp_path / "rates.dat").write_text(text)
    with pytest.raises(InputError, match=f"rates.dat.*{message}"):
        parse_substitution(f"{tmp_path}/rates.dat+G")


def test_a_name_is_read_for_a_kind_of_data():
    assert parse_substitution("F81+G").frequency_count == 4
    assert parse_substitution("F81+G", "restriction") == parse_substitution("GTR2+G")
    assert Model.parse("GTR2").digest_fields() != Model.parse("F81").digest_fields()
    with pytest.raises(InputError, match="JC is for DNA, but the data are proteins"):
        parse_substitution("JC", "protein")
    assert list(map(is_model_name, ["mtzoa+g", "MK", "HKY+F", "cox1"])) == [True] * 3 + [False]
