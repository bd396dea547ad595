"""The workflow's figure jobs: python -m treevidence.study.figures FOLDER JOB [ARGUMENT ...].

A job reads the summary tables and run.json of a results folder, and nothing else.
"""

import json
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from treevidence.errors import InputError
from treevidence.formats.tables.frames import read_table, write_table
from treevidence.settings import Settings
from treevidence.study.layout import Study

# Each figure's function, its tables, and the arguments that follow them.
FIGURES = {
    "rmsd": ("strips.plot_accuracy", ["accuracy"], ["rmsd"]),
    "kl": ("strips.plot_accuracy", ["accuracy"], ["kl"]),
    "variability": ("strips.plot_variability", ["averages"], []),
    "time_rmsd": ("speed.plot_speed", ["average_accuracy"], ["rmsd"]),
    "time_kl": ("speed.plot_speed", ["average_accuracy"], ["kl"]),
    "splits": ("panels.plot_splits", ["splits", "accuracy"], []),
    "topologies": ("panels.plot_topologies", ["averages", "accuracy"], []),
    "consensus": ("consensus_panels.plot_consensus", ["consensus"], []),
    "methods": ("method_key.plot_methods", ["methods"], []),
}


def draw(folder: Path, name: str, *dataset: str) -> None:
    from treevidence.report.plots.page import save_figure

    target, tables, arguments = FIGURES[name]
    module, function = target.split(".")
    plot = getattr(import_module(f"treevidence.report.plots.{module}"), function)
    figure = plot(*_tables(folder, *tables), *arguments, *dataset)
    stem = "_".join([name, *dataset])
    save_figure(figure, *(folder / "figures" / f"{stem}.{suffix}" for suffix in ("png", "pdf")))


def methods(folder: Path) -> None:
    from treevidence.report.plots.method_key import methods_table

    write_table(methods_table(_settings(_study(folder))), folder / "methods.tsv")
    draw(folder, "methods")


def claims(folder: Path, notes_file: str) -> None:
    from treevidence.study.claims.criteria import judge_claims
    from treevidence.study.claims.measures import Run

    try:
        notes = tomllib.loads(Path(notes_file).read_text(encoding="utf-8"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{notes_file} is not valid TOML: {error}") from None
    of_averages, of_replicates = _tables(folder, "average_accuracy", "accuracy")
    averages, consensus = _tables(folder, "averages", "consensus")
    study = _study(folder)
    unchanged = set(_settings(study).values()) == {Settings()} and not study.partitioned
    table = judge_claims(Run(of_averages, of_replicates, averages, consensus, unchanged), notes)
    write_table(table, folder / "claims.tsv")


def report_pages(folder: Path) -> None:
    from treevidence.report.plots.report_pages import write_pages

    judged, accuracy = _tables(folder, "claims", "average_accuracy")
    write_pages(folder / "report", judged, accuracy, _record(folder))


def _tables(folder: Path, *names: str) -> list[pd.DataFrame]:
    return [read_table(folder / f"{name}.tsv") for name in names]


def _record(folder: Path) -> dict[str, Any]:
    return json.loads((folder / "run.json").read_bytes())


def _study(folder: Path) -> Study:
    return Study(**_record(folder)["config"])


def _settings(study: Study) -> dict[str, Settings]:
    return {method: study.settings(method) for method in study.methods}


def main(folder: str, job: str, *arguments: str) -> int:
    jobs: dict[str, Any] = {f.__name__: f for f in (draw, methods, claims, report_pages)}
    try:
        jobs[job](Path(folder), *arguments)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
