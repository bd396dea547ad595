"""The search and `infer` beside MrBayes: their accuracy against CPU time."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from treevidence.report.plots import marks
from treevidence.report.plots.decades import Decades, log10
from treevidence.report.plots.looks import Look
from treevidence.report.plots.page import (
    MARGIN,
    WIDTH,
    Page,
    key_marks,
    mark_style,
    model_note,
    shorten,
    styled,
)

LOOKS = {
    "MrBayes": Look("MrBayes, default settings", "#E69F00", "s"),
    "cold chain": Look("MrBayes, one cold chain", "#009E73", "^"),
    "search": Look("treevidence search", "#332288", "o"),
    "infer": Look("treevidence infer", "#332288", "o"),
}
_MOST_COLUMNS = 5
_LEFT, _GAP, _HEADING, _HEIGHT = 42.0, 8.0, 12.0, 100.0
_LABELS = {"covered": "reference mass covered", "y": marks.MEASURES["rmsd"]}
_SEARCH_NOTES = (
    "A line is one seed, and ends in a mark. Both programs are judged on the trees of the",
    "reference's credible set alone; a line of RMSD begins when one of these is found.",
    "The search reports CL until its last point, which is after CLIS.",
)
_INFER_NOTES = (
    "A line is one seed, and ends in a mark. RMSD is over all trees, of the splits above 0.01",
    "in the estimate or the reference. The reference's own error is a floor under every line.",
)


@styled
def plot_search(curves: pd.DataFrame) -> Figure:
    """A column for each dataset, from the table search_curves."""
    title = "The search and MrBayes against the reference"
    return _plot(curves, title, ("covered", "y"), _SEARCH_NOTES)


@styled
def plot_infer(curves: pd.DataFrame) -> Figure:
    """Likewise, from the table infer_curves."""
    return _plot(
        curves, "treevidence infer and MrBayes against the reference", ("y",), _INFER_NOTES
    )


def _plot(
    curves: pd.DataFrame, title: str, measures: tuple[str, ...], notes: tuple[str, ...]
) -> Figure:
    datasets = curves["dataset"].unique()
    columns = min(len(datasets), _MOST_COLUMNS)
    width = (WIDTH - MARGIN - _LEFT + _GAP) / columns - _GAP
    stack = len(measures) * (_HEIGHT + _GAP) - _GAP
    band_height = _HEADING + stack + 30
    looks = [look for program, look in LOOKS.items() if program in set(curves["program"])]
    height = band_height * math.ceil(len(datasets) / columns)
    page = Page(title, height, key_marks(reversed(looks)), [model_note(curves), *notes])
    across, up = (Decades.around(log10(curves[name])) for name in ("cpu_seconds", "rmsd"))
    curves = curves.assign(x=log10(curves["cpu_seconds"]), y=up.clip(log10(curves["rmsd"])))
    for number, dataset in enumerate(datasets):
        band, column = divmod(number, columns)
        left, top = _LEFT + column * (width + _GAP), band * band_height + _HEADING
        page.text(left + width / 2, top - _HEADING / 2, shorten(dataset, width), ha="center")
        page.text(left + width / 2, top + stack + 19, "CPU seconds", ha="center")
        for row, measure in enumerate(measures):
            level = top + row * (_HEIGHT + _GAP)
            axes = page.panel(left, level, width, _HEIGHT)
            if measure == "covered":
                axes.set(xlim=across, ylim=(-0.04, 1.04), yticks=[0, 0.5, 1])
            else:
                axes.set(xlim=across, ylim=up)
                up.label(axes.yaxis, _HEIGHT)
            across.label(axes.xaxis, width)
            axes.tick_params(labelleft=column == 0, labelbottom=measure == measures[-1])
            _draw_runs(axes, curves[curves["dataset"] == dataset], measure)
            if column == 0:
                upright = {"ha": "center", "va": "center", "rotation": 90}
                page.text(MARGIN + 4, level + _HEIGHT / 2, _LABELS[measure], **upright)
    return page.figure


def _draw_runs(axes: Axes, curves: pd.DataFrame, measure: str) -> None:
    for program, look in LOOKS.items():
        for _, run in curves[curves["program"] == program].groupby("seed"):
            style = mark_style(look, 3)
            style.update(linestyle="-", alpha=0.8, markevery=[-1])
            axes.plot(run["x"], run[measure], **style)
