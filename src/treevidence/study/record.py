"""run.json: what a results folder says about itself."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from treevidence._version import __version__
from treevidence.errors import InputError
from treevidence.formats.atomic import atomic_path
from treevidence.models.specification import Model
from treevidence.study.layout import FORMAT_VERSION, TABLES, Study, file_sha256

_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "dendropy", "snakemake")


def write_record(
    study: Study, models: dict[str, Model], jobs: list[dict[str, Any]], commit: str | None
) -> None:
    """Write run.json, and then the receipt that marks the tables as this folder's own."""
    import platform
    from importlib.metadata import version

    def distinct(field: str) -> list[str]:
        return sorted({job[field] for job in jobs} - {None})

    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "commit": commit,
        "libraries": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "cpu": ", ".join(distinct("cpu")),
        "cpu_seconds": round(sum(job["seconds"] for job in jobs), 3),
        "jobs": len(jobs),
        "estimated_with": {field: distinct(field) for field in ("version", "commit", "numpy")},
        "models": {dataset: model.describe() for dataset, model in models.items()},
        "config": asdict(study),
    }
    with atomic_path(study.record) as temporary:
        temporary.write_text(json.dumps(record, indent=2) + "\n")
    with atomic_path(_receipt_file(study)) as temporary:
        temporary.write_text(_receipt(study))


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        stored_format = int(record["format_version"])
    except FileNotFoundError:
        raise InputError(f"there is no {path}: run that preset before you redraw it") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Delete it and run the workflow again") from None
    if stored_format > FORMAT_VERSION:
        raise InputError(
            f"{path.parent} has format {stored_format}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade treevidence, or move that folder away"
        )
    return record


def tables_are_current(study: Study) -> bool:
    """Whether the tables were made in this folder, for this config, and are as they were made.

    Committed tables fail this test, since the receipt is never committed.
    """
    try:
        return _receipt_file(study).read_text() == _receipt(study)
    except FileNotFoundError:
        return False


def _receipt_file(study: Study) -> Path:
    return study.work / "tables.receipt"


def _receipt(study: Study) -> str:
    files = [study.record, *map(study.table, TABLES)]
    return "\n".join([study.key, __version__, *map(file_sha256, files), ""])
