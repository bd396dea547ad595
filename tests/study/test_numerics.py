"""Stored estimates are trusted for as long as NUMERICS_VERSION stays, so the numbers must stay too.

This says nothing of whether they are right. After a deliberate change, raise the version and run
this file as a script to record the new ones.
"""

import json
import warnings
from pathlib import Path

import pytest

import treevidence
from treevidence._version import NUMERICS_VERSION

EXAMPLE = Path(__file__).resolve().parents[2] / "data" / "example"
RECORD = Path(__file__).with_name("numerics.json")


def current_numbers():
    files = EXAMPLE / "sim10.fasta", EXAMPLE / "sim10.credible_set.tsv"
    with warnings.catch_warnings(action="ignore", category=treevidence.TreevidenceWarning):
        table = treevidence.estimate(*files, methods="all", top=1)
    numbers = dict(zip(table["method"], table["log_marginal"].round(6), strict=True))
    return {"NUMERICS_VERSION": NUMERICS_VERSION, **numbers}


def test_the_numbers_change_only_with_the_numerics_version():
    # Instruction sets round differently, by about 1e-8 here.
    assert current_numbers() == pytest.approx(json.loads(RECORD.read_bytes()), rel=0, abs=1e-4)


if __name__ == "__main__":
    RECORD.write_text(json.dumps(current_numbers(), indent=2) + "\n")
