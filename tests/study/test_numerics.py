"""Stored estimates are trusted for as long as NUMERICS_VERSION stays, so the numbers must stay too.

This says nothing of whether they are right. After a deliberate change, raise the version and run
this file as a script to record the new ones. It refuses other numbers under the recorded version.
While a raised version is unreleased, restore the last release's numerics.json and record again.
"""

import json
import warnings
from contextlib import nullcontext
from pathlib import Path

import pytest

import treevidence
from treevidence._version import NUMERICS_VERSION

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "example"
RECORD = Path(__file__).with_name("numerics.json")
ROUNDING = 1e-4  # instruction sets round differently, by about 1e-8 here


def current_numbers():
    files = EXAMPLE / "sim10.fasta", EXAMPLE / "sim10.credible_set.tsv"
    with warnings.catch_warnings(action="ignore", category=treevidence.TreevidenceWarning):
        table = treevidence.estimate(*files, methods="all", top=1)
    numbers = dict(zip(table["method"], table["log_marginal"].round(6), strict=True))
    return {"NUMERICS_VERSION": NUMERICS_VERSION, **numbers}


def record(numbers, path):
    """Write the numbers, unless one has changed while the version has not risen."""
    old = json.loads(path.read_bytes())
    if numbers["NUMERICS_VERSION"] <= old["NUMERICS_VERSION"]:
        changed = [
            key for key in old if numbers.get(key) != pytest.approx(old[key], rel=0, abs=ROUNDING)
        ]
        if changed:
            raise SystemExit(
                f"Not recorded: {', '.join(changed)} changed. Raise NUMERICS_VERSION in "
                f"src/treevidence/_version.py above {old['NUMERICS_VERSION']} first."
            )
        numbers = numbers | old  # so that changes below the rounding cannot add up
    path.write_text(json.dumps(numbers, indent=2) + "\n")


def test_the_numbers_change_only_with_the_numerics_version():
    assert current_numbers() == pytest.approx(json.loads(RECORD.read_bytes()), rel=0, abs=ROUNDING)


@pytest.mark.parametrize(
    ("numbers", "is_recorded"),
    [
        ({"NUMERICS_VERSION": 2, "SS": -10.1}, False),
        ({"NUMERICS_VERSION": 2}, False),
        ({"NUMERICS_VERSION": 1, "SS": -10.0}, False),
        ({"NUMERICS_VERSION": 3, "SS": -10.1}, True),
        ({"NUMERICS_VERSION": 2, "SS": -10.0, "NEW": -3.0}, True),
    ],
)
def test_other_numbers_are_recorded_only_under_a_higher_version(tmp_path, numbers, is_recorded):
    path, old = tmp_path / "numerics.json", {"NUMERICS_VERSION": 2, "SS": -10.0}
    path.write_text(json.dumps(old))
    with nullcontext() if is_recorded else pytest.raises(SystemExit, match="Raise NUMERICS"):
        record(numbers, path)
    assert json.loads(path.read_bytes()) == (numbers if is_recorded else old)


if __name__ == "__main__":
    record(current_numbers(), RECORD)
