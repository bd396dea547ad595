"""Gather the races of the search with MrBayes into two tables and a figure."""

import json
from pathlib import Path

import pandas as pd

from treevidence.io.frames import write_table
from treevidence.plots.page import save_figure
from treevidence.plots.search import plot_search
from treevidence.study.layout import Study
from treevidence.study.race import Progress


def report_races(study: Study, *files: str) -> None:
    races = [json.loads(Path(file).read_bytes()) for file in files]
    outcomes = pd.DataFrame(race["run"] | race["outcome"] for race in races)
    curves = pd.DataFrame(
        race["run"] | {"program": program} | Progress(*point)._asdict()
        for race in races
        for program, curve in race["curves"].items()
        for point in curve
    )
    write_table(outcomes, study.table("search"))
    write_table(curves.round(6), study.table("search_curves"))
    save_figure(plot_search(curves), study.folder / "search.png", study.folder / "search.pdf")
