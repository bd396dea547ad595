"""What one call of `loci` is to do, as the Snakefile and the jobs read it.

Paths start from the output folder, in which Snakemake runs. They hold digests and never a user's
name, so no name reaches a wildcard or a shell.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self

WORK = Path("work")
JOBS = WORK / "jobs"  # of the present call alone
PLAN_FILE = JOBS / "plan.json"
LOGS = Path("logs")
RECORD = "run.json"


class Settings(NamedTuple):
    """As `infer` takes them."""

    model: str
    branch_prior: str
    prior_mean: float | None
    priors: list[str] | None
    precision: float
    seconds: float  # for the trees of a locus, and again for each clade
    seed: int


class Entry(NamedTuple):
    """A locus, as a row of the tables. Tips count its own taxa."""

    name: str
    key: str | None  # of its stored result; None if it can have none
    taxa: int | None
    sites: int | None
    notes: list[str]
    clades: dict[str, str]  # the testable ones' splits, in hexadecimal
    outgroup: list[int]


class Task(NamedTuple):
    """A locus that lacks its trees, or the odds of some of these splits."""

    key: str
    alignment: dict[str, Any]
    model: str
    seed: int
    splits: list[str]


class Needs(NamedTuple):
    """Of a job, at its first attempt."""

    minutes: int
    megabytes: int


@dataclass(frozen=True)
class Plan:
    source: str
    settings: Settings
    clades: dict[str, list[str]]
    outgroup: list[str]
    notes: list[str]
    entries: list[Entry]
    batches: dict[str, Needs]

    @classmethod
    def load(cls, path: str | Path) -> Self:
        fields = json.loads(Path(path).read_bytes())
        fields["settings"] = Settings(*fields["settings"])
        fields["entries"] = [Entry(*each) for each in fields["entries"]]
        fields["batches"] = {batch: Needs(*each) for batch, each in fields["batches"].items()}
        return cls(**fields)


def tasks_file(batch: str) -> Path:
    return JOBS / f"{batch}.tasks.json"


def failures_file(batch: str) -> Path:
    """The output of a batch's job. It is not kept, so the next call tries those loci again."""
    return JOBS / f"{batch}.failures.json"


def result_file(key: str) -> Path:
    return WORK / "loci" / f"{key}.json.gz"
