"""Gather the races with MrBayes into two tables and a figure."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from treevidence.formats.tables.frames import write_table
from treevidence.report.plots.page import save_figure
from treevidence.report.plots.races import plot_infer, plot_search
from treevidence.study.layout import Study
from treevidence.study.races.search_race import Progress


def report_races(study: Study, *files: str) -> None:
    _report(study, "search", files, Progress._fields, plot_search)


def report_infer_races(study: Study, *files: str) -> None:
    _report(study, "infer", files, ("cpu_seconds", "rmsd"), plot_infer)


def _report(
    study: Study,
    name: str,
    files: Sequence[str],
    measures: Sequence[str],
    plot: Callable[[pd.DataFrame], Figure],
) -> None:
    races = [json.loads(Path(file).read_bytes()) for file in files]
    outcomes = pd.DataFrame(race["run"] | race["outcome"] for race in races)
    curves = pd.DataFrame(
        race["run"] | {"program": program} | dict(zip(measures, point, strict=True))
        for race in races
        for program, curve in race["curves"].items()
        for point in curve
    )
    write_table(outcomes, study.table(name))
    write_table(curves.round(6), study.table(f"{name}_curves"))
    figure = plot(curves.merge(outcomes[["dataset", "seed", "model"]]))
    save_figure(figure, study.folder / f"{name}.png", study.folder / f"{name}.pdf")
